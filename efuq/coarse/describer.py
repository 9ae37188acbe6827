"""Choose the coarse variables that describe a population: the degree and the division."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from efuq.coarse.dividing import Partitioner
from efuq.coarse.expansion import Expansion
from efuq.coarse.partition import Partition
from efuq.coarse.scales import Scales
from efuq.core.options import Settings
from efuq.core.types import Array
from efuq.population.cells import Population
from efuq.steppers.protocol import Layout
from modelspec import InputError
from modelspec.polynomials.basis import Basis

# In multiples of the aim: an expansion in use is kept up to this, so that it lasts a while.
_KEPT = 2.0
_BESIDE_ROGUES = 10.0
_CUBIC, _DEGREES_BEFORE_DIVIDING = 3, 4
_HIGHEST_ORDER = 12
_CELLS_PER_TERM, _SPARE_CELLS = 4, 25  # A large population makes do with two cells for each term.
_WORTH_A_DEGREE = 0.8  # The share of the variables that must remain, for a higher degree to pay.
_FEW_ELEMENTS = 2


@dataclass(frozen=True)
class Freedom:
    """What a describer may choose. A raised order has at most `most_terms` terms."""

    order: bool = False
    elements: bool = False
    rogues: bool = False
    most_terms: int = 500

    def __bool__(self) -> bool:
        return self.order or self.elements or self.rogues


@dataclass(frozen=True, eq=False)
class Snapshots:
    """States (count, size) of the cells, with the scales that their errors are measured in."""

    layout: Layout
    states: Array
    scales: Scales


class Describer:
    """Expansions of one population's cells by least squares. `basis` is where it starts."""

    on_grid = False
    scales: Scales | None = None
    """Those of the whole run, if it has seen that beforehand."""

    def __init__(
        self,
        basis: Basis,
        population: Population,
        settings: Settings,
        freedom: Freedom,
        *,
        measured: bool = False,
    ) -> None:
        self.basis = basis
        self.population = population
        self.freedom = freedom
        self.tolerance = settings.residual_tol
        self._restriction = settings.restriction
        self._measured = measured
        self._named = () if isinstance(settings.rogue, str) else self._checked(settings.rogue)

    @cached_property
    def plain(self) -> Expansion:
        """One expansion in `basis`, over all cells but the rogues that the user named."""
        return self._build(self.basis, Partition.single(self.population.size, self._named))

    def expansion(self, order: int, partition: Partition) -> Expansion:
        """The expansion of this degree on these elements."""
        single = len(partition.elements) == 1 and partition.rogues == self._named
        if single and order == self.basis.order:
            return self.plain
        return self._build(replace(self.basis, order=order), partition)

    def holds(self, expansion: Expansion, seen: Snapshots) -> bool:
        """Whether an expansion is good enough for these states."""
        finder = self._finder(seen, expansion.basis.order)
        allowed = self._allowed(expansion.partition)
        return all(finder.fits(each, allowed) for each in expansion.partition.elements)

    def fit(
        self,
        seen: Snapshots,
        *,
        present: Expansion | None = None,
        order: int | None = None,
        tightness: float = 1.0,
    ) -> Expansion:
        """The plainest expansion that holds these states, as far as its freedom allows.

        The division of the `present` one is kept while it holds, but for elements that can merge.
        `order` fixes the degree, and `tightness` divides the errors that are aimed for.
        """
        if not self.freedom or not self.plain.partition.elements:
            return self.plain
        start = self.basis.order if order is None else order
        finder = self._finder(seen, start, tightness)
        single = self.plain.partition
        (free,) = single.elements
        if finder.fits(free, self._allowed(single)):
            return self._reusing(present, start, single)
        far_off = self.freedom.rogues and not finder.fits(free, _BESIDE_ROGUES)
        if far_off and (found := finder.without_outliers(free, _BESIDE_ROGUES)):
            return self._reusing(present, start, found + Partition((), self._named))
        higher, whole = self._higher_orders() if order is None else [], None
        if present is not None and present.is_whole and present.basis.order in higher:
            # No order far below the present one will do.
            higher = [each for each in higher if each >= present.basis.order - 2]
        for each in higher:
            # The fewer cells there are for each term, the more a fit flatters itself.
            other = finder.at_order(each)
            allowed = _KEPT if present is not None and each == present.basis.order else 1.0
            if other.fits(free, allowed * (1 - other.terms / len(free))):
                whole = other
                break
        in_use = present.basis.order if present is not None and present.is_whole else start
        modest = max(start + _DEGREES_BEFORE_DIVIDING, in_use)
        if whole is not None and (whole.order <= modest or not self.freedom.elements):
            return self._reusing(present, whole.order, single)
        if present is not None and len(present.partition.elements) > 1 and not present.rogues:
            kept = finder.at_order(present.basis.order)
            if kept.excess(present.partition) <= _KEPT:
                return self._reusing(present, kept.order, kept.merged(present.partition, 1 / _KEPT))
        finder, found = self._divided(finder, [] if order is not None else self._higher_orders())
        if whole is not None and whole.terms <= found.columns(finder.terms):
            return self._reusing(present, whole.order, single)
        chosen = self._reusing(present, finder.order, found + Partition((), self._named))
        if len(found.elements) > 1 and chosen is not present:
            return replace(chosen, has_jump=finder.has_jump(chosen.partition))
        return chosen

    def refined(
        self, expansion: Expansion, values: Array, wanted: Callable[[Expansion], int | None]
    ) -> Expansion:
        """Halve the element of the `wanted` cell, until none is wanted or it is too small.

        The cuts go by the details of `values` (rows, cells).
        """
        cells, order = self.population, expansion.basis.order
        finder = Partitioner(cells.germs, cells.weights, values, order, grid=self.on_grid)
        while self.freedom.elements and (cell := wanted(expansion)) is not None:
            partition = expansion.partition
            number = partition.labels[cell]
            if number < 0 or (halves := finder.halves(partition.elements[number])) is None:
                break
            elements = (*partition.elements[:number], *halves, *partition.elements[number + 1 :])
            finer = self.expansion(order, Partition(elements, partition.rogues))
            expansion = replace(finer, has_jump=expansion.has_jump)
        return expansion

    def _divided(self, finder: Partitioner, higher: list[int]) -> tuple[Partitioner, Partition]:
        (free,) = self.plain.partition.elements
        if not self.freedom.elements:
            whole = Partition((free,))
            best = min([finder, *map(finder.at_order, higher)], key=lambda f: f.excess(whole))
            if self.freedom.rogues and not best.fits(free, _BESIDE_ROGUES):
                # Cells that a higher order would fit are no rogues, even if the order is fixed.
                smoother = best.at_order(best.order + _DEGREES_BEFORE_DIVIDING)
                enough = len(free) >= _CELLS_PER_TERM * smoother.terms
                if not (enough and smoother.fits(free, _BESIDE_ROGUES)):
                    return finder, finder.rogues_only(free)
            return best, whole
        found = finder.divide(free, rogues=self.freedom.rogues)
        for order in higher[1:_DEGREES_BEFORE_DIVIDING:2]:
            if found.columns(finder.terms) <= _FEW_ELEMENTS * finder.terms:
                break
            other = finder.at_order(order)
            coarser = other.divide(free, rogues=self.freedom.rogues)
            if coarser.columns(other.terms) > _WORTH_A_DEGREE * found.columns(finder.terms):
                break
            finder, found = other, coarser
        if higher and finder.excess(found) > _KEPT:
            # The cells are too few to be cut further. Polynomials of high degree may come nearer.
            single, highest = Partition((free,)), finder.at_order(higher[-1])
            if highest.excess(single) < finder.excess(found):
                return highest, single
        return finder, found

    def _higher_orders(self) -> list[int]:
        """Those that may be tried, rising."""
        start, cells = self.basis.order, self.population
        # With as many terms as a germ has values, a polynomial passes through anything.
        distinct = max(len(np.unique(row)) for row in cells.germs)
        free = cells.size - len(self._named)
        most = min(self.freedom.most_terms, max(free // _CELLS_PER_TERM, free // 2 - _SPARE_CELLS))
        # Along one germ, elements are both cheaper and safer than a high degree.
        cuts_well = self.freedom.elements and len(cells.germs) == 1
        last = max(start, _CUBIC) + _DEGREES_BEFORE_DIVIDING if cuts_well else _HIGHEST_ORDER
        orders = range(start + 1, min(last, _HIGHEST_ORDER, distinct - 1) + 1)
        fitting = [each for each in orders if replace(self.basis, order=each).size <= most]
        return fitting if self.freedom.order else []

    def _allowed(self, partition: Partition) -> float:
        """The cells next to a few rogues are never quite smooth, so less is asked of their fit."""
        return _BESIDE_ROGUES if len(partition.elements) == 1 and partition.rogues else _KEPT

    def _finder(self, seen: Snapshots, order: int, tightness: float = 1.0) -> Partitioner:
        cells, unit = self.population, seen.scales.unit * self.tolerance / tightness
        rows = (seen.layout.split(seen.states)[0] / unit).reshape(-1, cells.size)
        return Partitioner(cells.germs, np.abs(cells.weights), rows, order, grid=self.on_grid)

    def _reusing(self, present: Expansion | None, order: int, partition: Partition) -> Expansion:
        if present is None or present.basis.order != order:
            return self.expansion(order, partition)
        if np.array_equal(present.partition.labels, partition.labels):
            return present
        found = self.expansion(order, partition)
        return replace(found, has_jump=present.has_jump) if len(partition.elements) > 1 else found

    def _build(self, basis: Basis, partition: Partition) -> Expansion:
        cells = self.population
        if len(partition.elements) != 1 or partition.rogues:
            return Expansion.piecewise(basis, cells.germs, cells.weights, partition)
        if self._measured:
            return Expansion.measured(basis, cells.germs, cells.weights)
        return Expansion.chaos(basis, cells.germs, cells.weights, self._restriction)

    def _checked(self, rogues: Sequence[int]) -> tuple[int, ...]:
        if len(rogues) and self.population.is_signed:
            raise InputError("A sparse grid is one whole. Leave out --rogue, or use sampled cells.")
        for cell in rogues:
            if cell >= self.population.size:
                raise InputError(
                    f"There is no cell {cell} to keep outside the expansion. Cells are counted "
                    f"from 0 to {self.population.size - 1}."
                )
        return tuple(sorted(set(map(int, rogues))))


class GalerkinDescriber(Describer):
    """Its cells form a grid, and each element has the polynomials of its own part of that."""

    on_grid = True

    def _build(self, basis: Basis, partition: Partition) -> Expansion:
        cells = self.population
        return Expansion.on_elements(basis, cells.germs, cells.weights, partition)
