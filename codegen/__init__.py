"""Turn a model's equations into compiled Cython, or into NumPy code."""

from codegen.compiler import BuildError
from codegen.galerkin import galerkin_equations, galerkin_system
from codegen.kernels import ensemble_kernels
from codegen.runtime import Arrow, Ensemble, EnsembleKernels
from codegen.runtime.galerkin import Galerkin

__all__ = [
    "Arrow",
    "BuildError",
    "Ensemble",
    "EnsembleKernels",
    "Galerkin",
    "ensemble_kernels",
    "galerkin_equations",
    "galerkin_system",
]
