"""Divide a population into smooth elements and rogue cells, from snapshots of its cells.

The multiwavelet detail of a cut is what polynomials on its two sides hold beyond those on the
whole (Le Maître, Najm, Ghanem and Knio, 2004). An element is final when the details that it leaves
out, its misfit, are small. Otherwise it is cut where the detail is largest.
"""

from __future__ import annotations

import math

import numpy as np

from efuq.coarse.local import LocalPolynomials
from efuq.coarse.partition import Cells, Partition
from efuq.coarse.scales import influence, root_mean_square
from efuq.core.types import Array

# A fit's largest error, and its root mean square, are held to these shares of the unit.
_LARGEST, _TYPICAL = 1 / 3, 1 / 50
_SETTLED = 0.3  # A snapshot that a parent fits this well is not tried on its parts.
_SKETCHES = 16
_CUTS_PER_ZOOM = 32
_CLEAN_CUT = 0.9999  # Of the squared misfit, as at a jump.
_OUTLIER_GAIN = 10
_OUTLIER_SHARE = 0.7  # Of the squared error.
_ROUGH, _JUMP = 3, 10  # In units.


class Partitioner:
    """Seeks few variables that fit `snapshots` (rows, cells), which are in units of the tolerance.

    With `grid`, an element keeps more values of each germ than the order, as a Galerkin one must.
    """

    def __init__(
        self, germs: Array, weights: Array, snapshots: Array, order: int, *, grid: bool = False
    ) -> None:
        self.order = order
        self.terms = math.comb(order + len(germs), order)
        self._germs = germs
        self._weights = weights
        self._influence = influence(weights)
        self._snapshots = snapshots
        self._grid = grid

    def at_order(self, order: int) -> Partitioner:
        """The same search with polynomials of another degree."""
        return Partitioner(self._germs, self._weights, self._snapshots, order, grid=self._grid)

    def excess(self, partition: Partition) -> float:
        """The worst misfit of any element, in multiples of what is aimed for."""
        misfits = (self._excess(each, self._snapshots[:, each]) for each in partition.elements)
        return max((float(each.max(initial=0.0)) for each in misfits), default=0.0)

    def fits(self, cells: Cells, allowed: float = 1.0) -> bool:
        """Whether one element holds these cells. A few snapshots mostly settle it."""
        return all(
            self._excess(cells, rows[:, cells]).max(initial=0.0) <= allowed
            for rows in (self._snapshots[::13], self._snapshots)
        )

    def without_outliers(self, cells: Cells, allowed: float) -> Partition | None:
        """One element and a few rogues, if leaving those out improves the fit abruptly."""
        return self._peel(cells, self._snapshots[:, cells], allowed, self.terms + 1)

    def rogues_only(self, cells: Cells) -> Partition:
        """One element, less as many rogues as it takes."""
        found = self._peel(cells, self._snapshots[:, cells], 1.0, len(cells), abrupt=False)
        return found or Partition((), tuple(cells.tolist()))

    def divide(self, cells: Cells, *, rogues: bool) -> Partition:
        """Elements that fit, unless they cannot be cut. With `rogues`, rough cells go singly."""
        return self.merged(self._divide(cells, self._snapshots[:, cells], rogues), 1.0)

    def merged(self, partition: Partition, allowed: float) -> Partition:
        """The same, with neighbours joined where they make a box that one element holds."""
        elements = list(partition.elements[:1])
        inside = np.zeros(len(self._weights), dtype=bool)
        for cells in partition.elements:
            inside[cells] = True
        for cells in partition.elements[1:]:
            both = np.union1d(elements[-1], cells)
            own = self._germs[:, both]
            boxed = (self._germs >= own.min(axis=1)[:, None]) & (
                self._germs <= own.max(axis=1)[:, None]
            )
            is_box = (boxed.all(axis=0) & inside).sum() == len(both)
            if is_box and self.fits(both, allowed):
                elements[-1] = both
            else:
                elements.append(cells)
        return Partition(tuple(elements), partition.rogues)

    def halves(self, cells: Cells) -> tuple[Cells, Cells] | None:
        """The two sides of the best cut, if the cells are enough for one."""
        sides = self._best_cut(cells, self._residual(cells, self._snapshots[:, cells])[0])
        return None if sides is None else (cells[sides], cells[~sides])

    def has_jump(self, partition: Partition) -> bool:
        """Whether, in the last snapshots, some cell is far off the element next to it."""
        outside = partition.labels
        for number, cells in enumerate(partition.elements[:-1]):
            own, others = self._germs[:, cells], np.flatnonzero(outside == number + 1)
            there = self._germs[:, others]
            beyond = np.maximum(own.min(axis=1)[:, None] - there, there - own.max(axis=1)[:, None])
            nearest = others[np.maximum(beyond, 0).sum(axis=0).argmin()]
            weights = self._weights[cells] / self._weights[cells].sum()
            terms = LocalPolynomials.on(own, weights, self.order)
            reach = weights * (terms(own).T @ terms(self._germs[:, [nearest]]))[:, 0]
            step = self._snapshots[:, cells] @ reach - self._snapshots[:, nearest]
            if np.abs(step).max() > _JUMP:
                return True
        return False

    def _divide(self, cells: Cells, values: Array, rogues: bool) -> Partition:
        whole, singly = Partition((cells,)), Partition((), tuple(cells.tolist()))
        if len(cells) <= self.terms:
            return singly if rogues and self._is_rough(cells) else whole
        residual = self._residual(cells, values)[0]
        excess = self._measure(cells, residual)
        if excess.max(initial=0.0) <= 1:
            return whole
        values, residual = values[excess > _SETTLED], residual[excess > _SETTLED]
        most = min(self.terms, len(cells) // 8) if excess.max() > _OUTLIER_GAIN else 0
        if rogues and most and (peeled := self._peel(cells, values, 1.0, most)):
            return peeled
        if (left := self._best_cut(cells, residual)) is None:
            return singly if rogues and self._is_rough(cells) else whole
        first, second = (self._divide(cells[s], values[:, s], rogues) for s in (left, ~left))
        return first + second

    def _is_rough(self, cells: Cells) -> bool:
        """Whether a few cells are far off any smooth course through them and their neighbours."""
        offsets = self._germs[:, :, None] - self._germs[:, None, cells]
        nearest = np.argsort(np.square(offsets).sum(axis=0).min(axis=1), kind="stable")
        around = nearest[: len(cells) + 2 * self.terms]
        residual = self._residual(around, self._snapshots[:, around])[0]
        return bool(np.abs(residual[:, np.isin(around, cells)]).max(initial=0.0) > _ROUGH)

    def _residual(self, cells: Cells, values: Array) -> tuple[Array, Array]:
        """What the element's polynomials leave of `values`, and each cell's leverage on the fit."""
        germs, weights = self._germs[:, cells], self._weights[cells] / self._weights[cells].sum()
        terms = LocalPolynomials.on(germs, weights, self.order)(germs)
        return values - values @ (terms * weights).T @ terms, weights * np.square(terms).sum(axis=0)

    def _measure(self, cells: Cells, residual: Array) -> Array:
        """A small element may miss by more (Wan and Karniadakis, 2005), but no cell by much."""
        share = self._weights[cells].sum()
        typical = root_mean_square(residual, self._weights[cells] / share) * share**0.25
        largest = (np.abs(residual) * self._influence[cells]).max(axis=1)
        return np.maximum(typical / _TYPICAL, largest / _LARGEST)

    def _excess(self, cells: Cells, values: Array) -> Array:
        return self._measure(cells, self._residual(cells, values)[0])

    def _peel(
        self, cells: Cells, values: Array, allowed: float, most: int, *, abrupt: bool = True
    ) -> Partition | None:
        """Drop up to `most` of the worst cells until the rest fit."""
        rogues, first = list[int](), None
        while len(rogues) <= most and len(cells) > self.terms:
            residual, leverage = self._residual(cells, values)
            excess = self._measure(cells, residual).max(initial=0.0)
            first = first or excess
            if excess <= allowed and (not abrupt or first > _OUTLIER_GAIN * excess):
                return Partition((cells,), tuple(sorted(rogues)))
            # A cell far out pulls the fit to itself, which hides its own residual.
            squares = np.square(residual).sum(axis=0) * self._weights[cells]
            blame = squares / np.maximum(1 - leverage, 1e-12)
            ranked = np.argsort(-blame)
            if (
                abrupt
                and blame[ranked[: most - len(rogues)]].sum() < _OUTLIER_SHARE * squares.sum()
            ):
                return None
            worst = ranked[: 1 + len(rogues) // 32]
            rogues += cells[worst].tolist()
            cells, values = np.delete(cells, worst), np.delete(values, worst, axis=1)
        return None

    def _best_cut(self, cells: Cells, residual: Array) -> np.ndarray | None:
        """Marks the cells below the cut, along any one germ, that has the largest detail."""
        if len(residual) > _SKETCHES:
            residual = np.random.default_rng(0).normal(size=(_SKETCHES, len(residual))) @ residual
        germs, weights = self._germs[:, cells], self._weights[cells] / self._weights[cells].sum()
        terms = LocalPolynomials.on(germs, weights, self.order)(germs) * np.sqrt(weights)
        values, best = residual * np.sqrt(weights), None
        for germ in germs:
            ranked = np.argsort(germ, kind="stable")
            places = 1 + np.flatnonzero(np.diff(germ[ranked]) > 0)
            if self._grid:
                places = places[self.order : len(places) - self.order]
            # Where no full element is left over, the smaller side is fitted exactly.
            least = len(terms) if self._grid or len(cells) >= 2 * len(terms) else len(cells) // 2
            places = places[(places >= least) & (places <= len(cells) - least)]
            if len(places):
                detail, place = _largest_detail(terms[:, ranked], values[:, ranked], places)
                if self._grid and len(germs) == 1 and detail < _CLEAN_CUT * np.square(values).sum():
                    # The smallest element is exact, so any run of whole ones can be resolved.
                    even = places[:: self.order + 1]
                    place = even[np.abs(even - place).argmin()]
                if best is None or detail > best[0]:
                    best = detail, germ < germ[ranked[place]]
        return None if best is None else best[1]


def _largest_detail(terms: Array, values: Array, places: Cells) -> tuple[float, int]:
    """Zoom in on the best of `places`. `terms` are orthonormal, and normal to `values`."""
    identity = np.eye(len(terms))
    while True:
        grid = np.unique(np.linspace(0, len(places) - 1, _CUTS_PER_ZOOM).astype(int))
        spans = list(map(slice, [0, *places[grid[:-1]]], places[grid]))
        gram = np.cumsum([terms[:, each] @ terms[:, each].T for each in spans], axis=0)
        moments = np.cumsum([terms[:, each] @ values[:, each].T for each in spans], axis=0)
        # The other side has the rest of the Gram matrix, and the opposite moments.
        details = sum(
            (moments * np.linalg.solve(side + 1e-13 * identity, moments)).sum(axis=(1, 2))
            for side in (gram, identity - gram)
        )
        best = int(np.argmax(details))
        if len(grid) == len(places):
            return float(np.max(details)), int(places[best])
        places = places[grid[max(best - 1, 0)] : grid[min(best + 1, len(grid) - 1)] + 1]
