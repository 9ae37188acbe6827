"""Describe a population in diffusion-map coordinates of its cells' states."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from efuq.coarse.describer import Describer, Freedom, Snapshots
from efuq.coarse.diffusion.learning import Learned, Target, learn
from efuq.coarse.diffusion.terms import HIGHEST_DEGREE
from efuq.coarse.expansion import Expansion
from efuq.coarse.matrices import Matrix
from efuq.coarse.moments import Moments
from efuq.coarse.partition import Partition
from efuq.core.options import Settings
from efuq.core.threads import one_thread
from efuq.core.types import Array
from efuq.population.cells import Population
from modelspec.polynomials.basis import Basis

_CELLS_PER_TERM = 11  # Under a tenth of the cells' own variables.
_ALWAYS_WORTH = 30  # So many terms cost little, even where they save little.
_MARGIN = 0.7  # Of the tolerance, as the snapshots miss some moments.


@dataclass(frozen=True, eq=False)
class DiffusionExpansion(Expansion):
    """Orthonormal polynomials of `learned` coordinates. Its `basis` only tells their degree."""

    is_learned = True

    learned: Learned = field(kw_only=True)

    @classmethod
    def of(cls, learned: Learned, weights: Array) -> DiffusionExpansion:
        """The expansion over cells with these weights."""
        values, count = learned.values, len(learned.terms)
        return cls(
            Basis((), learned.degree),
            values,
            (values * weights).T,
            np.eye(count),
            Moments.orthonormal(count),
            Partition.single(len(weights)),
            weights,
            learned=learned,
        )

    def lifting_at(self, germs: Array) -> Matrix:
        raise TypeError("Learned coordinates belong to their own cells, and know of no germs.")


def most_terms(cells: int) -> int:
    """The most terms that an expansion over so many cells may have."""
    few = min(_ALWAYS_WORTH, max(cells // 2, 1))
    return min(max(cells // _CELLS_PER_TERM, few), Freedom.most_terms)


class DiffusionDescriber(Describer):
    """It is given only the cells' weights, so it cannot see what varies. It never divides."""

    def __init__(self, weights: Array, settings: Settings) -> None:
        degree = settings.order if isinstance(settings.order, int) else HIGHEST_DEGREE
        anonymous = Population((), np.empty((0, len(weights))), weights, {})
        super().__init__(Basis((), degree), anonymous, settings, Freedom(order=True))

    @cached_property
    def plain(self) -> Expansion:
        """Before the cells have been seen to differ, they are taken as alike."""
        cells = self.population
        return DiffusionExpansion.of(Learned.constant(cells.size), cells.weights)

    def settled(self, seen: Snapshots) -> DiffusionDescriber:
        """One that keeps to what these states teach, so that coefficients keep their meaning."""
        other = copy(self)
        other.plain, other.freedom, other.scales = self.fit(seen), Freedom(), seen.scales
        return other

    def holds(self, expansion: Expansion, seen: Snapshots) -> bool:
        return self._target(seen, _MARGIN).excess(expansion.lifting) <= 1

    def fit(
        self,
        seen: Snapshots,
        *,
        present: Expansion | None = None,
        order: int | None = None,
        tightness: float = 1.0,
    ) -> Expansion:
        if not self.freedom:
            return self.plain
        cells, degree = self.population, self.basis.order if order is None else order
        with one_thread():
            learned = learn(self._target(seen, tightness), degree, most_terms(cells.size))
        return DiffusionExpansion.of(learned, cells.weights)

    def _target(self, seen: Snapshots, tightness: float) -> Target:
        """Typical cells are held to a part of each species' spread, and all to one of its size."""
        rows, scales = seen.layout.split(seen.states)[0], seen.scales
        values = rows / (scales.unit * _MARGIN * self.tolerance / tightness)
        leeway = np.tile(np.maximum(scales.size / scales.unit, 1.0)[:, 0], len(rows))
        return Target(values.reshape(-1, rows.shape[-1]), leeway, self.population.weights)
