"""The intrusive stochastic-Galerkin system of a model: as code, and as equations to read."""

from codegen.galerkin.elements import (
    GalerkinOnElements,
    equations_on_elements,
    galerkin_on_elements,
)
from codegen.galerkin.explicit import galerkin_equations
from codegen.galerkin.standalone import standalone_files
from codegen.galerkin.system import galerkin_system

__all__ = [
    "GalerkinOnElements",
    "equations_on_elements",
    "galerkin_equations",
    "galerkin_on_elements",
    "galerkin_system",
    "standalone_files",
]
