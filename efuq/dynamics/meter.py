"""Locate extremes and integrate averages on a solver's own steps, in bounded memory.

Steps crowd wherever the state changes fast, so no spike lies between two of them. Where they leave
a figure in doubt, the stretch is run again from a state that was kept, and sampled more closely.
"""

from collections.abc import Callable

import numpy as np

from efuq.core.types import Array
from efuq.dynamics.figures import Figures
from efuq.dynamics.panels import NODES, Mask, Panels, node_times
from efuq.steppers.sampling import in_gaps

Probe = Callable[[Array, Array], Array]
"""Means and standard deviations (2, times, names) on a run from a state, at the first time."""

_NUMBERS_HELD = 50_000  # Of samples, before they are boiled down.
_FEWEST_HELD = 1000
_NUMBERS_KEPT = 2_000_000  # Of states to run from.
_CHEAP = 30_000  # Steps times variables.
_SPARE = 0.1  # Of the steps of a costly run, for the last digits of its extremes.
# Estimated errors, as shares of a signal's range. The true ones are some ten times smaller.
_CLOSE, _FAIR = 1e-6, 1e-3
_MOST_PASSES, _MOST_PIECES, _MOST_GROWTH = 10, 8, 16


class Meter:
    """Takes the samples of a run from `state` at `start`, and gives its `Figures`.

    With `exact` they are worth further runs, and else only a small share of one. Those from
    `middle` on are also given apart. A run is `blind` if its samples are not at its own steps.
    """

    def __init__(
        self,
        probe: Probe,
        state: Array,
        start: float,
        *,
        middle: float = np.inf,
        exact: bool = False,
        blind: bool = False,
    ) -> None:
        self._probe, self._middle, self._exact, self._blind = probe, middle, exact, blind
        self._size = len(state)
        self._restarts = [(start, state)]
        self._offers, self._stride = 0, 1
        self._samples: list[tuple[Array, Array]] = []
        self._held, self._is_long = 0, False
        self._halves: dict[bool, Figures] = {}

    def add(self, times: Array, moments: Array, state: Array | None = None) -> None:
        """Take more `moments` (2, times, names), and any `state` at the last time."""
        if self._held > max(_FEWEST_HELD, _NUMBERS_HELD // (2 * moments.shape[2])):
            self._is_long = True
            self._boil_down()
        self._samples.append((times, _signals(moments)))
        self._held += len(times)
        self._offers += state is not None
        if state is not None and not self._offers % self._stride:
            self._restarts.append((float(times[-1]), state))
            if len(self._restarts) * self._size > _NUMBERS_KEPT:
                self._restarts, self._stride = self._restarts[::2], 2 * self._stride

    def finish(
        self, times: Array | None = None, moments: Array | None = None
    ) -> dict[bool, Figures]:
        """The figures, by whether they are those from `middle` on.

        Further samples of the same run, such as its outputs, fill in where its steps are long.
        """
        if times is not None and moments is not None:
            own = np.concatenate([each for each, _ in self._samples])
            # A run that ends on a switch of an input takes no step to its very end.
            room = in_gaps(own, times) | (times > own[-1])
            self._samples.append((times[room], _signals(moments[:, room])))
        self._boil_down()
        return self._halves

    def _boil_down(self) -> None:
        times, order = np.unique(np.concatenate([t for t, _ in self._samples]), return_index=True)
        samples = np.hstack([each for _, each in self._samples])[:, order]
        last, names = samples[:, -1:], len(samples) // 2
        samples = samples if samples[names:].any() else samples[:names]  # Equal cells cost half.
        with np.errstate(all="ignore"):
            panels = Panels.between(times, samples)
            cheap = len(times) * self._size < _CHEAP and not (self._is_long or self._blind)
            inside = times[0] < self._middle < times[-1]
            scales = _Scales(samples, names)
            for part in panels.cut(self._middle) if inside else (panels,):
                figures = self._figures(part, scales, self._exact or cheap)
                late = bool(part.start[0] >= self._middle)
                self._halves[late] = (
                    self._halves[late] + figures if late in self._halves else figures
                )
        self._samples, self._held = [(times[-1:], last)], 1
        self._restarts, self._stride = self._restarts[-1:], 1

    def _figures(self, panels: Panels, scales: "_Scales", exact: bool) -> Figures:
        budget = _MOST_GROWTH * max(len(panels), 100)
        tolerance = _CLOSE if exact else _FAIR
        if exact and not self._blind:
            panels = self._resampled(panels, np.ones(len(panels), int))
        for _ in range(_MOST_PASSES):
            excess = scales.excess(panels, _CLOSE if self._blind else tolerance, 30 * tolerance)
            # The error falls with the third or fourth power of the width.
            pieces = np.where(panels.sampled, np.clip(np.ceil(excess**0.3), 2, _MOST_PIECES), 1)
            pieces = np.where(excess > 1, pieces, 0).astype(int)
            if not 0 < pieces.sum() <= budget:
                break
            panels, budget = self._resampled(panels, pieces), budget - pieces.sum()
        if not exact and not self._is_long:
            panels = self._polished(panels, scales)
        share = panels.width.sum() / (2 * self._middle) if self._middle < np.inf else 1.0
        return Figures.of(panels, scales.trusted(panels), scales.names, share)

    def _polished(self, panels: Panels, scales: "_Scales") -> Panels:
        """With the means' extremes sampled, the least sure first, while that is cheap."""
        trusted, rows = scales.trusted(panels), np.arange(scales.names)
        tips = panels.peaks(trusted)[2][:, rows]
        doubt = (panels.error[rows, tips] / scales.range[rows]).ravel()
        tips = tips.ravel()[np.argsort(-doubt)[: np.count_nonzero(doubt > _CLOSE)]]
        tips = tips[~panels.sampled[tips]]
        origins = np.array([time for time, _ in self._restarts])[self._origins(panels.start[tips])]
        steps = np.cumsum(tips + 2 - np.searchsorted(panels.start, origins))
        pieces = np.zeros(len(panels), int)
        pieces[tips[steps <= max(_SPARE * len(panels), _CHEAP / self._size)]] = 1
        return self._resampled(panels, pieces) if pieces.any() else panels

    def _origins(self, times: Array) -> np.ndarray:
        return np.searchsorted([time for time, _ in self._restarts], times, side="right") - 1

    def _resampled(self, panels: Panels, pieces: np.ndarray) -> Panels:
        """With each panel that has any `pieces` cut into as many, and those sampled."""
        parent = np.repeat(np.arange(len(panels)), pieces)
        place = np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent]
        start, step = panels.start[parent], panels.width[parent] / pieces[parent]
        end = np.where(place + 1 == pieces[parent], panels.end[parent], start + (place + 1) * step)
        start = start + place * step
        times, origins = node_times(start, end), self._origins(start)
        values = np.empty((len(NODES), len(panels.error), len(start)))
        for origin in np.unique(origins):
            (time, state), own = self._restarts[origin], origins == origin
            grid = np.union1d([time], times[:, own])
            found = _signals(self._probe(state, grid))[: len(panels.error)]
            values[..., own] = found[:, np.searchsorted(grid, times[:, own])].swapaxes(0, 1)
        return panels[pieces == 0] | Panels.of(start, end, values)


class _Scales:
    """What the errors of signals are measured against."""

    def __init__(self, samples: Array, names: int) -> None:
        finite = np.where(np.isfinite(samples), samples, np.nan)
        low, high = np.fmin.reduce(finite, axis=1), np.fmax.reduce(finite, axis=1)
        self._size = np.maximum(np.abs(low), np.abs(high))
        # Smaller changes are the solver's error, and so is a spread far smaller than the mean.
        self.names = names
        means = self._size[: self.names]
        floor = np.append(0 * means, np.square(1e-4 * means))
        self._noise = 1e-4 * self._size + floor[: len(samples)]
        self.range = high - low + self._noise + np.finfo(float).tiny

    def trusted(self, panels: Panels) -> Mask:
        """Where the quartics may stand for the signals."""
        return np.asarray(panels.error <= 30 * _FAIR * self.range[:, None])

    def excess(self, panels: Panels, for_extremes: float, for_averages: float) -> Array:
        """Each panel's error over what it may have: less where it may hold an extreme."""
        # No one panel may have more than a hundredth of the averages' error.
        share = 100 * panels.width / panels.width.sum()
        excess = panels.error * share / (for_averages * self.range[:, None])
        best, bound = panels.reach
        allowed = for_extremes * np.minimum(self.range, np.abs(best) + self._noise)
        allowed[0, self.names :] = np.inf  # Nobody asks for the least spread.
        side, row, near = np.nonzero(
            (bound >= best[..., None]) & (panels.error > allowed[..., None])
        )
        np.fmax.at(excess, (row, near), panels.error[row, near] / allowed[side, row])
        return np.fmax.reduce(np.where(np.isfinite(excess), excess, 0.0))


def _signals(moments: Array) -> Array:
    """Means, then variances: those are smooth where a standard deviation has a corner at zero."""
    with np.errstate(over="ignore"):
        return np.vstack([moments[0].T, np.square(moments[1].T)])
