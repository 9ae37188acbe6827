"""The elements of a piecewise polynomial chaos expansion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelspec.distributions.base import Array, Distribution
from modelspec.distributions.measure import Measure
from modelspec.distributions.piece import Piece
from modelspec.polynomials.basis import Basis


@dataclass(frozen=True)
class Element:
    """A box in the space of germs: its share of the population, and each germ's measure in it.

    It holds no mean or sd of a varied name, so it stays valid while those change.
    """

    weight: float
    measures: tuple[Measure, ...]

    @classmethod
    def of_cells(cls, germs: Array, weights: Array) -> Element:
        """The element of cells that form a grid, with germs of shape (varied names, cells)."""
        return cls(float(weights.sum()), tuple(Measure(row, weights) for row in germs))

    def basis(self, laws: Sequence[Distribution], order: int) -> Basis:
        """The polynomials that are orthonormal on it, in its own standardised germs."""
        return Basis(tuple(map(Piece, laws, self.measures)), order)

    def standardise(self, germs: Array) -> Array:
        """Its own germs, from those of the whole distributions (varied names, points)."""
        pairs = zip(self.measures, germs, strict=True)
        return np.array([measure.standardise(row) for measure, row in pairs])
