"""Stops within smooth pulses, which a long step from rest would pass without a sample in them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import sympy
from numpy.typing import NDArray

from efuq.core.types import Array
from modelspec.symbols import TIME, names_in, symbol
from modelspec.values import evaluate

Indices = NDArray[np.intp]
Height = Callable[[Indices, Array], Array]  # Of these cells, at these times.

_FIRST_GRID, _SURE_GRID, _FINEST_GRID = 16, 4096, 1 << 22
_SAMPLE_SIZE = 16
_BATCH = 1 << 16
_HALVINGS = 50
_TOP, _FLANK = 0.1, 2.0  # How far the height falls over a pulse's top, and over its window.
_BROAD = 0.25  # Of the time since the last peak. A window that reaches so far cannot be missed.


def pulse_stops(
    heights: Sequence[sympy.Expr], values: Mapping[str, float | Array], start: float, end: float
) -> Array:
    """As few times as put one within each narrow peak of each height, in every cell."""
    with np.errstate(all="ignore"):
        windows = [found for each in heights for found in _search(each, values, start, end)]
    low, high = np.concatenate([np.empty((2, 0)), *windows], axis=1)
    order = np.argsort(low)
    low, first_to_close = low[order], np.minimum.accumulate(high[order][::-1])[::-1]
    # A window's edge also serves a pulse that is zero at its centre.
    stops, served = [], 0
    while served < len(low):
        stops.append(first_to_close[served])
        served = int(np.searchsorted(low, stops[-1], "right"))
    return np.array(stops)


def _search(
    formula: sympy.Expr, values: Mapping[str, float | Array], start: float, end: float
) -> Iterator[Array]:
    """Windows, as rows of starts and ends. A few cells show what search the others need."""
    used = {name: values[name] for name in names_in(formula)}
    varied = {name: each for name, each in used.items() if isinstance(each, np.ndarray)}
    # Longer than any parameter's name, and so none of them.
    clock = " " + max(("t", *used), key=len)
    body = formula.xreplace({TIME: symbol(clock)})

    def height(cells: Indices, times: Array) -> Array:
        own = {name: each[cells] for name, each in varied.items()}
        found = np.fmax(evaluate(body, {**used, **own, clock: times}), -np.inf)
        return np.broadcast_to(found, np.broadcast_shapes(cells.shape, times.shape))

    cells = np.arange(max(map(len, varied.values()), default=1))
    ranks = np.linspace(0, len(cells) - 1, _SAMPLE_SIZE).astype(np.intp)
    sample = np.unique([0 * ranks, *(np.argsort(each)[ranks] for each in varied.values())])
    grid = _fitting_grid(height, sample, start, end)
    # A cell with no peak yet tells nothing of its neighbours, but a broad one later on does.
    tried = (grid, np.append(grid, end * 2.0 ** np.arange(1, 30)))
    if not any(all(_windows(height, b, each)[1] for b in _batches(sample, each)) for each in tried):
        yield from (_windows(height, batch, grid)[0] for batch in _batches(cells, grid))


def _batches(cells: Indices, grid: Array) -> list[Indices]:
    return np.array_split(cells, min(len(cells), 1 + len(cells) * len(grid) // _BATCH))


def _fitting_grid(height: Height, cells: Indices, start: float, end: float) -> Array:
    """A grid with room to spare, on which these cells show as many peaks as on finer ones."""
    grids, counts, points = list[Array](), list[int](), _FIRST_GRID
    while True:
        # The points next to the ends reveal a peak in the first or the last interval.
        shares = np.r_[0, 1e-9, np.arange(1, points) / points, 1 - 1e-9, 1]
        grid = start + (end - start) * shares
        grids.append(grid)
        counts.append(sum(len(_peaks(height, each, grid)[0]) for each in _batches(cells, grid)))
        resolved = points > _SURE_GRID and counts[-1] <= min(counts[-2], len(cells) * points / 16)
        if resolved or points >= _FINEST_GRID:
            return grids[min(int(np.argmax(counts)) + 1, len(grids) - 1)]
        points = 4 * points + 1


def _peaks(height: Height, cells: Indices, grid: Array) -> tuple[Indices, Indices]:
    """The cell and the place of each point that is above its neighbours by more than rounding."""
    levels = height(cells[:, None], grid)
    before, here, after = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    clear = here - np.minimum(before, after) > 1e-12 * (1 + np.abs(here))
    rows, places = np.nonzero((here > before) & (here >= after) & clear)
    return cells[rows], places + 1


def _windows(height: Height, cells: Indices, grid: Array) -> tuple[Array, bool]:
    """The windows of the narrow peaks, and whether every cell has peaks and all are broad."""
    owners, places = _peaks(height, cells, grid)
    centres, tops = _climb(height, owners, grid[places + np.array([[-1], [0], [1]])])
    first = np.diff(owners, prepend=-1) != 0
    widest = _BROAD * (centres - np.where(first, grid[0], np.roll(centres, 1)))
    reach, open_ = widest.copy(), np.arange(len(owners))
    for _ in range(_HALVINGS):
        edges = height(owners[open_], centres[open_] + reach[open_] * [[-1], [1]])
        open_ = open_[~(edges.min(axis=0) >= tops[open_] - _FLANK)]
        if not len(open_):
            break
        reach[open_] /= 2
    # What has no width is a pole or a jump, and a run stops at a jump anyway.
    narrow = (reach < widest) & (reach > 1e-13 * np.abs(centres))
    broad = np.count_nonzero(first) == len(cells) and not narrow.any()
    return (centres + reach * [[-1], [1]])[:, narrow], bool(broad)


def _climb(height: Height, owners: Indices, times: Array) -> tuple[Array, Array]:
    """The time and the height of each peak, from three times of which the middle one is highest."""
    levels, open_ = height(owners, times).copy(), np.arange(len(owners))
    for _ in range(_HALVINGS):
        open_ = open_[levels[:, open_].min(axis=0) < levels[1, open_] - _TOP]
        if not len(open_):
            break
        halves = (times[:-1, open_] + times[1:, open_]) / 2
        finer_times = np.insert(times[:, open_], [1, 2], halves, axis=0)
        finer = np.insert(levels[:, open_], [1, 2], height(owners[open_], halves), axis=0)
        kept = finer[1:-1].argmax(axis=0) + np.arange(3)[:, None]
        times[:, open_] = np.take_along_axis(finer_times, kept, axis=0)
        levels[:, open_] = np.take_along_axis(finer, kept, axis=0)
    return times[1], levels[1]
