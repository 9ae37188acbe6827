"""A change to anything that shapes generated code must reach the cache's keys."""

import shutil
from importlib import import_module
from pathlib import Path

import codegen
from codegen.toolchain.fingerprint import fingerprint, generator_digest

PACKAGE = Path(codegen.__file__).parent


def test_every_file_counts_but_those_that_only_compile(tmp_path):
    copy = tmp_path / "codegen"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    digest = generator_digest.__wrapped__
    before, ignored = digest(copy), set()
    for path in filter(Path.is_file, copy.rglob("*")):
        content = path.read_bytes()
        path.write_bytes(content + b" ")
        if digest(copy) == before:
            ignored.add(path.relative_to(copy).as_posix())
        path.write_bytes(content)
    compiling = {f"toolchain/{name}.py" for name in ("cache", "compiler", "flags")}
    assert ignored == {"py.typed", *compiling}


def test_a_fingerprint_rests_on_the_whole_package(monkeypatch):
    before, asked = fingerprint("model"), []
    module = import_module(fingerprint.__module__)
    monkeypatch.setattr(module, "generator_digest", lambda folder: asked.append(folder) or "other")
    assert fingerprint("model") != before
    assert asked == [PACKAGE, PACKAGE.parent / "modelspec" / "singularities"]
