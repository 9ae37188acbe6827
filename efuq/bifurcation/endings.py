"""Ends and turns of a branch at which no mode crosses, so that counting does not see them."""

import numpy as np

from efuq.bifurcation.corrector import Point, along_parameter, border, correct, inner
from efuq.bifurcation.curves import Curve, SteadyCurve
from efuq.bifurcation.events import Crossing
from efuq.core.errors import ComputationError

_STALLED = 2e-3  # Of the range, for each unit of the period's logarithm.
_NEAR = 0.05  # Of a species' size.
_SAMPLES = 101


def nears_saddle(curve: Curve, before: Point, point: Point) -> bool:
    """Whether a cycle's period grows at a parameter that stands still, as it lingers at a saddle.

    The parameter converges exponentially with the period, so shooting fails long before that is
    large.
    """
    # At a fold the parameter stands still too, but only for a moment.
    headings = (each.heading / each.scale for each in (before, point))
    if curve.kind != "cycle" or not all(abs(each[-1]) < _STALLED * each[-2] for each in headings):
        return False
    member, state = curve.unpack(point.x)
    free, scale = member.coordinates.free, np.delete(point.scale, -2)
    states = member.guide.sample(state, np.linspace(0, point.x[-2], _SAMPLES))[:, free]
    slowest = states[np.abs(np.diff(states, axis=0) / scale[:-1]).max(axis=1).argmin()]
    steady, guess = (
        SteadyCurve(curve.family, curve.low, curve.high),
        np.append(slowest, point.x[-1]),
    )
    try:
        rest = correct(
            steady, guess, border(steady, guess, along_parameter(len(guess)), scale), scale
        )
        modes = steady.modes(rest, scale)
    except ComputationError:
        return False
    return bool(np.abs((rest - guess) / scale).max() < _NEAR) and 0 < modes.unstable < len(free)


def pitchfork(curve: Curve, left: Point, right: Point) -> Crossing | None:
    """The tip of a pitchfork, passed from prong to prong: a mode touches the boundary and returns.

    It is interpolated between two close points, since Newton's method is singular there.
    """
    distances = np.abs(right.modes.values - (curve.kind == "cycle"))
    index = int(distances.argmin())
    if curve.kind == "cycle" and distances[index] > _NEAR:
        return None  # Noise turns the heading of a branch that is nearly upright.
    chord = right.x - left.x
    before, after = (
        each.heading[-1] * inner(chord, chord, left.scale, curve)
        / inner(chord, each.heading, left.scale, curve)
        for each in (left, right)
    )  # fmt: skip
    share = before / (before - after)
    x = left.x + share * chord
    x[-1] = left.x[-1] + share * before / 2
    collective = right.modes.is_collective(index)
    return Crossing(share, x, x, right.modes, index, 0, "branch-point", collective, False)


def repeats_twice(curve: Curve, crossing: Crossing, point: Point) -> bool:
    """Whether the cycle at a pitchfork's tip is a shorter one, run through twice."""
    if curve.kind != "cycle":
        return False
    half = crossing.x.copy()
    half[-2] /= 2
    return bool(np.abs(curve.mismatch(half, point.scale)).max() < 1e-3 * point.amplitude)
