"""From the text of a function to machine code for this CPU, and from that to an address."""

import itertools
import threading
from collections.abc import Mapping
from functools import cache
from typing import Any

from codegen.llvm.ir import NAME
from codegen.toolchain.compiler import BuildError

_lock = threading.Lock()
_numbers = itertools.count()
_linked: list[Any] = []  # Code is freed with these, and an engine may hold its address for good.


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _cpu() -> tuple[str, str]:
    try:
        return _llvm().get_host_cpu_name(), _llvm().get_host_cpu_features().flatten()
    except RuntimeError:
        return "", ""


def target() -> str:
    """All that machine code depends on besides its text."""
    return repr((_llvm().llvm_version_info, _llvm().get_process_triple(), _cpu()))


def vector_width() -> int:
    """The cells that a kernel takes at once. More than fit a register would crowd the others."""
    return 8 if "+avx512f" in _cpu()[1].split(",") else 4


@cache
def _machine() -> Any:
    own = _llvm().Target.from_triple(_llvm().get_process_triple())
    return own.create_target_machine(*_cpu(), opt=2, reloc="pic", codemodel="small")


@cache
def _linker() -> Any:
    return _llvm().create_lljit_compiler()


def assemble(text: str) -> bytes:
    """An object file. The text shares its subexpressions already, so no optimiser runs first."""
    with _lock:
        module = _llvm().parse_assembly(text, _llvm().create_context())
        module.triple, module.data_layout = _machine().triple, str(_machine().target_data)
        module.verify()
        return bytes(_machine().emit_object(module))


def link(code: bytes, library: Mapping[str, int]) -> int:
    """The address of the function in an object file, which may call those of the `library`."""
    with _lock:
        builder = _llvm().JITLibraryBuilder().add_object_img(code).add_current_process()
        for name, address in library.items():
            builder.import_symbol(f"efuq_{name}", address)
        try:
            _linked.append(builder.export_symbol(NAME).link(_linker(), f"efuq{next(_numbers)}"))
        except RuntimeError as error:
            raise BuildError(
                f"The model's machine code cannot be loaded: {error}. Use --backend cython or "
                "--backend numpy."
            ) from None
        return int(_linked[-1][NAME])
