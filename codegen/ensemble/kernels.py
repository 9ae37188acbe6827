"""Get the ensemble kernels of a model: precompiled, built by LLVM or by Cython, or in NumPy."""

from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from codegen.ensemble.code import ensemble_code
from codegen.ensemble.llvm_module import LlvmModule
from codegen.llvm.library import library_module
from codegen.runtime import EnsembleKernels
from codegen.templating import renderer
from codegen.toolchain.backends import Precompiled, check_backend, numpy_module
from codegen.toolchain.cache import cached_module
from codegen.toolchain.fingerprint import fingerprint
from modelspec.equations import Equations

render = renderer(Path(__file__).with_name("templates"))


def ensemble_kernels(
    equations: Equations, backend: str = "cython", precompiled: Precompiled | None = None
) -> EnsembleKernels:
    """Kernels for this structure. `precompiled` is asked for a module by fingerprint first."""
    check_backend(backend)
    if backend == "numpy":
        return EnsembleKernels(partial(_numpy_module, equations))
    if precompiled and (own := precompiled(ensemble_fingerprint(equations))):
        return EnsembleKernels(partial(import_module, own.__name__))
    if backend == "auto":
        return EnsembleKernels(partial(_llvm_module, equations, precompiled))
    return EnsembleKernels(partial(_compiled_module, equations))


@lru_cache(maxsize=32)
def ensemble_fingerprint(equations: Equations) -> str:
    """What identifies the kernels of this structure."""
    return fingerprint("ensemble", equations)


def ensemble_source(
    equations: Equations,
    template: str = "ensemble.pyx.j2",
    standalone: dict[str, Any] | None = None,
    stages: bool = True,
) -> str:
    """The text of the module. With `standalone` values it also offers functions for SciPy.

    Only efuq's own integrator has a use for `stages`, which take a while to compile.
    """
    code = ensemble_code(equations)
    return render(
        template,
        kernels=code.kernels,
        cells=code.cells if stages else (),
        layout=code.layout,
        printed=" ".join(each.text for kernel in code.kernels for each in kernel.expressions),
        fingerprint=ensemble_fingerprint(equations),
        standalone=standalone,
    )


def _compiled_module(equations: Equations) -> ModuleType:
    source = partial(ensemble_source, equations)
    return cached_module("ensemble", ensemble_fingerprint(equations), source)


@lru_cache(maxsize=32)
def _llvm_module(equations: Equations, precompiled: Precompiled | None) -> ModuleType:
    return LlvmModule(equations, ensemble_fingerprint(equations), library_module(precompiled))


@lru_cache(maxsize=32)
def _numpy_module(equations: Equations) -> ModuleType:
    return numpy_module("ensemble", ensemble_source(equations, "ensemble.py.j2"))
