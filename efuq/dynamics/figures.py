"""What the means and spreads of a population come to over a stretch of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from efuq.core.types import Array
from efuq.dynamics.panels import Mask, Panels, node_times

_AT_REST = 1e-6  # An amplitude below this share of the value has no synchrony to speak of.
_COLUMNS = 400  # Of a picture.


@dataclass(frozen=True, eq=False)
class Figures:
    """Each array has a value for each name. `low`, `high` and `average` are those of its mean.

    `swing` is that mean's variance over time, and `variance` the average one between cells. An
    outline has rows of times, means and standard deviations, and keeps every spike.
    """

    duration: float
    low: Array
    high: Array
    average: Array
    swing: Array
    highest_std: Array
    average_std: Array
    variance: Array
    outlines: tuple[Array, ...]

    @classmethod
    def of(cls, panels: Panels, trusted: Mask) -> Figures:
        """From panels whose signals are the names' means, and then their variances."""
        panels, count = panels.straightened(~trusted), len(trusted) // 2
        (low, low_at, _), (high, high_at, _) = (panels.peaks(sign, trusted) for sign in (-1, 1))
        mean, variance = panels.values[:, :count], np.maximum(panels.values[:, count:], 0.0)
        average, std = panels.average(mean), np.sqrt(variance)
        times = node_times(panels.start, panels.end).T.ravel()
        outlines = []
        for row in range(count):
            line = _thinned(np.array([times, mean[:, row].T.ravel(), std[:, row].T.ravel()]))
            at = np.array([low_at[row], high_at[row]])
            tips = np.array([at, [low[row], high[row]], np.interp(at, line[0], line[2])])
            both = np.hstack([tips, line])
            outlines.append(both[:, np.unique(both[0], return_index=True)[1]])
        return cls(
            duration=float(panels.width.sum()),
            low=low[:count],
            high=high[:count],
            average=average,
            swing=panels.average(np.square(mean - average[:, None])),
            highest_std=np.sqrt(np.maximum(high[count:], 0.0)),
            average_std=panels.average(std),
            variance=panels.average(variance),
            outlines=tuple(outlines),
        )

    def __add__(self, later: Figures) -> Figures:
        """Those of this stretch and the next together."""
        duration = self.duration + later.duration
        share = later.duration / duration

        def pooled(field: str) -> Array:
            return np.asarray((1 - share) * getattr(self, field) + share * getattr(later, field))

        with np.errstate(invalid="ignore", over="ignore"):
            apart = share * (1 - share) * np.square(later.average - self.average)
            pairs = zip(self.outlines, later.outlines, strict=True)
            return Figures(
                duration=duration,
                low=np.fmin(self.low, later.low),
                high=np.fmax(self.high, later.high),
                average=pooled("average"),
                swing=pooled("swing") + apart,
                highest_std=np.fmax(self.highest_std, later.highest_std),
                average_std=pooled("average_std"),
                variance=pooled("variance"),
                outlines=tuple(_thinned(np.hstack(pair)) for pair in pairs),
            )

    @property
    def synchrony(self) -> Array:
        """The share of a name's variance, over time and cells, that its mean has; NaN at rest."""
        with np.errstate(all="ignore"):
            size = np.maximum(np.abs(self.low), np.abs(self.high))
            moving = self.high - self.low > _AT_REST * size
            return np.where(moving, self.swing / (self.swing + self.variance), np.nan)


def _thinned(line: Array) -> Array:
    """In each column of a picture: the ends, the lowest and highest mean, and the widest spread."""
    times, mean, std = line
    if len(times) <= 5 * _COLUMNS:
        return line
    edges = np.linspace(times[0], times[-1], _COLUMNS, endpoint=False)
    first = np.unique(np.searchsorted(times, edges))
    lengths = np.diff(first, append=len(times))
    kept = [first, first + lengths - 1]
    for values in (mean, -mean, std):
        hits = np.flatnonzero(values == np.repeat(np.fmax.reduceat(values, first), lengths))
        kept.append(hits[np.searchsorted(hits, first[first <= hits.max(initial=-1)])])
    return line[:, np.unique(np.concatenate(kept))]
