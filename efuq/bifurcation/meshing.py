"""Where on a cycle its nodes lie.

Newton's method needs runs that answer nearly linearly to errors in their nodes and durations. So
no run should magnify a deviation much, nor be long and end within a spike.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from efuq.bifurcation.corrector import Point, along_parameter, border, correct, start_point
from efuq.bifurcation.curve import LARGEST_DENSE_NEWTON, Curve
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.core.types import Array, Indices
from efuq.dynamics.segments import Segments

# A run's price is 1 plus its strain over one of these. Nodes are dear where matrices are too large.
_BEARABLE, _BEARABLE_IF_LARGE = 30.0, 300.0
_MANY_NODES = 20
_WORTH_CHANGING = 0.75  # The share of the price that may remain.
_PIECES, _PIECES_IF_LARGE, _FEWEST_IN_A_RUN = 48, 12, 4
_HUGE = 1e30
_NUDGE = 1e-5


def is_strained(curve: Curve, point: Point) -> bool:
    """Whether a cycle's nodes are worth a look, although its last step succeeded."""
    if not isinstance(curve, CycleCurve):
        return False
    return curve.count(point.x) > 1 or bool((point.modes.growth > np.log(_BEARABLE)).any())


def remeshed(curve: CycleCurve, point: Point) -> Point | None:
    """The same point with nodes that are clearly better, if there are any."""
    places = _better_places(curve, point)
    if places is None:
        return None
    x, least = _with_nodes_at(curve, point.x, places), curve.states(point.scale)[0]
    scale = curve.joined(np.tile(least, len(places)), curve.durations(x), point.scale[-1])
    sense = _heading_with_nodes_at(curve, point.x, point.heading, places, x, scale)
    normal = along_parameter(len(x)) if x[-1] in (curve.low, curve.high) else sense
    x = correct(curve, x, border(curve, x, normal, scale), scale)
    moved = start_point(curve, x, sense, least)
    return moved if moved.modes.unstable == point.modes.unstable else None


def _better_places(curve: CycleCurve, point: Point) -> Array | None:
    """Nodes that are clearly better, as places: the number of a run, plus the share of it."""
    (member, segments), scale = curve.segments(point.x), point.scale
    is_small = curve.variables <= LARGEST_DENSE_NEWTON
    stepper, coordinates = member.guide.loosened(1e-7), curve.scaled(member, scale)
    fine = segments.divided(
        member.guide, _PIECES if is_small else _PIECES_IF_LARGE, _FEWEST_IN_A_RUN
    )
    flows = coordinates.reduce(np.array([stepper.slope(node, start) for node, start, _ in fine]))
    blocks = fine.blocks(stepper, coordinates) if is_small else None

    def carry(piece: int, rows: Array) -> Array:
        if blocks is None:
            return fine.images(stepper, coordinates, piece, rows)
        return np.asarray(rows @ blocks[piece].T)

    strain = _magnifications(fine, flows, carry, probes=1 + is_small)
    if not curve.forced:
        speeds = np.abs(flows).max(axis=1) / min(point.amplitude, 1.0)
        ends = np.arange(len(fine))[:, None] + np.arange(1, len(fine) + 1)
        times = np.append(fine.times[:-1], fine.times[:-1] + fine.period)
        strain = np.maximum(
            strain, speeds[ends % len(fine)] * (times[ends] - times[: len(fine), None])
        )
    places = np.interp(fine.times[:-1], segments.times, np.arange(len(segments) + 1))
    if len(segments) > 1:
        strain = np.maximum(strain, _unseen_changes(curve, point, places, flows))
    bearable = _BEARABLE if is_small else _BEARABLE_IF_LARGE
    prices = 1 + strain / (bearable * max(1.0, len(segments) / _MANY_NODES) ** 2)
    chosen = _cheapest_round(prices, 0 if curve.forced else None)
    present = np.searchsorted(fine.times, segments.times[:-1])
    if _price(prices, chosen) > _WORTH_CHANGING * _price(prices, present):
        return None
    return np.asarray(places[chosen])


def _unseen_changes(curve: CycleCurve, point: Point, places: Array, flows: Array) -> Array:
    """Entry (a, k): by how much more the branch changes a run's path than its two ends.

    Where no node sees what changes, the branch seems to have a cusp, and steps may turn back.
    """
    nudge = _nudge_within(curve, point.x, point.heading)
    here, there = (
        curve.states(_with_nodes_at(curve, point.x + each * point.heading, places))
        for each in (0.0, nudge)
    )
    changes = (there - here) / curve.states(point.scale)[0]
    if not curve.forced:
        shifts = (changes * flows).sum(axis=1) / np.maximum(np.square(flows).sum(axis=1), 1e-300)
        changes -= shifts[:, None] * flows
    moves, count = np.abs(changes).max(axis=1), len(places)
    passed = moves[(np.arange(count)[:, None] + np.arange(1, count + 1)) % count]
    seen = np.maximum(np.maximum(moves[:, None], passed), max(moves.max() / _BEARABLE, abs(nudge)))
    return np.asarray(_BEARABLE / 3 * (np.maximum.accumulate(passed, axis=1) / seen - 1))


def _nudge_within(curve: CycleCurve, x: Array, heading: Array) -> float:
    return _NUDGE if curve.low <= x[-1] + _NUDGE * heading[-1] <= curve.high else -_NUDGE


def _with_nodes_at(curve: CycleCurve, x: Array, places: Array) -> Array:
    """The unknowns of the same cycle, with nodes at these rising places."""
    member, segments = curve.segments(x)
    times = np.interp(places, np.arange(len(segments) + 1), segments.times)
    states = segments.states_at(member.stepper, times)[:, member.coordinates.free]
    durations = np.diff(times, append=times[0] + segments.period) / curve.time_unit(x[-1])
    return curve.joined(states, durations, x[-1])


def _heading_with_nodes_at(
    curve: CycleCurve, x: Array, heading: Array, places: Array, new: Array, scale: Array
) -> Array:
    """Roughly the `heading` at `x`, in the unknowns `new` and their `scale`."""
    nudge = _nudge_within(curve, x, heading)
    change = (_with_nodes_at(curve, x + nudge * heading, places) - new) / nudge / scale
    slides = curve.conditions(new, scale)
    change -= np.linalg.lstsq(slides @ slides.T, slides @ change)[0] @ slides
    return np.asarray(change * scale)


def _magnifications(
    fine: Segments, flows: Array, carry: Callable[[int, Array], Array], probes: int
) -> Array:
    """Entry (a, k): how much a run over k + 1 pieces from node a magnifies an error.

    On the way a mere shift in time does no harm, however fast the state moves there.
    """
    count, size = flows.shape
    starts = np.random.default_rng(0).uniform(-1, 1, (count, probes, size))
    deviations = starts / np.abs(starts).max(axis=2, keepdims=True)
    table, passed = np.zeros((count, count)), np.zeros(count)
    for piece in range(2 * count - 1):
        running = np.arange(max(0, piece - count + 1), min(piece + 1, count))
        moved = carry(piece % count, deviations[running].reshape(-1, size))
        whole, flow = np.abs(moved).max(axis=1), flows[(piece + 1) % count]
        shift = moved @ flow / max(flow @ flow, 1e-300)
        across = np.abs(moved - shift[:, None] * flow).max(axis=1)
        harm = np.maximum(across, np.minimum(whole, np.abs(shift) / fine.period))
        passed[running] = np.maximum(passed[running], harm.reshape(-1, probes).max(axis=1))
        table[running, piece - running] = np.maximum(
            passed[running], whole.reshape(-1, probes).max(axis=1)
        )
        moved /= np.maximum(whole / _HUGE, 1.0)[:, None]
        deviations[running] = moved.reshape(-1, probes, size)
    table = np.nan_to_num(table, nan=_HUGE)
    # Errors also arise on the way, after a deviation at the node has died out.
    for length in range(1, count):
        table[:, length] = np.maximum(table[:, length], np.roll(table[:, length - 1], -1))
    return table


def _cheapest_round(prices: Array, first: int | None) -> Indices:
    """The rising nodes of a cheap way round. It includes `first`, if that is given."""
    count = len(prices)
    if first is None:
        # The cheapest way round from any node soon falls in with the cheapest of all.
        trial = _cheapest_round(prices, int(prices[:, -1].argmin()))
        rounds = [trial, _cheapest_round(prices, int(trial[len(trial) // 2]))]
        return min(rounds, key=lambda each: _price(prices, each))
    best, before = np.append(0.0, np.full(count, np.inf)), np.zeros(count + 1, int)
    for done in range(count):
        offers = best[done] + prices[(first + done) % count, : count - done]
        cheaper = done + 1 + np.flatnonzero(offers < best[done + 1 :])
        best[cheaper], before[cheaper] = offers[cheaper - done - 1], done
    nodes = [before[count]]
    while nodes[-1]:
        nodes.append(before[nodes[-1]])
    return np.sort((first + np.array(nodes)) % count)


def _price(prices: Array, nodes: Indices) -> float:
    return float(prices[nodes, np.diff(nodes, append=nodes[0] + len(prices)) - 1].sum())
