"""Step from a branch point onto the branch that crosses there.

A period doubling is a branch point of the cycle that is run through twice.
"""

import warnings
from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgWarning

from efuq.bifurcation.corrector import Point, border, correct, inner, start_point
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.core.errors import ComputationError
from efuq.core.types import Array

_STEPS, _STEPS_IF_NONE_WORKS = (4e-3, 1.2e-2, 3.6e-2), (1e-3, 1e-4, 1e-5, 1e-6)
_ASIDE = 1e-6  # At the point itself the matrix may be exactly singular.
_CLEAR = 10  # The mode that crossed must stand out from noise by this factor.
_MOST_ALONG = 50  # Steps along the old branch, for each across it.


def twice(curve: CycleCurve, unknowns: Array) -> Array:
    """The unknowns of a cycle, or a change of them, for that cycle run through twice."""
    states, durations = curve.states(unknowns), curve.durations(unknowns)
    return curve.joined(np.tile(states, (2, 1)), np.tile(durations, 2), unknowns[-1])


def half_way_round(curve: CycleCurve, x: Array) -> Array:
    """The unknowns of the first half of a cycle that nearly repeats twice."""
    ends = np.cumsum(curve.durations(x))
    count = int(np.searchsorted(ends, ends[-1] / 2 * (1 - 1e-6))) + 1
    durations = np.diff(np.concatenate([[0.0], ends[: count - 1], [ends[-1] / 2]]))
    return curve.joined(curve.states(x)[:count], durations, x[-1])


class Junction:
    """The branch point `x`, which a known branch passes in the direction `heading`."""

    def __init__(self, curve: Curve, x: Array, heading: Array) -> None:
        member = curve.unpack(x)[0]
        # A species that has run out has no size of its own to measure steps by.
        self._least = member.stepper.sizes[member.coordinates.free]
        self._curve, self._x, self._scale = curve, x, curve.sizes(x, self._least)[0]
        self._along = self._unit(heading)
        self._across = self._second_direction()

    def first_point(self, side: int) -> Point:
        """On the other branch, on the `side` 1 or -1 of the known one, and heading away."""
        found = None
        for steps in (_STEPS, _STEPS_IF_NONE_WORKS):
            for step in steps:
                with suppress(ComputationError):
                    found = self._point_at(side * step)
                    modes = found.modes
                    if np.abs(modes.growth + modes.noise).min() > _CLEAR * modes.noise:
                        return found
            if found is not None:
                return found
        raise ComputationError("Newton's method found no point of it.")

    def _point_at(self, step: float) -> Point:
        curve, scale = self._curve, self._scale
        rows = border(curve, self._x, self._across, scale)
        x = correct(curve, self._x + step * self._across, rows, scale)
        if abs(inner(x - self._x, self._along, scale, curve)) > _MOST_ALONG * abs(step):
            raise ComputationError("Newton's method went back to the known branch.")
        return start_point(curve, x, x - self._x, self._least)

    def _second_direction(self) -> Array:
        """What the equations leave free besides the heading, by inverse iteration."""
        curve, scale = self._curve, self._scale
        x = self._x + _ASIDE * self._along
        rows = border(curve, x, self._along, scale)
        vector = np.random.default_rng(0).normal(size=len(x))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", LinAlgWarning)
            solve = curve.solver(x, scale, rows, exact=True)
            solutions = [solve(np.append(vector[: -len(rows)], np.zeros(len(rows))))]
            states = solutions[0][: -len(rows)]
            solutions.append(solve(np.append(states / np.abs(states).max(), np.zeros(len(rows)))))
        # The second is the purer one, unless the first changes the parameter alone.
        vector = max(solutions, key=lambda each: np.nan_to_num(np.abs(each).max()))
        if not np.isfinite(vector).all() or not vector.any():
            raise ComputationError("Its direction was not found.")
        return self._unit(vector * scale / vector[np.abs(vector).argmax()])

    def _unit(self, vector: Array) -> Array:
        return np.asarray(vector / np.sqrt(inner(vector, vector, self._scale, self._curve)))
