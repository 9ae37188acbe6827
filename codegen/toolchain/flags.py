"""Compiler flags. The package build loads this file by path, so it imports nothing of efuq."""

import platform


def compile_flags(native: bool) -> list[str]:
    """Flags for this very CPU if `native`, or else for any CPU of its architecture."""
    # The two -fno flags let sqrt and selections vectorise. Unlike -ffast-math they change no value.
    flags = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
    if native:
        flags += ["-march=native", "-DEFUQ_NATIVE"]
        if platform.machine().lower() in ("x86_64", "amd64"):
            flags.append("-mprefer-vector-width=512")
    return flags


def link_flags() -> list[str]:
    """Flags that follow the object files."""
    return ["-lm"]
