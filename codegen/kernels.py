"""Get the ensemble kernels of a model: precompiled, from the cache, newly built or in NumPy."""

from collections.abc import Callable
from functools import lru_cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any

from codegen.build import cached_module
from codegen.ensemble import ensemble_code
from codegen.fingerprint import fingerprint
from codegen.numpy_functions import numpy_module
from codegen.runtime import LANES, EnsembleKernels
from codegen.templating import render
from modelspec.equations import Equations
from modelspec.errors import InputError, suggest

BACKENDS = ("cython", "numpy")
Precompiled = Callable[[str], ModuleType | None]


def check_backend(backend: str) -> None:
    """Raise `InputError` unless this is the name of a back end."""
    if backend not in BACKENDS:
        raise InputError(f"There is no back end {backend!r}. {suggest(str(backend), BACKENDS)}")


def ensemble_kernels(
    equations: Equations, backend: str = "cython", precompiled: Precompiled | None = None
) -> EnsembleKernels:
    """Kernels for this structure. `precompiled` is asked for a module by fingerprint first."""
    check_backend(backend)
    if backend == "numpy":
        return EnsembleKernels(partial(_numpy_module, equations))
    if precompiled and (module := precompiled(ensemble_fingerprint(equations))):
        return EnsembleKernels(partial(import_module, module.__name__))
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
        lanes=LANES,
        fingerprint=ensemble_fingerprint(equations),
        standalone=standalone,
    )


def _compiled_module(equations: Equations) -> ModuleType:
    source = partial(ensemble_source, equations)
    return cached_module("ensemble", ensemble_fingerprint(equations), source)


@lru_cache(maxsize=32)
def _numpy_module(equations: Equations) -> ModuleType:
    return numpy_module("ensemble", ensemble_source(equations, "ensemble.py.j2"))
