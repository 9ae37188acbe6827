"""Declare one cell's reaction network in sympy, and how the cells of a population differ."""

from modelspec.cell import Cell
from modelspec.chaos.distributions import Distribution, Normal, Uniform
from modelspec.errors import InputError, ModelError
from modelspec.loading import load_model
from modelspec.model import Model, Published

__all__ = [
    "Cell",
    "Distribution",
    "InputError",
    "Model",
    "ModelError",
    "Normal",
    "Published",
    "Uniform",
    "load_model",
]
