"""The sizes against which an expansion's errors are measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from efuq.core.types import Array
from efuq.steppers.protocol import TimeStepper

# A species that stays within this many times atol is integration noise, and has no shape to fit.
_NOISE_FLOOR = 1e4
_SPREADS = 10


@dataclass(frozen=True, eq=False)
class Scales:
    """Each species' largest value and largest spread between cells, with shape (species, 1)."""

    size: Array
    spread: Array
    rtol: float
    atol: Array

    @classmethod
    def of(cls, cells: TimeStepper, states: Array) -> Scales:
        """Those of these states of the cells."""
        rows = cells.layout.split(np.atleast_2d(states))[0]
        weights = positive_shares(cells.layout.mean_weights)
        size = np.maximum(rows.max(axis=(0, 2)), -rows.min(axis=(0, 2)))
        spread = root_mean_square(rows - (rows @ weights)[..., None], weights).max(axis=0)
        atol = cells.layout.split(cells.atol)[0][:, :1]
        return cls(size[:, None] + _NOISE_FLOOR * atol, spread[:, None], cells.rtol, atol)

    def __or__(self, other: Scales) -> Scales:
        size, spread = np.maximum(self.size, other.size), np.maximum(self.spread, other.spread)
        return Scales(size, spread, self.rtol, self.atol)

    @property
    def unit(self) -> Array:
        """What a fit is held to: the size, or less where the cells hardly differ."""
        noise = 10 * _NOISE_FLOOR
        narrow = _SPREADS * self.spread + noise * self.rtol * self.size
        return np.asarray(np.minimum(self.size, narrow) + noise * self.atol)


def positive_shares(weights: Array) -> Array:
    """Shares for a root mean square, which a sparse grid's negative weights are not."""
    return np.asarray(np.abs(weights) / np.abs(weights).sum())


def root_mean_square(values: Array, shares: Array) -> Array:
    """Over the cells along the last axis."""
    return np.sqrt(np.square(values) @ shares)


def influence(weights: Array) -> Array:
    """A cell of less than average weight counts for less, or a Gauss rule's tails would decide."""
    return np.minimum(1.0, np.sqrt(np.abs(weights) * len(weights)))
