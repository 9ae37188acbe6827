"""Run Cython and the C compiler, each in a process of its own."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from functools import cache
from pathlib import Path

import numpy as np

from codegen.toolchain.flags import compile_flags, link_flags

BINARY_SUFFIX: str = sysconfig.get_config_var("EXT_SUFFIX")
_WITHOUT_COMPILER = "or use --backend numpy, which is slower but compiles nothing"
_LINES_SHOWN = 20


class BuildError(RuntimeError):
    """Generated code could not be compiled or loaded. The message names the cause and a remedy."""


def find_compiler() -> list[str]:
    """The command in CC, or else Python's own compiler, or else any usual one."""
    chosen = os.environ.get("CC", "").strip()
    for command in [chosen] if chosen else [sysconfig.get_config_var("CC"), "cc", "gcc", "clang"]:
        words = [command] if shutil.which(command or "") else shlex.split(command or "")
        if words and (program := shutil.which(words[0])):
            return [os.path.abspath(program), *words[1:]]
    cause = f"CC is {chosen!r}, which was not found" if chosen else "none was found"
    raise BuildError(
        f"This model needs a C compiler, but {cause}. Install gcc or clang (CC names the one to "
        f"use), {_WITHOUT_COMPILER}."
    )


def toolchain() -> str:
    """All that a native binary depends on besides its source. Starts no process."""
    compiler = find_compiler()
    program = Path(compiler[0]).resolve()
    status = program.stat()
    identity = (str(program), compiler[1:], status.st_size, status.st_mtime_ns)
    return repr((identity, compile_flags(True), link_flags(), _platform()))


@cache
def _platform() -> tuple[str, ...]:
    from importlib.metadata import version

    try:
        first_core = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
        cpu = [each for each in first_core if each.startswith(("model", "flags", "Feat", "CPU"))]
    except OSError:
        cpu = [platform.node(), platform.processor()]
    return (*cpu, platform.machine(), sys.version, BINARY_SUFFIX, np.__version__, version("Cython"))


def compile_module(source: Path, module: str, *, native: bool) -> Path:
    """Compile a .pyx as the module of this full name. The C file and the binary go beside it."""
    compiler = find_compiler()
    c_file, binary = source.with_suffix(".c"), source.with_suffix(BINARY_SUFFIX)
    _run([sys.executable, "-m", "cython", "--module-name", module, source.name], source.parent)

    shared = (
        ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
    )
    headers = [f"-I{sysconfig.get_path(name)}" for name in ("include", "platinclude")]
    rest = [*shared, "-fPIC", "-DNDEBUG", *headers, c_file.name, "-o", binary.name, *link_flags()]
    native = native and _accepts(compiler, compile_flags(True), source.parent)
    _run([*compiler, *compile_flags(native), *rest], source.parent)
    return binary


def _accepts(compiler: list[str], flags: list[str], folder: Path) -> bool:
    try:
        _run([*compiler, *flags, "-fsyntax-only", "-x", "c", os.devnull], folder)
    except BuildError:
        return False
    return True


def _run(command: list[str], folder: Path) -> None:
    try:
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
        )
    except OSError as error:
        raise BuildError(
            f"Could not run {command[0]}: {error}. Set CC to a C compiler, {_WITHOUT_COMPILER}."
        ) from None
    if done.returncode:
        output = (done.stdout + done.stderr).decode(errors="replace")
        remedy = "Check the compiler (CC names the one to use)"
        if "Python.h" in output:
            remedy = "Install Python's headers (the package python3-dev or python3-devel)"
        raise BuildError(
            f"Compiling the model failed. {remedy}, {_WITHOUT_COMPILER}.\n"
            f"{shlex.join(command)} ended with status {done.returncode}:\n"
            + "\n".join(output.splitlines()[-_LINES_SHOWN:])
        )
