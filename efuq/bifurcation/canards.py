"""Pass over a canard explosion that is too steep to follow, to the cycle on its far side."""

from contextlib import suppress

import numpy as np

from efuq.bifurcation.corrector import Point
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.bifurcation.starts import pinned_point
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.limit_cycle import find_cycle
from efuq.results.diagram import Branch

ASIDE = 1e-4  # Of the range.


def cycle_beyond(curve: CycleCurve, branch: Branch) -> Point:
    """The stable cycle next to the end of `branch` whose size goes on from there."""
    value, aside = branch.parameter[-1], ASIDE * (curve.high - curve.low)
    spans = np.array([branch.high[name] - branch.low[name] for name in branch.low])
    sizes = spans.max(axis=1) + 1e-300

    def width(span: Array) -> float:
        return float(np.sum(span / sizes))

    earlier = np.flatnonzero(np.abs(branch.parameter - value) > aside).max(initial=0)
    last, before = width(spans[:, -1]), width(spans[:, earlier])
    for side in (1, -1):
        with suppress(ComputationError):
            point = _attractor(curve, branch.last, value + side * aside, side)
            low, high, _ = curve.extremes(point.x)
            if (width(high - low) - last) * (last - before) > 0:
                return point
    raise ComputationError("No stable cycle was found there.")


def _attractor(curve: CycleCurve, near: Array, value: float, side: int) -> Point:
    member, state = curve.unpack(np.append(near[:-1], value))
    orbit = find_cycle(
        member.stepper,
        member.coordinates,
        state,
        period_guess=None,
        marker=member.problem.model.marker,
        progress=lambda task, fraction: None,
        stability=member.method.multipliers,
    ).orbit
    guess = np.append(orbit.state[member.coordinates.free], [orbit.period, value])
    return pinned_point(curve, guess, side)
