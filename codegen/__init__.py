"""Turn a model's equations into compiled Cython, or into NumPy code."""

from codegen.compiler import BuildError
from codegen.kernels import ensemble_kernels
from codegen.runtime import Arrow, Ensemble, EnsembleKernels

__all__ = ["Arrow", "BuildError", "Ensemble", "EnsembleKernels", "ensemble_kernels"]
