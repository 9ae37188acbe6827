"""Compile the integrator and the checked-in generated kernels. Metadata is in pyproject.toml."""

import runpy
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

if sys.platform == "win32":
    sys.exit("efuq cannot be built on Windows itself. Install it in WSL: see docs/guide/install.md")

# Loaded by path, since importing the package needs libraries that a build does not have.
flags = runpy.run_path("codegen/toolchain/flags.py")
SHARED_FILES = ("codegen/toolchain/flags.py", "generated/abi.h")


def extension(pyx: Path, c_folder: Path | None = None) -> Extension:
    """A module that runs on any CPU of its architecture, with the C files of `c_folder`."""
    sources = sorted(c_folder.glob("*.c")) if c_folder else []
    headers = sorted(c_folder.glob("*.h")) if c_folder else []
    return Extension(
        ".".join(pyx.with_suffix("").parts),
        [path.as_posix() for path in (pyx, *sources)],
        depends=[*SHARED_FILES, *(path.as_posix() for path in headers)],
        include_dirs=[pyx.parent.as_posix(), "generated"],
        extra_compile_args=[
            *flags["compile_flags"](native=False),
            "-fvisibility=hidden",
            "-pthread",
        ],
        extra_link_args=[*flags["link_flags"](), "-pthread"],
    )


engine = extension(Path("efuq/integration/_engine.pyx"), Path("efuq/integration/engine"))
kernels = [extension(path) for path in sorted(Path("generated").glob("*.pyx"))]
setup(ext_modules=cythonize([engine, *kernels], build_dir="build/cython"))
