"""The per-cell kernels of a model, which serve a population of any size."""

from codegen.ensemble.kernels import ensemble_kernels
from codegen.ensemble.standalone import standalone_files

__all__ = ["ensemble_kernels", "standalone_files"]
