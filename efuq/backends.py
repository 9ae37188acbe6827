"""Get a model's code, preferring what was compiled when efuq was installed."""

from importlib import import_module
from types import ModuleType

import codegen
from codegen.runtime import EnsembleKernels
from modelspec.equations import Equations


def ensemble_kernels(equations: Equations, backend: str = "cython") -> EnsembleKernels:
    """The per-cell kernels of these equations."""
    return codegen.ensemble_kernels(equations, backend, _precompiled)


def _precompiled(fingerprint: str) -> ModuleType | None:
    """The module of `generated` with this fingerprint, if it is built from its present source."""
    try:
        module = import_module(f"generated.{import_module('generated').MODULES[fingerprint]}")
    except (ImportError, KeyError, AttributeError):
        return None
    return module if getattr(module, "FINGERPRINT", None) == fingerprint else None
