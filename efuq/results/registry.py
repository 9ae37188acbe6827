"""The kinds of result, by the name that files and modules know them under.

A kind `k` has its table and JSON in `views/k.py`, and its picture in `plots/k.py`.
"""

from efuq.results.base import Result
from efuq.results.diagram import Diagram
from efuq.results.kinds import Cycle, Simulation, Validation
from efuq.results.response import Response
from efuq.results.steady import SteadyState
from efuq.results.sweep import Sweep
from modelspec import InputError

KINDS: dict[str, type[Result]] = {
    "cycle": Cycle,
    "diagram": Diagram,
    "response": Response,
    "simulation": Simulation,
    "steady": SteadyState,
    "sweep": Sweep,
    "validation": Validation,
}


def kind_of(result: object) -> str:
    """The name under which the class of `result` is registered."""
    for name, kind in KINDS.items():
        if type(result) is kind:
            return name
    raise InputError(
        f"A {type(result).__name__} is not a result. Give what an analysis or efuq.load returned."
    )
