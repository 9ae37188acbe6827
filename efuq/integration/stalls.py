"""Notice a run that chatters on a switch, or whose steps get nowhere. No clock is consulted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from efuq.core.types import Array

Slope = Callable[[float, Array], Array]

REVIEW_EVERY = 500  # Attempted steps.
_LONGEST_WAIT = 16  # Reviews between two looks for a switch.
_REACHES = (8.0, 512.0)  # How many steps ahead a switch is looked for.
_BISECTIONS = 40
_POLE = 1e6  # x/(K + x) has one at -K, which a straight line reaches and the flow does not.
_NEGLIGIBLE = 1e-3  # Of a variable's size, in `_STILL_REVIEWS` reviews.
_STILL_REVIEWS = 10
_HOPELESS = 1e9  # Attempts still to go.


@dataclass(frozen=True, eq=False)
class Chatter:
    """Two times and states next to each other, from each of which the flow leads to the other.

    The rate of entry `index` jumps between them, from one of `rates` to the other.
    """

    index: int
    sides: tuple[tuple[float, Array], ...]
    rates: tuple[float, float]


class StalledError(Exception):
    """The arguments: time, state, mean step, and the `Chatter` if that is the cause."""


class Watch:
    """Reviews one run. It may chatter on if that takes at most `affordable` more attempts."""

    def __init__(
        self, slope: Slope, rtol: float, atol: Array, start: float, end: float, affordable: float
    ) -> None:
        self._slope, self._rtol, self._atol = slope, rtol, atol
        self._time, self._end, self._affordable = start, end, affordable
        self._still = self._wait = self._waited = 0
        self._suspected = False
        self._anchor: Array | float = np.inf
        self._reach: Array | float = 0.0

    def review(self, time: float, state: Array) -> bool:
        """Raise `StalledError`, or return False for the run to go on."""
        step = max(time - self._time, float(np.spacing(abs(time)))) / REVIEW_EVERY
        self._time, self._waited, left = time, self._waited + 1, self._end - time
        self._reach = np.maximum(self._reach, np.abs(state))
        if left > self._affordable * step and self._waited > self._wait:
            chatter = find_chatter(self._slope, self._rtol, self._atol, time, state, step)
            # Once might be a switch that lies ahead, and that the trajectory turns away from.
            if chatter and self._suspected:
                raise StalledError(time, state, step, chatter)
            self._suspected, self._waited = chatter is not None, 0
            self._wait = 0 if chatter else min(self._wait + 1, _LONGEST_WAIT)
        if left <= _HOPELESS * step:
            self._anchor = np.inf
        elif self._stays(state):
            chatter = find_chatter(self._slope, self._rtol, self._atol, time, state, step)
            raise StalledError(time, state, step, chatter)
        return False

    def _stays(self, state: Array) -> bool:
        allowed = _NEGLIGIBLE * (self._reach + self._atol / self._rtol)
        if np.any(np.abs(state - self._anchor) > allowed):
            self._anchor, self._still = state, 0
        self._still += 1
        return self._still > _STILL_REVIEWS


def find_chatter(
    slope: Slope, rtol: float, atol: Array, time: float, state: Array, step: float
) -> Chatter | None:
    """A jump in a rate within some steps of `state`, towards which both its sides flow."""
    with np.errstate(all="ignore"):
        tolerance = atol + rtol * np.abs(state)
        for reach in _REACHES:
            jump = _jump_ahead(slope, tolerance, time, state, reach * step)
            if jump and _flows_back(slope, jump, step):
                return jump
    return None


def _jump_ahead(
    slope: Slope, tolerance: Array, time: float, state: Array, span: float
) -> Chatter | None:
    """Bisect along the slope. A smooth difference halves with the interval, and a jump stays."""
    direction = slope(time, state)

    def point(ahead: float) -> tuple[float, Array]:
        return time + ahead, state + ahead * direction

    far = slope(*point(span))
    index = int(np.argmax(np.nan_to_num(np.abs(far - direction) / tolerance)))
    low, high, before, after = 0.0, span, direction[index], far[index]
    whole = abs(after - before)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rate = slope(*point(middle))[index]
        if abs(rate - before) < abs(rate - after):
            low, before = middle, rate
        else:
            high, after = middle, rate
        if not whole / 4 < abs(after - before) < _POLE * whole:
            return None
    return Chatter(index, (point(low), point(high)), (float(before), float(after)))


def _flows_back(slope: Slope, jump: Chatter, step: float) -> bool:
    time, state = jump.sides[1]
    rate = slope(time + step, state + step * slope(time, state))[jump.index]
    return bool(abs(rate - jump.rates[0]) < abs(jump.rates[1] - jump.rates[0]) / 4)
