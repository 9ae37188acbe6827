"""Quantiles over weighted cells."""

from collections.abc import Sequence

import numpy as np

from efuq.core.types import Array

# Shares this close are equal but for round-off.
_TIE = 1e-10


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """For cells along the last axis, the value at which their weight reaches each level.

    A level that falls between two cells gives their midpoint, as a median does. A cell of twice
    the weight counts exactly as two cells.

    >>> weighted_quantiles(np.array([4.0, 1, 2, 3]), np.full(4, 0.25), [0.1, 0.5]).tolist()
    [1.0, 2.5]
    """
    equal, count = bool((weights == weights[0]).all()), len(weights)
    found, shares = np.empty((*values.shape[:-1], len(levels))), np.arange(1, count + 1) / count
    for index in np.ndindex(values.shape[:-1]):
        if equal:
            rising = np.sort(values[index])
        else:
            order = np.argsort(values[index])
            rising, shares = values[index][order], np.cumsum(weights[order])
        low, high = (np.searchsorted(shares[:-1], np.add(levels, tie)) for tie in (-_TIE, _TIE))
        found[index] = np.nan if np.isnan(rising[-1]) else (rising[low] + rising[high]) / 2
    return found
