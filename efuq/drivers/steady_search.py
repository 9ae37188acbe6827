"""Find a problem's steady state by one method, choosing the coarse variables on the way."""

from dataclasses import dataclass

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.steady_state import find_steady_state
from efuq.problem import Problem
from efuq.problem.methods import (
    CoarseMethod,
    Method,
)
from efuq.problem.methods.base import coordinates_of
from efuq.steppers.protocol import TimeStepper


@dataclass(frozen=True, eq=False)
class Rest:
    """A steady `state` of `method` and, if that is a coarse one, its restriction `residual`."""

    method: Method
    state: Array
    residual: float | None


def search_steady(method: Method) -> Rest:
    """The steady state near the initial state."""
    method.problem.log.progress(f"Seeking a steady state ({method.name})", None)
    if (lifting := method.lifting) is None:
        return _rest(method, method.stepper.initial())
    # The cells come first: an expansion has smooth steady states even where its cells part.
    describer, fine = lifting.describer, lifting.stepper.fine
    cells = _steady_cells(method.problem, fine, fine.initial())
    expansion = describer.fit(fine.layout, cells[None], describer.sizes(fine.layout, cells))
    fitted = lifting.with_expansion(expansion)
    return _rest(fitted, fitted.stepper.restrict(cells))


def _steady_cells(problem: Problem, fine: TimeStepper, start: Array) -> Array:
    return find_steady_state(fine, coordinates_of(problem, fine.layout), start)


def _rest(method: Method, start: Array) -> Rest:
    state = find_steady_state(method.stepper, method.coordinates, start)
    return Rest(method, state, steady_residual(method.coarse, state) if method.coarse else None)


def steady_residual(method: CoarseMethod, state: Array) -> float:
    """What restriction loses of the cells' own steady state, next to the lifted one."""
    describer, coarse = method.on_cells()
    try:
        cells = _steady_cells(method.problem, coarse.fine, coarse.lift(state))
    except ComputationError:
        return np.inf
    layout = coarse.fine.layout
    return float(
        describer.residuals(coarse.expansion, layout, cells, describer.sizes(layout, cells))
    )
