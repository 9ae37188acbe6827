"""Ends and turns of a branch at which no mode crosses, so that counting does not see them."""

from contextlib import suppress

import numpy as np

from efuq.bifurcation.corrector import Point, along_parameter, border, correct, inner
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.bifurcation.events import FLAT, Crossing
from efuq.bifurcation.steady_curve import SteadyCurve
from efuq.core.errors import ComputationError
from efuq.core.types import Array

STALLED = 2e-3  # Of the range, for each unit of the period's logarithm.
_NEAR = 0.05  # Of a species' size.
_IN_TUNE = 0.01  # Of the frequency.
_SAMPLES = 100
_PHASES = 7
_MOST_CANARD_NODES = 15
_WIDEST_LEAP = 0.1  # In a multiplier's logarithm.
_HUGE = 1e3  # Times a species' usual size.
_UPRIGHT = 1e-4  # Of the range, for each unit of a species' logarithm.


def drift(curve: CycleCurve, point: Point) -> float:
    """The share of the range by which the parameter changes as the period grows e-fold."""
    lengthening = curve.durations(point.heading).sum() / curve.durations(point.x).sum()
    return float(abs(point.heading[-1]) / point.scale[-1] / lengthening) if lengthening > 0 else 1.0


def saddle_ahead(curve: CycleCurve, before: Point, point: Point) -> str:
    """The "saddle" or "saddle-node" that a cycle closes in on as its period grows, if any."""
    # At a fold the parameter stands still too, but only for a moment.
    if curve.forced or max(drift(curve, before), drift(curve, point)) >= STALLED:
        return ""
    steady, scale = _steady_in(curve, point)
    (_, earlier_path), (times, path) = _path(curve, before), _path(curve, point)
    slowest = (np.abs(np.diff(path, axis=0) / scale[:-1]).max(axis=1) / np.diff(times)).argmin()
    guess, period = np.append(path[slowest], point.x[-1]), times[-1]
    with suppress(ComputationError):
        rest = _rest_near(steady, guess, along_parameter(len(guess)), scale)
        rates = steady.modes(rest, scale).values.real
        earlier, gap = (
            np.abs((each - rest[:-1]) / scale[:-1]).max(axis=1).min()
            for each in (earlier_path, path)
        )
        if rates.min() < 0 < rates.max() and gap < _NEAR:
            # The time spent at a saddle grows as the gap's logarithm. In a canard it does not.
            rate = 1 / (1 / rates[rates > 0].min() - 1 / rates[rates < 0].max())
            closing = earlier > gap * np.exp(min(rate * (period - curve.period(before.x)) / 4, 5))
            if rate * period > 1 and (closing or gap < _NEAR**3):
                return "saddle"
    with suppress(ComputationError):
        # Just ahead in the parameter, a steady state without a restoring force lies on the cycle.
        flow = np.append(path[slowest + 1] - path[slowest], 0.0)
        rest = _rest_near(steady, guess, flow, scale)
        shift, values = (rest - guess) / scale, steady.modes(rest, scale).values
        ahead = 0 < shift[-1] * np.sign(point.heading[-1]) < STALLED
        if ahead and np.abs(shift).max() < _NEAR and np.abs(values).min() * period < 1:
            return "saddle-node"
    return ""


def nears_hopf(curve: CycleCurve, point: Point) -> bool:
    """Whether the steady state within a small cycle changes its stability here, at its period."""
    (steady, scale), (times, path) = _steady_in(curve, point), _path(curve, point)
    centre, frequency = np.average(path[1:], 0, np.diff(times)), 2 * np.pi / times[-1]
    pinned, sides = along_parameter(len(scale)), []
    try:
        for shift in (-STALLED, 0.0, STALLED):
            value = np.clip(point.x[-1] + shift * scale[-1], curve.low, curve.high)
            rest = _rest_near(steady, np.append(centre, value), pinned, scale)
            sides.append(steady.modes(rest, scale))
    except ComputationError:
        if len(sides) < 2:
            return False
    in_tune = np.abs(sides[1].values / frequency - 1j).min() < _IN_TUNE
    return bool(in_tune) and len({each.unstable for each in sides}) > 1


def is_canard(curve: Curve, point: Point) -> bool:
    """Whether an unforced cycle changes while the parameter stands still."""
    stands = abs(point.heading[-1]) < FLAT * point.scale[-1]
    return bool(stands and isinstance(curve, CycleCurve) and not curve.forced)


def is_steep_canard(curve: Curve, point: Point, crossings: list[Crossing]) -> bool:
    """Whether it is so sensitive, too, that its multipliers cannot be trusted.

    A true crossing passes through the unit circle. One that is made of noise leaps over it.
    """
    if not (isinstance(curve, CycleCurve) and is_canard(curve, point)):
        return False
    leaps = any(abs(each.modes.growth[each.index]) > _WIDEST_LEAP for each in crossings)
    return leaps or curve.count(point.x) > _MOST_CANARD_NODES


def runs_away(curve: Curve, before: Point, point: Point) -> bool:
    """Whether a species is huge and grows on, while the parameter comes to a halt."""
    member = curve.unpack(point.x)[0]
    earlier, sizes = (curve.states(each.scale)[0] for each in (before, point))
    huge = sizes > _HUGE * member.stepper.sizes[member.coordinates.free]
    pace, last = (abs(each.heading[-1]) / each.scale[-1] for each in (point, before))
    halting = pace < _UPRIGHT and pace <= last + _UPRIGHT**2
    return bool(halting and (huge & (sizes > 1.01 * earlier)).any())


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
    x, heading = left.x + share * chord, left.heading + share * (right.heading - left.heading)
    x[-1] = left.x[-1] + share * before / 2
    collective = right.modes.is_collective(index)
    return Crossing(share, x, x, heading, right.modes, index, 0, "branch-point", collective, False)


def distance_to_halving(curve: CycleCurve, left: Point, right: Point) -> float | None:
    """If a cycle between two points is a shorter one twice, how far the left one is from that."""
    if curve.forced and round(curve.durations(left.x).sum()) % 2:
        return None

    def difference(point: Point) -> Array:
        member, segments = curve.segments(point.x)
        times = np.linspace(0, segments.period, 2 * _PHASES, endpoint=False)
        states = segments.states_at(member.stepper, times)[:, member.coordinates.free]
        return np.ravel((states[_PHASES:] - states[:_PHASES]) / curve.states(left.scale)[0])

    before, after = difference(left), difference(right)
    if before @ after > -0.5 * np.linalg.norm(before) * np.linalg.norm(after):
        return None
    chord = right.x - left.x
    share = np.linalg.norm(before) / np.linalg.norm(before - after)
    return float(share * np.sqrt(inner(chord, chord, left.scale, curve)))


def _steady_in(curve: CycleCurve, point: Point) -> tuple[SteadyCurve, Array]:
    scale = np.append(curve.states(point.scale)[0], point.scale[-1])
    return SteadyCurve(curve.family, curve.low, curve.high), scale


def _path(curve: CycleCurve, point: Point) -> tuple[Array, Array]:
    """Nearly even times, which crowd where a cycle lingers, and its free variables at them."""
    member, segments = curve.segments(point.x)
    runs = list(segments.grids(_SAMPLES))
    states = [segments.nodes[:1], *(member.guide.sample(*run)[1:] for run in runs)]
    times = np.concatenate([[0.0], *(each[1:] for _, each in runs)])
    return times, np.vstack(states)[:, member.coordinates.free]


def _rest_near(steady: SteadyCurve, guess: Array, normal: Array, scale: Array) -> Array:
    return correct(steady, guess, border(steady, guess, normal, scale), scale)
