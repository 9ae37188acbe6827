"""Divide a population into smooth elements and rogue cells, from snapshots of its cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from efuq.core.types import Array
from modelspec import Uniform
from modelspec.polynomials.basis import Basis

Cells = NDArray[np.intp]

_DEEPEST_SPLIT = 8
_BREAKS_PER_ZOOM = 7
_PATTERNS = 12  # Of the snapshots, to search for a break point in.
_LOOK_AHEAD = 4  # Degrees added to tell a low order from a lack of smoothness.
_OUTLIER_GAIN = 10


@dataclass(frozen=True, eq=False)
class Partition:
    """Each of `elements` has an expansion of its own. `rogues` are carried one by one."""

    elements: tuple[Cells, ...]
    rogues: tuple[int, ...] = ()

    @classmethod
    def single(cls, cells: int, rogues: tuple[int, ...] = ()) -> Partition:
        """One element, of all cells but `rogues`."""
        return cls((np.delete(np.arange(cells), list(rogues)),), tuple(sorted(rogues)))

    def __add__(self, other: Partition) -> Partition:
        return Partition(self.elements + other.elements, tuple(sorted(self.rogues + other.rogues)))

    def columns(self, terms: int) -> int:
        """The variables for one species, if an element has `terms` coefficients."""
        return terms * len(self.elements) + len(self.rogues)


def local_polynomials(germs: Array, weights: Array, order: int) -> Array:
    """Polynomials (terms, cells) up to `order` that are orthonormal on just these cells."""
    low, high = germs.min(axis=1, keepdims=True), germs.max(axis=1, keepdims=True)
    centred = np.sqrt(3) * (2 * germs - low - high) / np.where(high > low, high - low, 1.0)
    values = Basis((Uniform(-1, 1),) * len(germs), order).evaluate(centred)
    left, singular, _ = np.linalg.svd(values * np.sqrt(weights / weights.sum()), False)
    kept = singular > 1e-10 * singular[0]
    return np.asarray((left[:, kept] / singular[kept]).T @ values)


class Partitioner:
    """Seeks few variables that fit `snapshots` (rows, cells) within `tolerance` in every cell."""

    def __init__(
        self, basis: Basis, germs: Array, weights: Array, snapshots: Array, tolerance: float
    ) -> None:
        self._basis = basis
        self._germs = germs
        self._weights = weights
        self._snapshots = snapshots
        self._tolerance = tolerance

    def is_smooth(self, cells: Cells) -> bool:
        """Whether a moderately higher order would fit these cells."""
        higher = Basis(self._basis.distributions, self._basis.order + _LOOK_AHEAD)
        # With few cells for each coefficient, a polynomial passes through anything.
        return len(cells) >= 4 * higher.size and self._fits(cells, higher.order)

    def without_outliers(self, cells: Cells) -> Partition | None:
        """One element and a few rogues, if leaving those out improves the fit abruptly."""
        found = self._peel(cells)
        if found is None or not found.rogues or not found.elements:
            return None
        before, after = (self._misfit(each)[0].max() for each in (cells, found.elements[0]))
        return found if before > _OUTLIER_GAIN * after else None

    def divide(self, cells: Cells, *, rogues: bool, split: bool, depth: int = 0) -> Partition:
        """The cheapest of: one element less some rogues, two divided halves, or all cells singly.

        Without `rogues` or without `split`, it may have to settle for a fit outside the tolerance.
        """
        terms, whole = self._basis.size, Partition((cells,))
        singly = Partition((), tuple(cells.tolist()))
        if len(cells) <= terms:
            return singly if rogues else whole
        if self._fits(cells):
            return whole
        options = [singly] if rogues else []
        if rogues and (peeled := self._peel(cells, None if split else len(cells))):
            return peeled
        if split and depth < _DEEPEST_SPLIT and (halves := self._best_break(cells, rogues)):
            first, second = (
                self.divide(half, rogues=rogues, split=True, depth=depth + 1) for half in halves
            )
            options.append(first + second)
        return min(options, key=lambda each: each.columns(terms), default=whole)

    def _misfit(self, cells: Cells, order: int | None = None) -> tuple[Array, Array]:
        """Each cell's largest residual, and its leverage on the fit."""
        weights = self._weights[cells] / self._weights[cells].sum()
        degree = self._basis.order if order is None else order
        terms = local_polynomials(self._germs[:, cells], weights, degree)
        values = self._snapshots[:, cells]
        residual = np.abs(values - (values * weights) @ terms.T @ terms).max(axis=0, initial=0.0)
        return residual, weights * np.square(terms).sum(axis=0)

    def _fits(self, cells: Cells, order: int | None = None) -> bool:
        return bool(self._misfit(cells, order)[0].max() <= self._tolerance)

    def _peel(self, cells: Cells, most: int | None = None) -> Partition | None:
        """Drop the worst cells until the rest fit. By default, only while a split costs more."""
        terms, rogues = self._basis.size, list[int]()
        while len(rogues) <= (terms if most is None else most) and len(cells) > terms:
            residual, leverage = self._misfit(cells)
            if residual.max() <= self._tolerance:
                return Partition((cells,), tuple(sorted(rogues)))
            # A cell far out pulls the fit to itself, which hides its own residual.
            blame = residual / np.sqrt(np.maximum(1 - leverage, 1e-12))
            worst = np.argsort(-blame)[: 1 + len(rogues) // 32]
            rogues += cells[worst].tolist()
            cells = np.delete(cells, worst)
        return None

    def _best_break(self, cells: Cells, rogues: bool) -> tuple[Cells, Cells] | None:
        """The cut, along any one germ, whose two sides are fitted best."""
        least = 1 if rogues else self._basis.size
        values = self._snapshots[:, cells]
        values = values - values.mean(axis=1, keepdims=True)
        patterns = np.linalg.eigh(values @ values.T)[1][:, -_PATTERNS:].T @ values
        cuts = []
        for germ in self._germs[:, cells]:
            ranked = np.argsort(germ, kind="stable")
            places = 1 + np.flatnonzero(np.diff(germ[ranked]) > 0)
            places = places[(places >= least) & (places <= len(cells) - least)]
            if len(places):
                error, place = self._search(cells[ranked], patterns[:, ranked], places)
                cuts.append((error, np.sort(cells[ranked[:place]]), np.sort(cells[ranked[place:]])))
        return min(cuts, key=lambda cut: cut[0])[1:] if cuts else None

    def _search(self, ranked: Cells, patterns: Array, places: Cells) -> tuple[float, int]:
        """Zoom in on the best place. The largest step between neighbours is always tried."""

        def error(place: int) -> float:
            sides = (slice(place), slice(place, None))
            return sum(self._squared_error(ranked[side], patterns[:, side]) for side in sides)

        jump = int(places[np.square(np.diff(patterns)).sum(axis=0)[places - 1].argmax()])
        errors = {jump: error(jump)}
        while True:
            grid = np.unique(np.linspace(0, len(places) - 1, _BREAKS_PER_ZOOM + 2).astype(int))
            tried = places[grid].tolist()
            errors |= {place: error(place) for place in tried if place not in errors}
            if len(grid) == len(places):
                return min((value, place) for place, value in errors.items())
            best = int(np.argmin([errors[place] for place in tried]))
            places = places[grid[max(best - 1, 0)] : grid[min(best + 1, len(grid) - 1)] + 1]

    def _squared_error(self, cells: Cells, values: Array) -> float:
        weights = self._weights[cells]
        terms = local_polynomials(self._germs[:, cells], weights, self._basis.order)
        fit = (values * weights / weights.sum()) @ terms.T @ terms
        return float(np.square(values - fit).sum(axis=0) @ weights)
