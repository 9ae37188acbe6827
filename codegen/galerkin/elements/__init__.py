"""The Galerkin system of a piecewise expansion, in which an element takes the place of a cell."""

from codegen.galerkin.elements.explicit import equations_on_elements
from codegen.galerkin.elements.modules import galerkin_on_elements
from codegen.galerkin.elements.system import GalerkinOnElements

__all__ = ["GalerkinOnElements", "equations_on_elements", "galerkin_on_elements"]
