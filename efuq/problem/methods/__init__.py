"""One class for each method."""

from efuq.problem.methods.base import CoarseMethod, Method
from efuq.problem.methods.ensemble import EnsembleMethod
from efuq.problem.methods.equation_free import EquationFreeMethod
from efuq.problem.methods.galerkin import GalerkinMethod

METHODS: dict[str, type[Method]] = {
    each.name: each for each in (EnsembleMethod, EquationFreeMethod, GalerkinMethod)
}

__all__ = [
    "METHODS",
    "CoarseMethod",
    "EnsembleMethod",
    "EquationFreeMethod",
    "GalerkinMethod",
    "Method",
]
