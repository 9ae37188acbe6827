"""Get a model's code, preferring what was compiled when efuq was installed."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import codegen
from modelspec.equations import Equations
from modelspec.model import Model
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.elements import Element


def ensemble_kernels(equations: Equations, backend: str = "cython") -> codegen.EnsembleKernels:
    """The per-cell kernels of these equations."""
    return codegen.ensemble_kernels(equations, backend, _precompiled)


def galerkin_system(model: Model, basis: Basis, backend: str = "cython") -> codegen.Galerkin:
    """The Galerkin system in this basis, at the model's values and variation."""
    return codegen.galerkin_system(model, basis, backend, _precompiled)


def require_galerkin_size(model: Model, basis: Basis) -> None:
    """Raise `InputError` if the Galerkin system in this basis would be too large."""
    from codegen.galerkin.structure import basis_for, structure_of

    structure_of(model, basis_for(model, basis))


def galerkin_on_elements(
    model: Model, order: int, elements: Sequence[Element], backend: str = "cython"
) -> codegen.GalerkinOnElements:
    """The Galerkin system of this order on these elements, at the model's values."""
    return codegen.galerkin_on_elements(model, order, elements, backend)


def _precompiled(fingerprint: str) -> ModuleType | None:
    """The module of `generated` with this fingerprint, if it is built from its present source."""
    try:
        module = import_module(f"generated.{import_module('generated').MODULES[fingerprint]}")
    except (ImportError, KeyError, AttributeError):
        return None
    return module if getattr(module, "FINGERPRINT", None) == fingerprint else None
