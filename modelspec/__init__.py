"""Declare one cell's reaction network in sympy, and how the cells of a population differ."""

from modelspec.cell import Cell
from modelspec.distributions.base import Distribution, Normal, Uniform
from modelspec.distributions.continuous import Beta, Gamma, LogNormal, TruncNormal
from modelspec.distributions.correlated import CorrelatedNormal
from modelspec.distributions.discrete import Binomial, Poisson, Samples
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
