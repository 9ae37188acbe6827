"""Find a problem's steady state by one method, choosing the coarse variables on the way."""

from dataclasses import dataclass

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.options import Method
from efuq.core.types import Array
from efuq.drivers.resolution import on_cells
from efuq.dynamics.steady_state import find_steady_state
from efuq.problem import Problem
from efuq.steppers.protocol import TimeStepper


@dataclass(frozen=True, eq=False)
class Rest:
    """A steady `state` of `stepper` and, if that is a coarse one, its restriction `residual`."""

    stepper: TimeStepper
    state: Array
    residual: float | None


def search_steady(problem: Problem, method: Method) -> Rest:
    """The steady state near the initial state."""
    problem.progress(f"Seeking a steady state ({method})", None)
    stepper = problem.stepper(method)
    if method == "ensemble":
        return Rest(stepper, _solve(problem, stepper, stepper.initial()), None)
    if method == "galerkin":
        return _coarse_rest(problem, stepper, stepper.initial())
    # The cells come first: an expansion has smooth steady states even where its cells part.
    describer, coarse = on_cells(problem, stepper)
    fine = coarse.fine
    cells = _solve(problem, fine, fine.initial())
    expansion = describer.fit(fine.layout, cells[None], describer.sizes(fine.layout, cells))
    coarse = problem.equation_free_stepper(expansion, fine)
    return _coarse_rest(problem, coarse, coarse.restrict(cells))


def _solve(problem: Problem, stepper: TimeStepper, start: Array) -> Array:
    return find_steady_state(stepper, problem.coordinates(stepper.layout), start)


def _coarse_rest(problem: Problem, stepper: TimeStepper, start: Array) -> Rest:
    state = _solve(problem, stepper, start)
    return Rest(stepper, state, steady_residual(problem, stepper, state))


def steady_residual(problem: Problem, stepper: TimeStepper, state: Array) -> float:
    """What restriction loses of the cells' own steady state, next to the lifted one."""
    describer, coarse = on_cells(problem, stepper)
    try:
        cells = _solve(problem, coarse.fine, coarse.lift(state))
    except ComputationError:
        return np.inf
    layout = coarse.fine.layout
    return float(
        describer.residuals(coarse.expansion, layout, cells, describer.sizes(layout, cells))
    )
