"""First points of branches, from the searches that `steady` and `cycle` make."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from efuq.bifurcation.corrector import Point, along_parameter, border, correct, start_point
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.bifurcation.family import Family, Resolution
from efuq.bifurcation.steady_curve import SteadyCurve
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.all_steady import search_all_steady
from efuq.drivers.cycle_search import search_cycle
from efuq.drivers.steady_search import Rest, search_steady
from efuq.problem.methods import Method

Start = tuple[Curve, Point]


class Starts:
    """At a `value` of the parameter, heading for the middle of the range from `low` to `high`.

    In a forced family, a steady state without the forcing starts a branch of forced cycles.
    """

    def __init__(self, family: Family, low: float, high: float, value: float) -> None:
        self._family, self._range, self._value = family, (low, high), value
        problem = family.problem
        if value != family.continued.start:
            problem = problem.changed(**family.continued.options(problem, value))
        self._problem = problem

    @property
    def is_forced(self) -> bool:
        """Whether the rates depend on time at this value."""
        return self._problem.forcing_period is not None

    def near_initial_state(self) -> Start:
        """The steady state there."""
        return self._at_rest(search_steady(self._family.method(self._problem)))

    def steady_states(self) -> Iterator[Start]:
        """All that a search finds, and that a branch can start from."""
        with suppress(ComputationError):
            for rest in search_all_steady(self._family.method(self._problem)):
                if not rest.dimension:
                    with suppress(ComputationError):
                        yield self._at_rest(rest)

    def cycle(self) -> Start:
        """The one that the initial state leads to."""
        found = search_cycle(self._family.method(self._problem))
        periods = found.orbit.period / (self._problem.forcing_period or 1.0)
        duration = round(periods) if self.is_forced else periods
        return self._start(found.method, found.orbit.state, [duration])

    def _at_rest(self, rest: Rest) -> Start:
        return self._start(rest.method, rest.state, [1.0] * self._family.is_forced)

    def _start(self, fitted: Method, state: Array, duration: list[float]) -> Start:
        family = self._family.with_resolution(Resolution.of(fitted))
        curve = (CycleCurve if duration else SteadyCurve)(family, *self._range)
        x = np.append(state[family.at(self._value).coordinates.free], [*duration, self._value])
        return curve, pinned_point(curve, x, 1 if self._value < sum(self._range) / 2 else -1)


def pinned_point(curve: Curve, guess: Array, sense: float, least: Array | float = 0.0) -> Point:
    """The solution at the parameter of `guess`, heading the way in which that has this `sense`."""
    heading, scale = sense * along_parameter(len(guess)), curve.sizes(guess, least)[0]
    x = correct(curve, guess, border(curve, guess, heading, scale), scale)
    return start_point(curve, x, heading, least)
