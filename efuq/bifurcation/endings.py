"""Ends and turns of a branch at which no mode crosses, so that counting does not see them."""

from contextlib import suppress

import numpy as np

from efuq.bifurcation.corrector import Point, along_parameter, border, correct, inner
from efuq.bifurcation.curves import Curve, SteadyCurve
from efuq.bifurcation.events import Crossing
from efuq.core.errors import ComputationError
from efuq.core.types import Array

_STALLED = 2e-3  # Of the range, for each unit of the period's logarithm.
_NEAR = 0.05  # Of a species' size.
_IN_TUNE = 0.01  # Of the frequency.
_SAMPLES = 101


def saddle_ahead(curve: Curve, before: Point, point: Point) -> str:
    """The "saddle" or "saddle-node" that a cycle closes in on as its period grows, if any.

    The parameter converges fast with the period, so shooting fails long before that is large.
    """
    # At a fold the parameter stands still too, but only for a moment.
    headings = (each.heading / each.scale for each in (before, point))
    if curve.kind != "cycle" or not all(abs(each[-1]) < _STALLED * each[-2] for each in headings):
        return ""
    steady, scale = SteadyCurve(curve.family, curve.low, curve.high), np.delete(point.scale, -2)
    paths = [_path(curve, each) for each in (before, point)]
    slowest = np.abs(np.diff(paths[1], axis=0) / scale[:-1]).max(axis=1).argmin()
    guess, period = np.append(paths[1][slowest], point.x[-1]), point.x[-2]
    with suppress(ComputationError):
        rest = _rest_near(steady, guess, along_parameter(len(guess)), scale)
        rates = steady.modes(rest, scale).values.real
        earlier, gap = (
            np.linalg.norm((each - rest[:-1]) / scale[:-1], np.inf, 1) for each in paths
        )
        if rates.min() < 0 < rates.max() and gap.min() < _NEAR:
            # The time spent at a saddle grows as the gap's logarithm. In a canard it does not.
            rate = 1 / (1 / rates[rates > 0].min() - 1 / rates[rates < 0].max())
            closing = np.log(earlier.min() / gap.min()) > rate * (period - before.x[-2]) / 4
            if rate * period > 1 and closing:
                return "saddle"
    with suppress(ComputationError):
        # Just ahead in the parameter, a steady state without a restoring force lies on the cycle.
        flow = np.append(paths[1][slowest + 1] - paths[1][slowest], 0.0)
        rest = _rest_near(steady, guess, flow, scale)
        shift, values = (rest - guess) / scale, steady.modes(rest, scale).values
        ahead = 0 < shift[-1] * np.sign(point.heading[-1]) < _STALLED
        if ahead and np.abs(shift).max() < _NEAR and np.abs(values).min() * period < 1:
            return "saddle-node"
    return ""


def nears_hopf(curve: Curve, point: Point) -> bool:
    """Whether the steady state within a small cycle changes its stability here, at its period."""
    steady, scale = SteadyCurve(curve.family, curve.low, curve.high), np.delete(point.scale, -2)
    centre, frequency = _path(curve, point).mean(axis=0), 2 * np.pi / point.x[-2]
    pinned, sides = along_parameter(len(scale)), []
    try:
        for shift in (-_STALLED, 0.0, _STALLED):
            value = np.clip(point.x[-1] + shift * scale[-1], curve.low, curve.high)
            rest = _rest_near(steady, np.append(centre, value), pinned, scale)
            sides.append(steady.modes(rest, scale))
    except ComputationError:
        return False
    in_tune = np.abs(sides[1].values / frequency - 1j).min() < _IN_TUNE
    return bool(in_tune) and len({each.unstable for each in sides}) > 1


def _path(curve: Curve, point: Point) -> Array:
    """A cycle's free variables at even times, which crowd where it lingers."""
    member, state = curve.unpack(point.x)
    states = member.guide.sample(state, np.linspace(0, point.x[-2], _SAMPLES))
    return states[:, member.coordinates.free]


def _rest_near(steady: SteadyCurve, guess: Array, normal: Array, scale: Array) -> Array:
    return correct(steady, guess, border(steady, guess, normal, scale), scale)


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
