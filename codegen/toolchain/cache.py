"""The content-addressed cache of compiled modules.

An entry is a folder with the source, the binary and its checksum. It is built in a temporary folder
and then renamed, so no process ever sees half of one. A lock spares others the same work.
"""

import atexit
import fcntl
import hashlib
import importlib.util
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

import platformdirs

from codegen.symbolic.printing import escape
from codegen.toolchain.compiler import BINARY_SUFFIX, BuildError, compile_module, toolchain

__all__ = ["BuildError", "cache_folder", "cached_bytes", "cached_module", "load_module"]

_loaded: dict[str, ModuleType] = {}


def cache_folder() -> Path:
    """EFUQ_CACHE, or else the user's cache folder."""
    chosen = os.environ.get("EFUQ_CACHE")
    return Path(chosen).expanduser().absolute() if chosen else platformdirs.user_cache_path("efuq")


def load_module(name: str, source: str) -> ModuleType:
    """Compile and import Cython source, unless that has been done before."""
    return cached_module(name, source, lambda: source)


def cached_module(name: str, fingerprint: str, write_source: Callable[[], str]) -> ModuleType:
    """As `load_module`, but the source, which `fingerprint` stands for, is made only to build."""
    key = hashlib.sha256(f"{fingerprint}\0{toolchain()}".encode()).hexdigest()[:32]
    module = f"efuq_{escape(name)}_{key}"
    if module not in _loaded:
        try:
            entry = _ensure_entry(cache_folder() / module, write_source)
        except OSError:
            entry = _ensure_temporary_entry(module, write_source)
        _loaded[module] = _import(entry)
    return _loaded[module]


def cached_bytes(key: str, name: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives for this key. It is quick, so it takes no lock and needs no cache."""
    path = cache_folder() / f"efuq_parts_{hashlib.sha256(key.encode()).hexdigest()[:32]}" / name
    with suppress(OSError):
        checksum, _, content = path.read_bytes().partition(b"\n")
        if checksum == _digest(content):
            return content
    content = make()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        # A reader that comes upon half a file sees a wrong checksum, and makes its own.
        path.write_bytes(_digest(content) + b"\n" + content)
    return content


def _ensure_temporary_entry(module: str, write_source: Callable[[], str]) -> Path:
    try:
        return _ensure_entry(_temporary_cache(os.getpid()) / module, write_source)
    except OSError as error:
        raise BuildError(
            f"Neither {cache_folder()} nor a temporary folder can hold compiled code: {error}. "
            "Set EFUQ_CACHE to a folder that you can write to, or use --backend numpy."
        ) from None


@cache
def _temporary_cache(process: int) -> Path:
    folder = tempfile.mkdtemp(prefix="efuq-")

    @atexit.register
    def remove() -> None:
        if os.getpid() == process:  # A forked child leaves its parent's folder alone.
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder)


def _ensure_entry(entry: Path, write_source: Callable[[], str]) -> Path:
    if _is_intact(entry):
        return entry
    entry.parent.mkdir(parents=True, exist_ok=True)
    if not _has_locks(entry.parent):
        _build_unlocked(entry, write_source())
        return entry
    import filelock

    # The system frees this lock when its holder dies.
    with filelock.FileLock(entry.with_suffix(".lock")):
        if not _is_intact(entry):
            for remains in (entry, *entry.parent.glob(f"{entry.name}.building-*")):
                shutil.rmtree(remains, ignore_errors=True)
            _build(entry, write_source())
    return entry


def _has_locks(folder: Path) -> bool:
    """Some network file systems have none. There filelock, by its version, fails or hangs."""
    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _build_unlocked(entry: Path, text: str) -> None:
    """Several processes may build at once, and the first to finish wins."""
    if entry.exists() and not _is_intact(entry):
        shutil.rmtree(entry, ignore_errors=True)
    try:
        _build(entry, text)
    except OSError:
        if not _is_intact(entry):
            raise


def _build(entry: Path, text: str) -> None:
    with tempfile.TemporaryDirectory(prefix=f"{entry.name}.building-", dir=entry.parent) as scratch:
        folder = Path(scratch, "entry")
        folder.mkdir()
        source = folder / f"{entry.name}.pyx"
        source.write_text(text, encoding="utf-8")
        binary = compile_module(source, entry.name, native=True)
        source.with_suffix(".c").unlink()
        (folder / "sha256").write_bytes(_checksum(binary))
        folder.rename(entry)


def _binary(entry: Path) -> Path:
    return entry / f"{entry.name}{BINARY_SUFFIX}"


def _checksum(path: Path) -> bytes:
    return _digest(path.read_bytes())


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _is_intact(entry: Path) -> bool:
    """Loading a truncated binary would end the process with a bus error."""
    try:
        return (entry / "sha256").read_bytes() == _checksum(_binary(entry))
    except OSError:
        return False


def _import(entry: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(entry.name, _binary(entry))
    assert spec is not None and spec.loader is not None
    try:
        module = importlib.util.module_from_spec(spec)
    except ImportError as error:
        raise BuildError(
            f"The compiled model cannot be loaded: {error}. Set EFUQ_CACHE to a folder from which "
            "programs may run, or use --backend numpy."
        ) from None
    spec.loader.exec_module(module)
    return module
