"""Choose the coarse variables that describe a population, and measure how well they do."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.partition import Partition, Partitioner
from efuq.core.options import Settings
from efuq.core.types import Array
from efuq.population.cells import Population
from efuq.steppers.protocol import Layout
from modelspec import InputError
from modelspec.polynomials.basis import Basis

# Pieces are fitted this much better than they must be, so that they last while the cells move on.
_MARGIN = 10
# A species that stays within this many times atol is integration noise, and has no shape to fit.
_NOISE_FLOOR = 1e4


class Describer:
    """Expansions of one population's cells, under the user's settings."""

    def __init__(
        self,
        basis: Basis,
        population: Population,
        settings: Settings,
        *,
        divisible: bool,
        measured: bool = False,
    ) -> None:
        self.basis = basis
        self.population = population
        self.tolerance = settings.residual_tol
        self._settings = settings
        self._measured = measured
        self._finds_rogues = divisible and settings.rogue == "auto"
        self._splits = divisible and settings.elements == "auto"
        self._named = () if isinstance(settings.rogue, str) else self._checked(settings.rogue)

    @cached_property
    def plain(self) -> Expansion:
        """One expansion, over all cells but the rogues that the user named."""
        if self._named:
            return self._expansion(Partition.single(self.population.size, self._named))
        cells = self.population
        if self._measured:
            return Expansion.measured(self.basis, cells.germs, cells.weights)
        return Expansion.chaos(self.basis, cells.germs, cells.weights, self._settings.restriction)

    def sizes(self, layout: Layout, states: Array) -> Array:
        """Each species' largest value in these fine states, with shape (species, 1)."""
        rows, _ = layout.split(np.atleast_2d(states))
        return np.abs(rows).max(axis=(0, 2))[:, None] + _NOISE_FLOOR * self._settings.atol

    def residuals(self, expansion: Expansion, layout: Layout, states: Array, sizes: Array) -> Array:
        """For each fine state, the most that restriction loses, relative to the species' size."""
        return expansion.residual(layout.split(states)[0] / sizes).max(axis=-1, initial=0.0)

    def fit(
        self, layout: Layout, states: Array, sizes: Array, *, strict: bool = False
    ) -> Expansion:
        """The plainest expansion that holds these fine states, as far as the settings allow.

        Unless `strict`, cells that a higher order would fit are not divided: the order is the
        user's choice.
        """
        if not (self._finds_rogues or self._splits):
            return self.plain
        if self.residuals(self.plain, layout, states, sizes).max() <= self.tolerance:
            return self.plain
        cells = self.population
        snapshots = (layout.split(states)[0] / sizes).reshape(-1, cells.size)
        loose, tight = (
            Partitioner(self.basis, cells.germs, cells.weights, snapshots, tolerance)
            for tolerance in (self.tolerance, self.tolerance / _MARGIN)
        )
        (free,) = self.plain.partition.elements
        found = loose.without_outliers(free) if self._finds_rogues else None
        if found is None and not strict and loose.is_smooth(free):
            return self.plain
        found = found or tight.divide(free, rogues=self._finds_rogues, split=self._splits)
        return self._expansion(found + Partition((), self._named))

    def _expansion(self, partition: Partition) -> Expansion:
        if len(partition.elements) == 1 and not partition.rogues:
            return self.plain
        cells = self.population
        return Expansion.piecewise(self.basis, cells.germs, cells.weights, partition)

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
