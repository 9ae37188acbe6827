"""Populations of coupled, unequal cells: ensemble, Galerkin and equation-free methods."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from codegen import BuildError
    from efuq.analyses.continuation import continuation
    from efuq.analyses.cycle import cycle
    from efuq.analyses.export import Export, export
    from efuq.analyses.generate import Generation, generate
    from efuq.analyses.response import response
    from efuq.analyses.show import show
    from efuq.analyses.simulate import simulate
    from efuq.analyses.steady import steady
    from efuq.analyses.sweep import sweep
    from efuq.analyses.validate import validate
    from efuq.core.errors import ComputationError, NoCycleError, ResultWarning
    from efuq.paper import Reproduction, reproduce
    from efuq.results.diagram import Diagram
    from efuq.results.files import load
    from efuq.results.kinds import Cycle, Simulation, Validation
    from efuq.results.plots import plot
    from efuq.results.response import Response
    from efuq.results.steady import SteadyState
    from efuq.results.sweep import Sweep
    from efuq.steppers.simulator import Simulator
    from modelspec import InputError

__version__ = "0.1.0"

__all__ = [
    "BuildError",
    "ComputationError",
    "Cycle",
    "Diagram",
    "Export",
    "Generation",
    "InputError",
    "NoCycleError",
    "Reproduction",
    "Response",
    "ResultWarning",
    "Simulation",
    "Simulator",
    "SteadyState",
    "Sweep",
    "Validation",
    "continuation",
    "cycle",
    "export",
    "generate",
    "load",
    "plot",
    "reproduce",
    "response",
    "show",
    "simulate",
    "steady",
    "sweep",
    "validate",
]

# Imported on first use, so that `efuq --help` loads neither NumPy nor sympy.
_HOMES = {
    "codegen": ("BuildError",),
    "efuq.analyses.continuation": ("continuation",),
    "efuq.analyses.cycle": ("cycle",),
    "efuq.analyses.export": ("Export", "export"),
    "efuq.analyses.response": ("response",),
    "efuq.analyses.show": ("show",),
    "efuq.analyses.simulate": ("simulate",),
    "efuq.analyses.steady": ("steady",),
    "efuq.analyses.sweep": ("sweep",),
    "efuq.analyses.validate": ("validate",),
    "efuq.core.errors": ("ComputationError", "NoCycleError", "ResultWarning"),
    "efuq.analyses.generate": ("Generation", "generate"),
    "efuq.paper": ("Reproduction", "reproduce"),
    "efuq.results.plots": ("plot",),
    "efuq.results.diagram": ("Diagram",),
    "efuq.results.files": ("load",),
    "efuq.results.kinds": ("Cycle", "Simulation", "Validation"),
    "efuq.results.response": ("Response",),
    "efuq.results.steady": ("SteadyState",),
    "efuq.results.sweep": ("Sweep",),
    "efuq.steppers.simulator": ("Simulator",),
    "modelspec": ("InputError",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'efuq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
