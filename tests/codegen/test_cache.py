import errno
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from folders import ROOT, SUPPORT
from networks import bind, decay

from codegen import BuildError
from codegen.toolchain.cache import _ensure_entry, load_module
from codegen.toolchain.compiler import BINARY_SUFFIX

pytestmark = pytest.mark.slow

SCRIPT = """
import sys
from networks import bind, decay
print(bind(decay(3)).rhs(0, [1])[0], *sorted({"Cython", "setuptools", "jinja2"} & set(sys.modules)))
"""


def start(cache, folder=None):
    paths = os.pathsep.join(map(str, (SUPPORT, ROOT)))
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT],
        env=os.environ | {"EFUQ_CACHE": str(cache), "PYTHONPATH": paths},
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def printed(process):
    return process.communicate(timeout=300)[0].split()


def test_a_rate_law_rebuilds_but_values_and_cell_counts_do_not():
    slow, fast = bind(decay(1)), bind(decay(2))
    assert (slow.rhs(0, [1]), fast.rhs(0, [1])) == (-1, -2)
    other = bind(decay(1).with_values({"k": 5, "x": 2}), cells=3)
    assert other.kernels.addresses == slow.kernels.addresses != fast.kernels.addresses
    assert list(other.rhs(0, [1, 2, 3])) == [-5, -10, -15]


def test_the_cache_survives_a_killed_build_a_race_and_a_damaged_binary(tmp_path):
    cache, folder = tmp_path / "mémoire cache", tmp_path / "dossier à moi"
    folder.mkdir()
    victim = start(cache, folder)
    while not list(cache.glob("*.building-*/*/*.pyx")):
        assert victim.poll() is None
        time.sleep(0.01)
    others = [start(cache, folder) for _ in range(3)]
    os.killpg(victim.pid, signal.SIGKILL)
    victim.communicate()
    # Jinja shows which of them built; the other two waited and printed no source.
    assert sorted(map(printed, others)) == [["-3.0"], ["-3.0"], ["-3.0", "jinja2"]]
    assert not list(cache.glob("*.building-*"))

    (binary,) = cache.glob(f"*/*{BINARY_SUFFIX}")
    binary.write_bytes(binary.read_bytes()[:4000])
    assert printed(start(cache)) == ["-3.0", "jinja2"]
    assert printed(start(cache)) == ["-3.0"]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    # Permissions do not bind a superuser, but nobody can make a folder inside a file.
    (tmp_path / "file").touch()
    monkeypatch.setenv("EFUQ_CACHE", str(tmp_path / "file" / "cache"))
    assert load_module("answer", "value = 6 * 7").value == 42


def test_a_file_system_without_locks_still_holds_the_cache(tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    def copy_for_a_compiler(source, name, native):
        source.with_suffix(".c").touch()
        return Path(shutil.copy(source, source.with_name(name + BINARY_SUFFIX)))

    def source_after_a_rival_has_built():
        _ensure_entry(entry, lambda: "first")
        return "second"

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr("codegen.toolchain.cache.compile_module", copy_for_a_compiler)
    monkeypatch.setitem(sys.modules, "filelock", None)  # By its version it would fail or hang.
    entry = tmp_path / "entry"
    _ensure_entry(entry, source_after_a_rival_has_built)
    assert list(tmp_path.iterdir()) == [entry]
    assert (entry / f"entry{BINARY_SUFFIX}").read_text() == "first"


def test_a_missing_compiler_gets_one_message_with_the_remedy(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(BuildError, match=r"no-such-compiler.*--backend numpy"):
        bind(decay())
    assert bind(decay(), "numpy").rhs(0, [1]) == -1


def test_a_failed_build_shows_why_and_leaves_no_entry(tmp_path, monkeypatch):
    monkeypatch.setenv("EFUQ_CACHE", str(tmp_path))
    with pytest.raises(BuildError, match="undeclared name"):
        load_module("broken", "value = missing")
    assert not any(path.is_dir() for path in tmp_path.iterdir())
