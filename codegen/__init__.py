"""Turn a model's equations into compiled Cython, or into NumPy code."""

from codegen.ensemble import ensemble_kernels
from codegen.galerkin import (
    GalerkinOnElements,
    equations_on_elements,
    galerkin_equations,
    galerkin_on_elements,
    galerkin_system,
)
from codegen.runtime import Arrow, Ensemble, EnsembleKernels
from codegen.runtime.galerkin import Galerkin
from codegen.toolchain.compiler import BuildError

__all__ = [
    "Arrow",
    "BuildError",
    "Ensemble",
    "EnsembleKernels",
    "Galerkin",
    "GalerkinOnElements",
    "ensemble_kernels",
    "equations_on_elements",
    "galerkin_equations",
    "galerkin_on_elements",
    "galerkin_system",
]
