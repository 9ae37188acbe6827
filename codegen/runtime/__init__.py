"""The Python side of generated modules. It is copied beside them, so it needs NumPy alone."""

from .arrow import Arrow
from .ensemble import Ensemble
from .kernels import LANES, EnsembleKernels

__all__ = ["LANES", "Arrow", "Ensemble", "EnsembleKernels"]
