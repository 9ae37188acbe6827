"""Find where modes cross between two points of a branch, and say what kind of crossing it is."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from efuq.bifurcation.corrector import Point, border, correct, heading_at
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.modes import Modes
from efuq.core.types import Array

_PRECISION = 1e-7  # Of the step.
_TOGETHER = 1e-4  # Of the growth gained over the step: modes this close cross as one.
_MOST_SINGLY = 8
_REAL = 1e-6
_MOST_HALVINGS = 30
FLAT = 1e-6
"""The parameter's sense is lost in noise where it covers less of the range in a unit of length."""


@dataclass(frozen=True, eq=False)
class Crossing:
    """`count` modes cross from `x` to `last_x`; the first is number `index`, of value `value`."""

    share: float  # Of the step.
    x: Array
    last_x: Array
    heading: Array
    modes: Modes
    index: int
    count: int
    kind: str
    collective: bool
    destabilising: bool

    @property
    def value(self) -> complex:
        """Of a pair, the one above the real axis."""
        value = self.modes.values[self.index]
        return complex(value.real, abs(value.imag))

    @property
    def size(self) -> int:
        """Conjugate modes count once, and so does a mode that only touches the boundary."""
        return max(1, self.count // 2 if self.kind in ("hopf", "torus") else self.count)


class Chord:
    """The curve between two points, by the share of the way along their chord."""

    def __init__(self, curve: Curve, left: Point, right: Point) -> None:
        self._curve, self._left, self._right = curve, left, right
        self._rows = border(curve, left.x, right.x - left.x, left.scale)
        self._known = {0.0: (left.x, left.modes), 1.0: (right.x, right.modes)}

    def crossings(self, halvings: int = _MOST_HALVINGS) -> list[Crossing]:
        """In order along the branch. Counting sees any number of modes that cross together."""
        if halvings and self._hides_crossings():
            left, right, (x, modes) = self._left, self._right, self._at(0.5)
            heading = heading_at(self._curve, x, right.x - left.x, left.scale)
            middle = replace(left, x=x, heading=heading, modes=modes)
            halves = Chord(self._curve, left, middle), Chord(self._curve, middle, right)
            return [each for half in halves for each in half.crossings(halvings - 1)]
        before, after = self._left.modes.unstable, self._right.modes.unstable
        # The k-th largest growth is continuous, and changes sign for each k between the counts.
        waiting = list(range(before, after) if after > before else range(before - 1, after - 1, -1))
        waiting = [each for each in waiting if not self._is_lost_in_noise(each)]
        found: list[Crossing] = []
        while waiting:
            crossing = self._locate(waiting, after > before)
            waiting = waiting[crossing.count :]
            if not crossing.collective and len(waiting) > _MOST_SINGLY:
                last = self._locate(waiting[::-1], after > before)
                if is_same_group(crossing, last) and self._all_in_bands():
                    crossing = replace(crossing, last_x=last.x, count=crossing.count + len(waiting))
                    waiting = []
            found.append(crossing)
        return sorted(found, key=lambda each: each.share)

    def _hides_crossings(self) -> bool:
        """Whether a multiplier has gone from above 1 to below -1, or back, which no count shows."""
        ends = self._left.modes, self._right.modes
        if self._curve.kind != "cycle" or ends[0].unstable != ends[1].unstable:
            return False
        before, after = (int(np.sum(each.values[: each.unstable].real < 0)) for each in ends)
        return bool((before - after) % 2)

    def _is_lost_in_noise(self, number: int) -> bool:
        """Whether the noise has changed by more than this mode, as where a species is huge."""
        ends = self._left.modes, self._right.modes
        if number >= min(len(each.growth) for each in ends):
            return False
        before, after = (each.growth[number] + each.noise for each in ends)
        return bool(abs(after - before) < abs(ends[1].noise - ends[0].noise))

    def _all_in_bands(self) -> bool:
        growing = max(self._left.modes, self._right.modes, key=lambda modes: modes.unstable)
        resting = min(self._left.modes, self._right.modes, key=lambda modes: modes.unstable)
        counts = [sum(map(each.is_collective, range(each.unstable))) for each in (growing, resting)]
        return counts[0] == counts[1]

    def _at(self, share: float) -> tuple[Array, Modes]:
        if share not in self._known:
            below = max(each for each in self._known if each < share)
            above = min(each for each in self._known if each > share)
            ends = self._known[below][0], self._known[above][0]
            guess = ends[0] + (share - below) / (above - below) * (ends[1] - ends[0])
            x = correct(self._curve, guess, self._rows, self._left.scale)
            self._known[share] = x, self._curve.modes(x, self._left.scale)
        return self._known[share]

    def _locate(self, numbers: list[int], destabilising: bool) -> Crossing:
        index = numbers[0]

        def growth(share: float) -> float:
            return float(self._at(share)[1].growth[index])

        shares = sorted(self._known)
        grown = [growth(each) > 0 for each in shares]
        first = grown.index(destabilising)
        share = brentq(
            growth, shares[first - 1], shares[first], xtol=_PRECISION, maxiter=40, disp=False
        )
        x, modes = self._at(share)
        gained = abs(growth(1.0) - growth(0.0))
        near = _TOGETHER * (min(gained, 1.0) if self._curve.kind == "cycle" else gained)
        value = modes.values[index]
        alike = (
            np.abs(np.abs(modes.values[numbers].imag) - abs(value.imag)) <= 1e-3 * abs(value) + near
        )
        together = (np.abs(modes.growth[numbers] - modes.growth[index]) <= near) & alike
        count = len(numbers) if together.all() else int(together.argmin())
        kind = self._kind(x, value, count, near)
        collective = any(map(modes.is_collective, numbers[: min(count, 2)]))
        heading = self._left.heading + share * (self._right.heading - self._left.heading)
        return Crossing(share, x, x, heading, modes, index, count, kind, collective, destabilising)

    def _kind(self, x: Array, value: complex, count: int, near: float) -> str:
        # Round-off turns a double real value into a pair that is barely complex.
        oscillating = abs(value.imag) > max(100 * near, _REAL * abs(value))
        turns = (x[-1] - self._left.x[-1]) * (self._right.x[-1] - x[-1]) < 0
        turns |= self._left.heading[-1] * self._right.heading[-1] < 0 and count == 1
        if self._curve.kind == "steady":
            return "hopf" if oscillating else "fold" if turns else "branch-point"
        if oscillating:
            return "torus"
        # In a canard the parameter is the same to all its digits, and a fold is the likeliest.
        turns |= all(abs(p.heading[-1]) < FLAT * p.scale[-1] for p in (self._left, self._right))
        return (
            "period-doubling" if value.real < 0 else "fold-of-cycles" if turns else "branch-point"
        )


def is_same_group(first: Crossing, second: Crossing) -> bool:
    """Whether two crossings are of similar cells, each in its own right."""
    return (
        not (first.collective or second.collective)
        and (first.kind, first.destabilising) == (second.kind, second.destabilising)
        and abs(first.value.imag - second.value.imag) <= 0.1 * abs(first.value.imag) + _REAL
    )
