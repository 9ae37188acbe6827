"""Whether a model's inputs repeat, with what period, and from when.

The formulas suggest periods, and the inputs' values decide between them. Before a period is taken
to be shorter than the formulas say, the inputs are also compared within each of their pulses.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache

import numpy as np
import sympy

from efuq.core.types import Array
from efuq.integration.inputs.extracting import TURNS, inputs_of
from efuq.integration.inputs.switching import Switching, Values, stops_in, switches_at
from modelspec import InputError
from modelspec.equations import Equations
from modelspec.symbols import TIME, names_in, symbol
from modelspec.values import evaluate

_FAR = 2.0**100  # By then, the bounded part of a function is lost beside its drift.
_LADDER = np.append(0.0, 2.0 ** np.arange(-40, 60, 0.25))
_PHASES = np.arange(1, 98) * (math.sqrt(5) - 1) / 2 % 1  # None falls on a switch.
_PRIMES = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61])
_LONGEST_COMMON = 64  # In multiples of the longest period that it is made of.
_LATEST = 4096  # Periods that an input may take to start repeating.
_COUNTS = np.round(2.0 ** np.arange(0, 13, 0.25))  # Of periods, up to beyond the latest.
_SAME = 1e-7  # Of an input's range.
_ROUNDED = 1e-3  # A given period may be this far from the exact one.
_SLOWEST_FADING = 1e3  # From a hundredth of the range to none of it, as a ratio of times.
_REMEDY = "Follow it with `efuq simulate`, or replace the input by a parameter."


@dataclass(frozen=True)
class Forcing:
    """From `onset` the rates repeat with `period`, or are constant if that is None.

    The onset is a whole number of periods.
    """

    period: float | None = None
    onset: float = 0.0


class Inputs:
    """What the formulas say of the inputs, whatever the values of the parameters `names`."""

    def __init__(self, equations: Equations) -> None:
        formulas = inputs_of(equations)
        self.names = sorted({name for each in formulas for name in names_in(each)})
        # Longer than any parameter's name, and so none of them.
        self.clock = " " + max(("t", *self.names), key=len)
        self.formulas = [self._on_clock(each) for each in formulas]
        walk = (node for each in formulas for node in sympy.postorder_traversal(each))
        nodes = [node for node in dict.fromkeys(walk) if node.has(TIME)]
        switches = [each for node in nodes for each in switches_at(node)]
        angles = [node.args[0] / TURNS[type(node)] for node in nodes if type(node) in TURNS]
        signs = [node.exp / 2 for node in nodes if node.is_Pow and node.base == -1]
        counters = [*angles, *signs, *(function for function, whole in switches if whole)]
        self.counters = [self._on_clock(each) for each in dict.fromkeys(counters)]
        """Each rises by 1 in a period of some part."""
        sums = [node for node in nodes if node.is_Add and not _only_turns(node, formulas)]
        crossings = [*sums, *(function for function, whole in switches if not whole)]
        self.crossings = [self._on_clock(each) for each in dict.fromkeys(crossings)]
        """Where one of these last changes its sign, something may happen for the last time."""
        self._nodes = nodes

    def _on_clock(self, formula: sympy.Expr) -> sympy.Expr:
        return formula.xreplace({TIME: symbol(self.clock)})

    @cached_property
    def stops(self) -> tuple[list[tuple[sympy.Expr, bool]], list[sympy.Expr]]:
        """The switches and heights, with time counted from the value of `clock`."""
        switches, heights = stops_in(self._nodes, {TIME, *map(symbol, self.names)})
        later = {TIME: TIME + symbol(self.clock)}
        return (
            [(function.xreplace(later), whole) for function, whole in switches],
            [each.xreplace(later) for each in heights],
        )


def _only_turns(node: sympy.Expr, formulas: tuple[sympy.Expr, ...]) -> bool:
    """Whether a sum serves only within angles, so that its zero is just a phase."""

    def is_bare(within: sympy.Basic) -> bool:
        return within == node or (type(within) not in TURNS and any(map(is_bare, within.args)))

    return not any(map(is_bare, formulas))


_inputs = lru_cache(maxsize=16)(Inputs)


def input_names(equations: Equations) -> list[str]:
    """The parameters that shape the inputs."""
    return _inputs(equations).names


def forcing_of(equations: Equations, values: Values, given: float | None = None) -> Forcing:
    """How the rates go on in the end. `values` may hold arrays over a few cells.

    Raises `InputError` if they neither repeat nor become constant, or not with the `given` period.
    """
    inputs = _inputs(equations)
    return _forcing(inputs, tuple(tuple(np.ravel(values[name])) for name in inputs.names), given)


@lru_cache(maxsize=64)
def _forcing(inputs: Inputs, values: tuple[tuple[float, ...], ...], given: float | None) -> Forcing:
    with np.errstate(all="ignore"):
        course = _Course(inputs, dict(zip(inputs.names, map(np.array, values), strict=True)))
        return course.forcing(given)


class _Course:
    """The inputs of a few cells."""

    def __init__(self, inputs: Inputs, values: dict[str, Array]) -> None:
        self._inputs, self._values = inputs, values
        self._cells = max(map(len, values.values()), default=1)
        self._landmarks = np.unique([0.0, *(t for f in inputs.crossings for t in self._zeros(f))])

    def forcing(self, given: float | None) -> Forcing:
        periods, uneven = self._periods()
        common = _common_periods(periods)
        if all(self._is_flat(each) for each in common):
            return Forcing(None, self._constant_from(common))
        if uneven:
            raise InputError(
                f"The forcing period differs between the cells, as {', '.join(uneven)} varies, so "
                f"they have no period in common. Set it, or compare its values with `efuq sweep`."
            )
        for whole in common:
            pulses = cache(lambda whole=whole: self._within_pulses(whole))
            others = [each for each in common if each != whole]
            if self._repeats(whole, whole * _PHASES) and all(
                self._repeats(whole, self._within_pulses(each)) for each in others
            ):
                period = _as_given(self._shortest(whole, pulses), given)
                return Forcing(period, self._repeating_from(period))
        if len(common) > 1:
            listed = " and ".join(f"{each:.9g}" for each in common)
            raise InputError(
                f"The inputs have the incommensurate periods {listed}, so the rates never repeat. "
                "Give them a ratio of small whole numbers, or use `efuq simulate`."
            )
        raise _aperiodic()

    def _at(self, formula: sympy.Expr, times: Array) -> Array:
        """Its values (times, cells)."""
        found = evaluate(formula, {**self._values, self._inputs.clock: times.reshape(-1, 1)})
        return np.broadcast_to(found, (times.size, self._cells))

    def _levels(self, times: Array) -> Array:
        """The inputs' values (times, inputs * cells)."""
        columns = [self._at(each, times) for each in self._inputs.formulas]
        return np.hstack([np.empty((times.size, 0)), *columns])

    def _drift(self, formula: sympy.Expr) -> Array:
        """Each cell's slope in the long run; 0 where there is none."""
        times = _FAR * np.array([1, math.e, math.pi])
        slopes = self._at(formula, times) / times[:, None]
        return np.where(np.ptp(slopes, axis=0) < 1e-12 * np.abs(slopes[0]), slopes[0], 0.0)

    def _periods(self) -> tuple[list[float], list[str]]:
        """Those that the formulas suggest, and the names that make some differ between cells."""
        periods, uneven = set[float](), set[str]()
        for counter in self._inputs.counters:
            speeds = np.abs(self._drift(counter))
            periods.update(_tidy(1 / each) for each in speeds[speeds > 0])
            if np.ptp(speeds) > 1e-12 * speeds.max():
                names = names_in(counter) & self._values.keys()
                uneven.update(repr(name) for name in names if np.ptp(self._values[name]))
        # What is left of a drift that cancels is rounding.
        return [each for each in periods if each < 1e12 * min(periods)], sorted(uneven)

    def _zeros(self, formula: sympy.Expr) -> list[float]:
        """When a function that drifts away takes its final sign, in each cell."""
        zeros, drift = [], np.sign(self._drift(formula))
        for cell in np.flatnonzero(drift):
            times = _LADDER
            for _ in range(5):
                before = np.flatnonzero(drift[cell] * self._at(formula, times)[:, cell] < 0)
                if not len(before) or before[-1] + 1 == len(times):
                    break
                times = np.linspace(times[before[-1]], times[before[-1] + 1], 257)
            else:
                zeros.append(float(times[-1]))
        return zeros

    def _late(self, period: float) -> float:
        """A whole number of periods by which all that passes has passed."""
        return period * (math.ceil(self._landmarks[-1] / period) + 2 * _LATEST)

    def _within_pulses(self, period: float) -> Array:
        """Phases, as times, with one between any two switches and one in every smooth pulse."""
        own = {name: x if len(x) > 1 else float(x[0]) for name, x in self._values.items()}
        values = {**own, self._inputs.clock: self._late(period)}
        stops = Switching(*self._inputs.stops, values).between(0.0, period)
        edges = np.unique([0.0, *stops.mean(axis=1), period])
        wide = np.diff(edges) > 1e-9 * period
        between = (edges[:-1] + np.diff(edges) / math.e)[wide]
        return np.concatenate([period * _PHASES, between, stops[stops[:, 0] == stops[:, 1], 0]])

    def _is_flat(self, period: float) -> bool:
        """Whether nothing is left in the end of the parts that have this period."""
        late = self._late(period)
        return _is_level(self._levels(late + period * _PHASES)) and _is_level(
            self._levels(late + self._within_pulses(period))
        )

    def _repeats(self, shift: float, phases: Array) -> bool:
        return bool(self._repeat_after(np.array([shift]), self._late(shift) + phases)[0])

    def _repeat_after(self, shifts: Array, times: Array) -> np.ndarray:
        levels = self._levels(np.append(0.0, shifts)[:, None] + times)
        first, *later = levels.reshape(len(shifts) + 1, len(times), -1)
        return np.asarray((np.abs(np.array(later) - first) <= _tolerance(first)).all(axis=(1, 2)))

    def _shortest(self, whole: float, pulses: Callable[[], Array]) -> float:
        """A square of a sine, for one, repeats sooner than its formula says."""
        period, late = whole, self._late(whole)
        while period > whole / _LATEST:
            shorter = period / _PRIMES
            shorter = shorter[self._repeat_after(shorter, late + whole * _PHASES)]
            if len(shorter):
                shorter = shorter[self._repeat_after(shorter, late + pulses())]
            if not len(shorter):
                break
            period = _tidy(shorter[0])
        return period

    def _early_times(self, periods: list[float]) -> Array:
        """Times between all the landmarks, at every distance after each, and within pulses."""
        marks = self._landmarks
        between = marks[:-1, None] + np.diff(marks)[:, None] * _PHASES
        parts = [between, marks[:, None] + _LADDER[1:] / math.e + 1e-9 * marks[:, None]]
        for period in periods:
            counts = np.append(np.floor(marks / period)[:, None] + [-1, 0, 1], _COUNTS)
            starts = period * np.unique(counts[counts >= 0])
            parts.append(starts[:, None] + self._within_pulses(period))
        return np.unique(np.concatenate([each.ravel() for each in parts]))

    def _repeating_from(self, period: float) -> float:
        late = self._late(period)
        times = self._early_times([period])
        # Just after a switch, the rounding of a late time could fall on its other side.
        clear = np.abs(times[:, None] - self._landmarks).min(axis=1) > 1e-9 * late
        times = times[clear & (times < late)]
        final = self._levels(late + times % period)
        differs = ~(np.abs(self._levels(times) - final) <= _tolerance(final)).all(axis=1)
        onset = period * math.ceil(self._after(times, np.asarray(differs)) / period - 1e-6)
        _require_soon(onset, period)
        return onset

    def _constant_from(self, scales: list[float]) -> float:
        times = self._early_times(scales)
        levels = self._levels(times)
        # A quotient of powers or of exponentials overflows long after it has settled.
        last = np.flatnonzero(np.isfinite(levels).all(axis=1)).max(initial=0) + 1
        times, levels = times[:last], levels[:last]
        distance, tolerance = np.abs(levels - levels[-1]), _tolerance(levels, _SAME / 1e3)
        onset = self._after(times, ~(distance <= tolerance).all(axis=1))
        mostly = self._after(times, (distance > np.ptp(levels, axis=0) / 100).any(axis=1))
        if onset > _SLOWEST_FADING * mostly > 0 or onset > times[-1] / 2:
            raise _aperiodic()
        _require_soon(onset, min(scales, default=np.inf))
        return onset

    def _after(self, times: Array, marked: np.ndarray) -> float:
        """The time or landmark that follows the last marked time."""
        if not marked.any():
            return 0.0
        later = np.append(times, self._landmarks)
        return float(later[later > times[marked][-1]].min(initial=2 * times[-1]))


def _require_soon(onset: float, period: float) -> None:
    if onset > _LATEST * period:
        raise InputError(
            f"The rates depend on time, and take their final course only after more than "
            f"{_LATEST} periods of {period:.9g}. {_REMEDY}"
        )


def _tolerance(levels: Array, share: float = _SAME) -> Array:
    return np.asarray(share * np.ptp(levels, axis=0) + 1e-14 * np.abs(levels).max(axis=0))


def _is_level(levels: Array) -> bool:
    return bool((np.ptp(levels, axis=0) <= _tolerance(levels, 0.0)).all())


def _tidy(period: float) -> float:
    """24, where rounding has made 24.000000000000004 of it."""
    short = float(f"{period:.9g}")
    return short if abs(short - period) < 1e-15 * period else float(period)


def _common_periods(periods: list[float]) -> list[float]:
    """The least common multiple of each set of commensurate periods."""
    sets: list[tuple[float, int]] = []
    for period in sorted(periods, reverse=True):
        for place, (longest, multiple) in enumerate(sets):
            ratio = Fraction(longest / period).limit_denominator(_LONGEST_COMMON)
            joint = math.lcm(multiple, ratio.denominator)
            if abs(ratio * period / longest - 1) < 1e-12 and joint <= _LONGEST_COMMON:
                sets[place] = longest, joint
                break
        else:
            sets.append((period, 1))
    return sorted(_tidy(longest * multiple) for longest, multiple in sets)


def _as_given(period: float, given: float | None) -> float:
    """The multiple of the period that the user means."""
    if given is None:
        return period
    multiple = round(given / period) * period
    if abs(given - multiple) > _ROUNDED * given:
        raise InputError(
            f"The rates do not repeat after the forcing period {given:.9g} that was given, but "
            f"after {period:.9g}. Leave out --forcing-period."
        )
    return multiple


def _aperiodic() -> InputError:
    return InputError(
        f"The rates depend on time, and neither repeat nor become constant, so there is no steady "
        f"state or cycle. {_REMEDY}"
    )
