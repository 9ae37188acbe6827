"""Declare one cell's reaction network in sympy, and how the cells of a population differ."""

from modelspec.cell import Cell
from modelspec.chaos.continuous import Beta, Gamma, LogNormal, TruncNormal
from modelspec.chaos.correlated import CorrelatedNormal
from modelspec.chaos.discrete import Binomial, Poisson, Samples
from modelspec.chaos.distributions import Distribution, Normal, Uniform
from modelspec.errors import InputError, ModelError
from modelspec.loading import load_model
from modelspec.model import Model, Published

__all__ = [
    "Beta",
    "Binomial",
    "Cell",
    "CorrelatedNormal",
    "Distribution",
    "Gamma",
    "InputError",
    "LogNormal",
    "Model",
    "ModelError",
    "Normal",
    "Poisson",
    "Published",
    "Samples",
    "TruncNormal",
    "Uniform",
    "load_model",
]
