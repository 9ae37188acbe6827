"""Compare a coarse trajectory with cells that run on their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.scales import Scales, positive_shares, root_mean_square
from efuq.core.types import Array
from efuq.dynamics.orbit import NOISE
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces


@dataclass(frozen=True, eq=False)
class Stretch:
    """Coarse `states` at `times`, and the `expansion` that turns them into the compared cells."""

    expansion: Expansion
    times: Array
    states: Array


@dataclass(frozen=True, eq=False)
class Mismatch:
    """Root mean squares over the cells, with shape (times, species and shared species).

    `errors` and `deviations` are those of the lifted states' error, and of its part about the mean.
    `sizes` and `spreads` are the same of the cells' states. `residuals` (times) is the most that
    restriction would lose of those.
    """

    times: Array
    errors: Array
    deviations: Array
    sizes: Array
    spreads: Array
    residuals: Array
    rtol: float
    atol: Array

    def error(self, tolerance: float) -> Array:
        """At each time, relative to the species' largest value. Noise stays below `tolerance`."""
        return np.asarray((self.errors / self._size(tolerance)).max(axis=1, initial=0.0))

    def spread_error(self, size_tolerance: float, tolerance: float) -> float:
        """The worst, relative to the largest spread, which shows in a narrow population too."""
        noise = (self.atol + self.rtol * self._size(size_tolerance)) / tolerance * NOISE
        return float((self.deviations / (self.spreads.max(axis=0) + noise)).max(initial=0.0))

    def _size(self, tolerance: float) -> Array:
        return np.asarray(self.sizes.max(axis=0) + self.atol / tolerance * NOISE)


def compare(
    cells: TimeStepper, start: Array, stretches: Sequence[Stretch], *, residuals: bool = True
) -> Mismatch:
    """Run the cells from `start` through the times of consecutive stretches."""
    layout, shares = cells.layout, positive_shares(cells.layout.mean_weights)
    scales, norms, lost = Scales.of(cells, start), [], []
    for stretch in stretches:
        expansion, done = stretch.expansion, 0
        for states in sample_in_pieces(cells, start, stretch.times):
            coarse, done = stretch.states[done : done + len(states)], done + len(states)
            rows, shared = layout.split(states)
            split = coarse.shape[1] - shared.shape[1]
            columns = coarse[:, :split].reshape(*rows.shape[:2], expansion.columns)
            off = _norms(expansion.lift(columns) - rows, coarse[:, split:] - shared, shares)
            norms.append([*off, *_norms(rows, shared, shares)])
            if residuals:
                scales = scales | Scales.of(cells, states)
                lost.append(expansion.loss(rows[..., None, :])[0])
        start = states[-1]
    times = np.concatenate([each.times for each in stretches])
    errors, deviations, sizes, spreads = np.concatenate(norms, axis=1)
    losses = np.full(len(times), np.nan)
    if residuals:
        losses = (np.concatenate(lost) / scales.size[:, 0]).max(axis=1, initial=0.0)
    atol = layout.by_name(cells.atol)
    return Mismatch(times, errors, deviations, sizes, spreads, losses, cells.rtol, atol)


def _norms(rows: Array, shared: Array, shares: Array) -> tuple[Array, Array]:
    mean = rows @ shares
    spread = root_mean_square(rows - mean[..., None], shares)
    return np.hstack([np.hypot(mean, spread), np.abs(shared)]), np.hstack([spread, 0 * shared])
