"""The modes at a point of a branch, in one form for steady states and for cycles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from efuq.core.types import Array, Complexes
from efuq.results.band import Band


@dataclass(frozen=True, eq=False)
class Modes:
    """Eigenvalues, or multipliers across the cycle, with multiplicity and by falling `growth`.

    A mode is unstable if its growth is above 0, which already has the `noise` taken off.
    `is_collective` takes a mode's number, and so does `vector`, which is in the free variables.
    """

    values: Complexes
    growth: Array
    noise: float
    is_collective: Callable[[int], bool]
    vector: Callable[[int], Complexes]

    @classmethod
    def ranked(
        cls,
        values: Complexes,
        growth: Array,
        noise: float,
        is_collective: Callable[[int], bool],
        vector: Callable[[int], Complexes],
    ) -> Modes:
        """From modes in any order."""
        order = np.lexsort((-values.imag, -growth))
        return cls(
            values[order],
            growth[order] - noise,
            noise,
            lambda number: is_collective(order[number]),
            lambda number: vector(order[number]),
        )

    @property
    def unstable(self) -> int:
        """How many modes grow."""
        return int(np.count_nonzero(self.growth > 0))

    @property
    def neutral(self) -> int:
        """How many are seen neither to grow nor to decay."""
        return int(np.count_nonzero(np.abs(self.growth + self.noise) <= self.noise))


def spread_out(bands: tuple[Band, ...]) -> Complexes:
    """Each band's members, evenly between its edges. No band straddles the stability boundary."""
    members = (np.linspace(band.high, band.low, band.count) for band in bands)
    return np.concatenate([np.empty(0, complex), *members])
