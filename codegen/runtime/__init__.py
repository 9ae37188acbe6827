"""The Python side of generated modules. It is copied beside them, so it needs NumPy alone."""

from .abi import LANES
from .arrow import Arrow
from .ensemble import Ensemble
from .kernels import EnsembleKernels

__all__ = ["LANES", "Arrow", "Ensemble", "EnsembleKernels"]
