"""Signals over time, as a quartic on each of many short panels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from efuq.core.types import Array

Mask = NDArray[np.bool_]

# Lobatto's rule on (0, 1). It is exact up to degree 7.
NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_TO_LEGENDRE = np.linalg.inv(legvander(2 * NODES - 1, 4))
_STENCIL = 8
_FINE = np.linspace(0, 1, 1025)
_MOST_CANDIDATES = 64


def _reading(fractions: Array) -> Array:
    """The matrix that takes a quartic from its nodes to these fractions of its panel."""
    return np.asarray(legvander(2 * fractions - 1, 4) @ _TO_LEGENDRE)


_READ_FINELY = _reading(_FINE)


@dataclass(frozen=True, eq=False)
class Panels:
    """`values` (nodes, signals, panels) may be off by `error` (signals, panels) between the nodes.

    Where a panel is not `sampled`, only its ends were, and its other nodes are interpolated.
    """

    start: Array
    end: Array
    values: Array
    error: Array
    sampled: Mask

    @classmethod
    def between(cls, times: Array, samples: Array) -> Panels:
        """A panel between each two samples (signals, times), filled in from their neighbours."""
        count, width = len(times) - 1, min(_STENCIL, len(times))
        values = np.empty((len(NODES), len(samples), count))
        values[:], values[-1] = samples[:, :-1], samples[:, 1:]
        error, moving = np.zeros(values.shape[1:]), (samples != samples[:, :1]).any(axis=1)
        x = (times - times[0]) / (times[-1] - times[0])
        first = np.clip(np.arange(count) - (width - 2) // 2, 0, len(times) - width)
        points = x[:-1] + np.outer(NODES[1:-1], np.diff(x))
        # Newton's form, whose last term tells the error.
        differences, product = samples[moving], np.ones((3, 1, count))
        term = inner = product * differences.take(first, axis=1)
        for order in range(1, width):
            differences = np.diff(differences) / (x[order:] - x[:-order])
            product *= (points - x[first + order - 1])[:, None]
            term = product * differences.take(first, axis=1)
            inner += term
        values[1:-1, moving], error[moving] = inner, np.abs(term[1])
        return cls(times[:-1], times[1:], values, error, np.zeros(count, bool))

    @classmethod
    def of(cls, start: Array, end: Array, values: Array) -> Panels:
        """Panels whose nodes were all sampled."""
        cubic, quartic = np.abs(np.tensordot(_TO_LEGENDRE[3:], values, 1))
        # The last coefficient alone vanishes by symmetry at a jump.
        return cls(start, end, values, quartic + cubic / 20, np.ones(len(start), bool))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Mask | NDArray[np.intp] | slice) -> Panels:
        return Panels(*(each[..., chosen] for each in vars(self).values()))

    def __or__(self, other: Panels) -> Panels:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        both = Panels(*(np.concatenate(pair, axis=-1) for pair in pairs))
        return both[np.argsort(both.start, kind="stable")]

    @property
    def width(self) -> Array:
        return self.end - self.start

    def cut(self, time: float) -> tuple[Panels, Panels]:
        """Those before a time within them, and those after it."""
        at = int(np.searchsorted(self.end, time))
        if self.end[at] == time:
            return self[: at + 1], self[at + 1 :]
        own = self[at : at + 1]
        share = ((time - own.start) / own.width)[0]
        edge, unsampled = np.array([time]), np.zeros(1, bool)
        early, late = (
            np.tensordot(_reading(each), own.values, 1)
            for each in (share * NODES, share + (1 - share) * NODES)
        )
        return (
            self[:at] | Panels(own.start, edge, early, own.error, unsampled),
            self[at + 1 :] | Panels(edge, own.end, late, own.error, unsampled),
        )

    def straightened(self, doubtful: Mask) -> Panels:
        """With straight lines for `doubtful` interpolations, which may ring beside a jump."""
        chosen = doubtful & ~self.sampled
        values, first, last = self.values.copy(), self.values[0][chosen], self.values[-1][chosen]
        values[1:-1, chosen] = first + NODES[1:-1, None] * (last - first)
        return Panels(self.start, self.end, values, self.error, self.sampled)

    def reach(self, sign: int) -> tuple[Array, Array]:
        """On each panel, the highest sample of `sign` times a signal, and a bound on the rest."""
        values = sign * self.values
        ends, top = np.fmax(values[0], values[-1]), np.fmax.reduce(values)
        # Between these nodes, a parabola exceeds them by less than a quarter of its sag.
        sag = np.abs(values[2] - (values[0] + values[-1]) / 2)
        return np.where(self.sampled, top, ends), top + sag / 4 + 3 * self.error

    def peaks(self, sign: int, trusted: Mask) -> tuple[Array, Array, NDArray[np.intp]]:
        """Each signal's highest value, or lowest for a `sign` of -1; its time; and its panel."""
        sure, bound = self.reach(sign)
        sure = np.where(np.isnan(sure), -np.inf, sure)
        panel, rows = sure.argmax(axis=1), np.arange(len(sure))
        best = sure[rows, panel]
        node = (sign * self.values[:, rows, panel] == best).argmax(axis=0)
        share, hopeful = NODES[node], trusted & (bound > best[:, None])
        for row in np.flatnonzero(hopeful.any(axis=1)):
            near = np.flatnonzero(hopeful[row])
            if len(near) > _MOST_CANDIDATES:
                rough = (_READ_FINELY[::32] @ (sign * self.values[:, row, near])).max(axis=0)
                near = near[np.argsort(rough)[-_MOST_CANDIDATES:]]
            curves = _READ_FINELY @ (sign * self.values[:, row, near])
            # What lies within the error is no evidence: a concentration might dip below zero.
            tops = curves.max(axis=0)
            tops[tops <= best[row] + self.error[row, near] / 10] = -np.inf
            if tops[at := tops.argmax()] > best[row]:
                best[row], panel[row] = tops[at], near[at]
                share[row] = _FINE[curves[:, at].argmax()]
        best[np.isnan(self.values[0]).all(axis=1)] = np.nan
        return sign * best, self.start[panel] + share * self.width[panel], panel

    def average(self, values: Array) -> Array:
        """The average over time of anything that is known at the nodes."""
        return np.asarray(np.tensordot(WEIGHTS, values, 1) @ self.width / self.width.sum())


def node_times(start: Array, end: Array) -> Array:
    """The times (nodes, panels) at which such panels are sampled."""
    times = start + np.outer(NODES, end - start)
    times[-1] = end
    return np.minimum(times, end)
