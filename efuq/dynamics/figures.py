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
    def of(cls, panels: Panels, trusted: Mask, count: int, share: float) -> Figures:
        """From panels of `count` names' means, and then their variances unless all are zero.

        They take up this `share` of a picture.
        """
        panels, columns = panels.straightened(~trusted), int(np.ceil(share * _COLUMNS))
        (low, high), (low_at, high_at), _ = panels.peaks(trusted)
        mean, variance = panels.values[:, :count], np.maximum(panels.values[:, count:], 0.0)
        if len(high) == count:
            variance, high = np.zeros_like(mean), np.append(high, np.zeros(count))
        average, std = panels.average(mean), np.sqrt(variance)
        # Where there are more panels than a picture has columns, their ends will do for it.
        shown = slice(
            0, 4, 1 if len(panels) < 2 * columns else 2 if len(panels) < 8 * columns else 4
        )

        def in_order(nodes: Array) -> Array:
            return np.append(nodes[shown].T, nodes[-1, -1])

        times = in_order(node_times(panels.start, panels.end))
        outlines = []
        for row in range(count):
            line = np.array([times, in_order(mean[:, row]), in_order(std[:, row])])
            at = np.array([low_at[row], high_at[row]])
            tips = np.array([at, [low[row], high[row]], np.interp(at, line[0], line[2])])
            tips = tips[:, np.argsort(at)]
            outlines.append(np.insert(line, np.searchsorted(times, tips[0]), tips, axis=1))
        return cls(
            duration=float(panels.width.sum()),
            low=low[:count],
            high=high[:count],
            average=average,
            swing=panels.average(np.square(mean - average[:, None])),
            highest_std=np.sqrt(np.maximum(high[count:], 0.0)),
            average_std=panels.average(std),
            variance=panels.average(variance),
            outlines=tuple(_thinned(each, columns) for each in outlines),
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


def _thinned(line: Array, columns: int = _COLUMNS) -> Array:
    """In each column of a picture: the ends, the lowest and highest mean, and the widest spread."""
    times, mean, std = line
    if len(times) <= 10 * columns:
        return line
    edges = np.linspace(times[0], times[-1], columns, endpoint=False)
    first = np.unique(np.searchsorted(times, edges))
    lengths = np.diff(first, append=len(times))
    kept = [first, first + lengths - 1]
    for values in (mean, -mean, std):
        hits = np.flatnonzero(values == np.repeat(np.fmax.reduceat(values, first), lengths))
        kept.append(hits[np.searchsorted(hits, first[first <= hits.max(initial=-1)])])
    return line[:, np.unique(np.concatenate(kept))]
