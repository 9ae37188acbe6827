"""Signals over time, as a quartic on each of many short panels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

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
_TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
_NEWTON_STEPS = 4
SIGNS = np.array([-1, 1])


def _reading(fractions: Array) -> Array:
    """The matrix that takes a quartic from its nodes to these fractions of its panel."""
    return np.asarray(legvander(2 * fractions - 1, 4) @ _TO_LEGENDRE)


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
        inner = product * differences.take(first, axis=1)
        term = np.empty_like(inner)
        for order in range(1, width):
            differences = np.diff(differences) / (x[order:] - x[:-order])
            product *= (points - x[first + order - 1])[:, None]
            np.multiply(product, differences.take(first, axis=1), out=term)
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
        at = np.arange(len(self))[chosen]
        return Panels(*(each.take(at, axis=-1) for each in self._arrays))

    def __or__(self, other: Panels) -> Panels:
        pairs = zip(self._arrays, other._arrays, strict=True)
        both = Panels(*(np.concatenate(pair, axis=-1) for pair in pairs))
        return both[np.argsort(both.start, kind="stable")]

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.start, self.end, self.values, self.error, self.sampled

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
        if not (chosen := doubtful & ~self.sampled).any():
            return self
        values, first, last = self.values.copy(), self.values[0][chosen], self.values[-1][chosen]
        values[1:-1, chosen] = first + NODES[1:-1, None] * (last - first)
        return Panels(self.start, self.end, values, self.error, self.sampled)

    @cached_property
    def reach(self) -> tuple[Array, Array]:
        """For each of `SIGNS` times a signal: its highest sample, and a bound on each panel."""
        ends, own = self.values[[0, -1]], self.values[..., self.sampled]
        samples = np.concatenate([ends[0], ends[1][:, -1:], *own], axis=1)
        best = np.array([-np.fmin.reduce(samples, axis=1), np.fmax.reduce(samples, axis=1)])
        # Between these nodes, a parabola exceeds them by less than a quarter of its sag.
        slack = np.abs(2 * self.values[2] - ends[0] - ends[1]) / 8 + 3 * self.error
        tops = np.array([-np.fmin.reduce(self.values), np.fmax.reduce(self.values)])
        return best, tops + slack

    def peaks(self, trusted: Mask) -> tuple[Array, Array, NDArray[np.intp]]:
        """Each signal's lowest and highest value (2, signals), their times, and their panels."""
        best, bound = self.reach
        panel, share = np.zeros(best.shape, np.intp), np.zeros(best.shape)
        side, row, near = np.nonzero((bound >= best[..., None]) & self.moving[:, None])
        nodes = SIGNS[side] * self.values[:, row, near]
        tops, at = _vertices(nodes)
        # What lies within the error is no evidence: a concentration might dip below zero.
        gains = trusted[row, near] & (tops > best[side, row] + self.error[row, near] / 10)
        known = np.isfinite(nodes) & (self.sampled[near] | np.isin(NODES, (0, 1))[:, None])
        nodes = np.where(known, nodes, -np.inf)
        tops = np.where(gains, tops, nodes.max(axis=0))
        at = np.where(gains, at, NODES[nodes.argmax(axis=0)])
        group = side * best.shape[1] + row
        order = np.lexsort((-tops, group))
        won = order[np.unique(group[order], return_index=True)[1]]
        best, places = best.copy(), (side[won], row[won])
        best[places] = np.fmax(best[places], tops[won])
        panel[places], share[places] = near[won], at[won]
        return SIGNS[:, None] * best, self.start[panel] + share * self.width[panel], panel

    @cached_property
    def moving(self) -> Mask:
        """The signals that are not constant."""
        best = self.reach[0]
        return np.asarray(best[1] > -best[0])

    def average(self, values: Array) -> Array:
        """The average over time of anything that is known at the nodes."""
        return np.asarray(np.tensordot(WEIGHTS, values, 1) @ self.width / self.width.sum())


def node_times(start: Array, end: Array) -> Array:
    """The times (nodes, panels) at which such panels are sampled."""
    times = start + np.outer(NODES, end - start)
    times[-1] = end
    return np.minimum(times, end)


def _vertices(nodes: Array) -> tuple[Array, Array]:
    """The highest value of each quartic (nodes, panels), and where on its panel that lies."""
    c0, c1, c2, c3, c4 = _TO_POWERS @ nodes
    x = NODES[nodes.argmax(axis=0)]
    for _ in range(_NEWTON_STEPS):
        slope, bend = c1 + x * (2 * c2 + x * (3 * c3 + x * 4 * c4)), c2 + x * (3 * c3 + x * 6 * c4)
        x = np.clip(np.where(bend < 0, x - slope / (2 * bend), x), 0, 1)
    return c0 + x * (c1 + x * (c2 + x * (c3 + x * c4))), x
