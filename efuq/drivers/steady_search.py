"""Find a problem's steady state by one method, choosing the coarse variables on the way."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from efuq.coarse.describer import Snapshots
from efuq.coarse.scales import Scales
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.comparing import Stretch, compare
from efuq.drivers.resolution import UNKNOWN, Accuracy, is_extrapolated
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
    """A steady `state` of `method`, and its `accuracy` if the method is a coarse one.

    A search may find it to lie in a continuum of steady states, of some `dimension`.
    """

    method: Method
    state: Array
    accuracy: Accuracy | None
    dimension: int = 0

    @property
    def residual(self) -> float | None:
        return None if self.accuracy is None else self.accuracy.residual


def search_steady(method: Method) -> Rest:
    """The steady state near the initial state."""
    method.problem.log.progress(f"Seeking a steady state ({method.name})", None)
    method.check()
    coarse = method.coarse
    if coarse is None or (coarse.lifting is None and not coarse.adapts):
        return _rest(method, method.stepper.initial())
    # The cells come first: an expansion has smooth steady states even where its cells part.
    fine = coarse.fine
    cells = steady_cells(method.problem, fine, fine.initial())
    return _fitted_rest(coarse, cells, from_initial=True)


def rest_near_cells(method: Method, cells: Array) -> Rest:
    """The method's steady state at that of its cells: those of `fine`, or else of `on_cells`."""
    coarse = method.coarse
    if coarse is None:
        return Rest(method, cells, None)
    if coarse.lifting is None and not coarse.adapts:
        return _rest(method, coarse.on_cells().restrict(cells))
    return _fitted_rest(coarse, cells, from_initial=False)


def _fitted_rest(coarse: CoarseMethod, cells: Array, from_initial: bool) -> Rest:
    fine = coarse.fine
    expansion = coarse.describer.fit(Snapshots(fine.layout, cells[None], Scales.of(fine, cells)))
    fitted = coarse.with_expansion(expansion)
    start = fitted.on_cells().restrict(cells)
    if coarse.lifting is None and expansion is coarse.describer.plain:
        with suppress(ComputationError):
            whole = coarse.stepper.initial()
            if not from_initial:
                own = coarse.coordinates
                whole = whole + own.expand(own.reduce(start - whole))
            rest = _rest(coarse, whole)
            if rest.accuracy is not None and rest.accuracy.excess <= 1:
                return rest
    return _rest(fitted, start)


def steady_cells(problem: Problem, fine: TimeStepper, start: Array) -> Array:
    """The steady state of cells, next to `start`."""
    return find_steady_state(fine, coordinates_of(problem, fine.layout), start)


def _rest(method: Method, start: Array) -> Rest:
    state = find_steady_state(method.stepper, method.coordinates, start)
    return Rest(method, state, steady_accuracy(method.coarse, state) if method.coarse else None)


def steady_accuracy(method: CoarseMethod, state: Array) -> Accuracy:
    """From the cells' own steady state."""
    coarse = method.on_cells()
    try:
        stretch = Stretch(coarse.expansion, np.zeros(1), state[None])
        cells = steady_cells(method.problem, coarse.fine, coarse.lift(state))
        mismatch = compare(coarse.fine, cells, [stretch])
    except ComputationError:
        return UNKNOWN
    accuracy = Accuracy.of(mismatch, method.problem.settings.residual_tol)
    return replace(accuracy, extrapolated=is_extrapolated(method, state))
