"""Which cells keep their phase against a forcing, where the population as a whole never repeats.

Cells that drift disturb the coupling, so the others do not repeat exactly either. But a cell that
slips is met all round its orbit at any one phase of the forcing, and an entrained cell is not.
"""

import math

import numpy as np

from efuq.core.types import Array
from efuq.dynamics.strobing import MOST_FORCINGS
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces

_RTOL = 1e-6
_PHASES = np.sort(np.arange(7) * (math.sqrt(5) - 1) / 2 % 1)  # Uneven, so no harmonic hides.
_WINDOW, _SHORT_WINDOW = 200, 100  # Forcing periods.
_LAGS = 8
_SLIPPED = 0.5  # Of the swing: about a quarter of a turn.
_REPEATS = 1e-2  # Of what counts as a slip.
_SHRINKS = 0.9
_STILL = 1e-3  # A swing below this share of a species' size tells nothing.


def entrained_cells(cells: TimeStepper, forcing: float, *, coupled: bool) -> np.ndarray:
    """Marks the cells that the initial state leads to n:1 locking, for some small n.

    Cells that are not `coupled` have nothing to disturb them, and must also close in on a cycle.
    """
    cells = cells.loosened(_RTOL)
    state = cells.initial()
    for _ in range(_WINDOW // _LAGS):
        state = cells.advance(state, _LAGS * forcing).state
    first, state = _wandering(cells, state, forcing, _WINDOW, _LAGS)
    second, _ = _wandering(cells, state, forcing, _WINDOW, _LAGS)
    # Any rhythm is near some ratio of large numbers, so those must be kept more closely.
    limits = _SLIPPED / np.arange(1, _LAGS + 1)[:, None] ** 2
    kept = np.maximum(first, second) < limits
    if not coupled:
        kept &= second < np.maximum(_SHRINKS * first, _REPEATS * limits)
    return np.asarray(kept.any(axis=0))


def drifting_cells(cells: TimeStepper, state: Array, forcing: float) -> np.ndarray:
    """Marks those that plainly keep slipping on a run from `state`, whatever the ratio."""
    cells = cells.loosened(_RTOL)
    first, state = _wandering(cells, state, forcing, _SHORT_WINDOW, MOST_FORCINGS)
    second, _ = _wandering(cells, state, forcing, _SHORT_WINDOW, MOST_FORCINGS)
    return np.asarray((np.minimum(first, second) > _SLIPPED).all(axis=0))


def _wandering(
    cells: TimeStepper, state: Array, forcing: float, periods: int, lags: int
) -> tuple[Array, Array]:
    """How far each cell strays from repeating after 1 to `lags` forcings, and the last state.

    The distances (lags, cells) are shares of the swing, in the species that strays most.
    """
    layout, times = cells.layout, forcing * np.append(_PHASES, 1.0)
    shape = (lags, len(_PHASES), len(layout.species), layout.columns)
    opening, strayed = np.empty(shape), np.zeros(shape)
    low = high = layout.split(state)[0]
    for period in range(periods):
        states = np.vstack([*sample_in_pieces(cells, state, times)])
        rows, state = layout.split(states[:-1])[0], states[-1]
        low, high = np.minimum(low, rows.min(axis=0)), np.maximum(high, rows.max(axis=0))
        if period < lags:
            opening[period] = rows
        for lag, farthest in enumerate(strayed[:period], start=1):
            np.maximum(farthest, np.abs(rows - opening[period % lag]), out=farthest)
    size = np.maximum(high, -low) + layout.split(cells.atol)[0] / cells.rtol
    # At the phase of a spike, the least jitter spans the whole swing.
    usual = np.median(strayed, axis=1) / (high - low + _STILL * size)
    return usual.max(axis=1, initial=0.0), state
