"""The times at which inputs switch, or pulse. A run stops at each."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
import sympy
from sympy.core.relational import Relational

from efuq.core.types import Array
from efuq.integration.inputs.pulses import pulse_stops
from efuq.integration.inputs.shapes import heights_at
from modelspec import InputError
from modelspec.equations import Equations
from modelspec.symbols import TIME, names_in, symbol
from modelspec.values import evaluate

Values = Mapping[str, "float | Array"]

_FIRST_GRID, _FINEST_GRID = 64, 1 << 22
_MOST_STOPS = 1_000_000
_BISECTIONS = 64
# The compiled rates may round differently, so the switch is bracketed with this much room.
_ROOM = 32 * np.finfo(float).eps
_SEARCHES_KEPT, _MOST_KEPT = 256, 10_000  # The second counts the stops or cells of one search.

_searched: dict[tuple[object, ...], Array] = {}


def switching_of(equations: Equations, values: Values) -> Switching | None:
    """The stops of the cells that have these values, or None if no input can need any."""
    if not equations.uses_time:
        return None
    known = {TIME, *equations.parameters}
    switches, heights = stops_in(dict.fromkeys(_nodes(equations, known)), known)
    return Switching(switches, heights, values) if switches or heights else None


def stops_in(
    nodes: Collection[sympy.Basic], known: set[sympy.Symbol]
) -> tuple[list[tuple[sympy.Expr, bool]], list[sympy.Expr]]:
    """The switches and the heights of these parts of the rates, as `Switching` takes them."""
    switches = dict.fromkeys(
        (function, whole)
        for node in nodes
        for function, whole in switches_at(node)
        if TIME in function.free_symbols and function.free_symbols <= known
    )
    heights = dict.fromkeys(each for node in nodes for each in heights_at(node, known))
    return list(switches), list(heights)


def _nodes(equations: Equations, known: set[sympy.Symbol]) -> Iterator[sympy.Basic]:
    """Every part of every rate, innermost first, with what follows from `known` written out."""
    inputs: dict[sympy.Symbol, sympy.Expr] = {}
    others = (*equations.species_rates, *equations.shared_terms, *equations.field_terms)
    for name, body in (*equations.definitions, *((None, each) for each in others)):
        expression = body.xreplace(inputs)
        if name is not None and expression.free_symbols <= known:
            inputs[name] = expression
        yield from sympy.postorder_traversal(expression)


def switches_at(node: sympy.Basic) -> list[tuple[sympy.Expr, bool]]:
    if isinstance(node, Relational):
        sides = all(isinstance(side, sympy.Expr) for side in node.args)
        return [(node.lhs - node.rhs, False)] if sides else []
    if isinstance(node, sympy.floor | sympy.ceiling | sympy.frac):
        return [(node.args[0], True)]
    if isinstance(node, sympy.Mod):
        return [(node.args[0] / node.args[1], True)]
    if isinstance(node, sympy.Heaviside | sympy.sign | sympy.Abs):
        return [(node.args[0], False)]
    if isinstance(node, sympy.Min | sympy.Max):
        return [(a - b, False) for i, a in enumerate(node.args) for b in node.args[:i]]
    return []


class Switching:
    """Finds the stops of one population. `values` holds its parameters, perhaps one per cell.

    `switches` are functions of time and parameters, innermost first. One that is marked True
    switches at each whole value, and any other at each zero. `heights` peak at smooth pulses.
    """

    def __init__(
        self,
        switches: Sequence[tuple[sympy.Expr, bool]],
        heights: Sequence[sympy.Expr],
        values: Values,
    ) -> None:
        self._switches = switches
        self._heights = heights
        self._values = values
        self._horizons: dict[int, Array] = {}

    def between(self, start: float, end: float) -> Array:
        """Rising pairs (just before, just after) of the switches that may touch this interval."""
        if start == end:
            return np.empty((0, 2))
        # Searched over horizons that double, so that many short runs share one search.
        power = int(np.ceil(np.log2(max(abs(start), abs(end), 1e-300))))
        key = 2 * power + (start < 0)
        if key not in self._horizons:
            self._horizons[key] = self._shared(-(2.0**power) if start < 0 else 0.0, 2.0**power)
        stops = self._horizons[key]
        return stops[
            np.searchsorted(stops[:, 1], start) : np.searchsorted(stops[:, 0], end, "right")
        ]

    def _shared(self, start: float, end: float) -> Array:
        """A search costs more than most runs, and a cycle or a sweep has many steppers alike."""
        formulas = (*(function for function, _ in self._switches), *self._heights)
        names = sorted({name for each in formulas for name in names_in(each)})
        values = [np.asarray(self._values[name], float) for name in names]
        if any(each.size > _MOST_KEPT for each in values):
            return self._search(start, end)
        key = (*self._switches, *self._heights, *(each.tobytes() for each in values), start, end)
        if (stops := _searched.get(key)) is None:
            stops = self._search(start, end)
            if len(_searched) >= _SEARCHES_KEPT:
                _searched.clear()
            if len(stops) <= _MOST_KEPT:
                _searched[key] = stops
        return stops

    def _search(self, start: float, end: float) -> Array:
        stops = np.empty((0, 2))
        for function, whole in self._switches:
            found = [
                _switching_times(function, whole, values, stops, start, end)
                for values in self._distinct(function)
            ]
            stops = _merged(np.concatenate([stops, *found]))
        pulses = pulse_stops(self._heights, self._values, start, end)
        return _merged(np.concatenate([stops, np.column_stack([pulses, pulses])]))

    def _distinct(self, function: sympy.Expr) -> list[dict[str, float]]:
        """The different sets of values that the cells give to the function's parameters."""
        names = sorted(names_in(function))
        table = np.column_stack(np.broadcast_arrays(0.0, *(self._values[name] for name in names)))
        return [dict(zip(names, row[1:], strict=True)) for row in np.unique(table, axis=0)]


def _switching_times(
    function: sympy.Expr, whole: bool, values: Values, stops: Array, start: float, end: float
) -> Array:
    """Brackets of one switch. Between `stops` the function is smooth."""
    # Longer than any parameter's name, and so none of them.
    clock = " " + max(("t", *values), key=len)
    body = function.xreplace({TIME: symbol(clock)})

    def at(times: Array) -> Array:
        return np.broadcast_to(evaluate(body, {**values, clock: times}), times.shape)

    def level(times: Array) -> Array:
        return np.nan_to_num(np.floor(at(times)) if whole else np.sign(at(times)))

    grid = np.union1d([start, end], stops[(stops > start) & (stops < end)])
    if not _is_straight(at, grid):
        grid = np.union1d(grid, _turning_points(at, start, end))
    return _changes(level, grid)


def _is_straight(at: Callable[[Array], Array], grid: Array) -> bool:
    """Whether the function is linear between the points, as most inputs are."""
    wide = np.diff(grid) > 4 * _ROOM * np.abs(grid[1:])
    low, high = grid[:-1][wide], grid[1:][wide]
    a, b, c, d = (
        at(low + (high - low) * share)
        for share in (0.1, 0.1 + 0.8 / math.e, 0.1 + 0.8 / np.sqrt(2), 0.9)
    )
    bend = np.abs(a + (d - a) / math.e - b) + np.abs(a + (d - a) / np.sqrt(2) - c)
    return bool(np.all(bend < 1e-9 * np.abs(d - a)))


def _turning_points(at: Callable[[Array], Array], start: float, end: float) -> Array:
    """A grid, and the extremes on it, between which the function only rises or only falls."""
    points, turns = _FIRST_GRID, -1
    while True:
        grid = np.linspace(start, end, points + 1)
        slopes = np.sign(np.diff(at(grid)))
        places = np.flatnonzero(slopes[:-1] * slopes[1:] < 0)
        if points >= _FINEST_GRID or (points > 4096 and len(places) == turns < points / 16):
            break
        points, turns = 4 * points + 1, len(places)
    low, high, sense = grid[places], grid[places + 2], slopes[places]
    for _ in range(_BISECTIONS if len(places) else 0):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        later = sense * at(left) < sense * at(right)
        low, high = np.where(later, left, low), np.where(later, high, right)
    return np.union1d(grid, low)


def _changes(level: Callable[[Array], Array], grid: Array) -> Array:
    """Bisect every interval whose ends differ in level, keeping each half that does."""
    low, high = grid[:-1], grid[1:]
    below, above = level(low), level(high)
    finest, found = 1e-30 * (grid[-1] - grid[0]), []
    while len(low):
        differ = below != above
        narrow = high - low <= np.maximum(_ROOM / 8 * np.abs(high), finest)
        found.append(np.column_stack([low, high])[differ & narrow])
        low, high, below, above = (each[differ & ~narrow] for each in (low, high, below, above))
        if len(low) > _MOST_STOPS:
            raise InputError(
                f"An input switches more than {_MOST_STOPS} times. Shorten the run, or replace "
                "the input by its average."
            )
        middle = (low + high) / 2
        between = level(middle)
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        below, above = np.concatenate([below, between]), np.concatenate([between, above])
    brackets = np.concatenate(found)
    return brackets + _ROOM * np.abs(brackets) * [-1, 1]


def _merged(brackets: Array) -> Array:
    """Sorted, with those that overlap joined."""
    if not len(brackets):
        return brackets
    low, high = brackets[np.argsort(brackets[:, 0])].T
    high = np.maximum.accumulate(high)
    opens = np.append(True, low[1:] > high[:-1])
    return np.column_stack([low[opens], high[np.append(opens[1:], True)]])
