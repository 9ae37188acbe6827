"""The Galerkin system of a piecewise expansion, in which an element takes the place of a cell."""

from codegen.galerkin.elements.modules import galerkin_on_elements
from codegen.galerkin.elements.system import GalerkinOnElements

__all__ = ["GalerkinOnElements", "galerkin_on_elements"]
