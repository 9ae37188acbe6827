"""Get a model's code, preferring what was compiled when efuq was installed."""

from importlib import import_module
from types import ModuleType

import codegen
from codegen.runtime.arrays import Array
from modelspec.equations import Equations
from modelspec.model import Model


def ensemble_kernels(equations: Equations, backend: str = "cython") -> codegen.EnsembleKernels:
    """The per-cell kernels of these equations."""
    return codegen.ensemble_kernels(equations, backend, _precompiled)


def galerkin_system(model: Model, order: int, backend: str = "cython") -> codegen.Galerkin:
    """The Galerkin system of this order, at the model's values and variation."""
    return codegen.galerkin_system(model, order, backend, _precompiled)


def galerkin_germs(system: codegen.Galerkin, model: Model, order: int) -> Array:
    """The germs at which `system` evaluates its rates, a column for each node. It may have none."""
    from codegen.galerkin.tables import tables_for

    tables = tables_for(model, order, system.layout)
    return tables.germs[:, : len(tables.weights)]


def _precompiled(fingerprint: str) -> ModuleType | None:
    """The module of `generated` with this fingerprint, if it is built from its present source."""
    try:
        module = import_module(f"generated.{import_module('generated').MODULES[fingerprint]}")
    except (ImportError, KeyError, AttributeError):
        return None
    return module if getattr(module, "FINGERPRINT", None) == fingerprint else None
