"""The compiled module that LLVM's kernels call for the primitives that are not a few instructions.

It is the same for every model, and is built when efuq is installed.
"""

from functools import cache
from pathlib import Path
from types import ModuleType

from codegen.llvm.operations import OPERATIONS
from codegen.symbolic.primitives import FUNCTIONS
from codegen.templating import renderer
from codegen.toolchain.backends import Precompiled
from codegen.toolchain.cache import cached_module
from codegen.toolchain.fingerprint import fingerprint

LIBRARY = {
    name: count for name, count in FUNCTIONS.items() if name not in (*OPERATIONS, "whole_power")
}


def library_fingerprint() -> str:
    return fingerprint("library")


def library_source() -> str:
    render = renderer(Path(__file__).with_name("templates"))
    return render("library.pyx.j2", library=LIBRARY, fingerprint=library_fingerprint())


@cache
def library_module(precompiled: Precompiled | None) -> ModuleType:
    """The installed one. After a change to the generator, one from the C compiler."""
    installed = precompiled and precompiled(library_fingerprint())
    return installed or cached_module("library", library_fingerprint(), library_source)
