"""Lifting and restriction between chaos coefficients and cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from efuq.coarse.moments import Moments
from efuq.options import Restriction
from efuq.results.base import Array
from modelspec import InputError
from modelspec.chaos.basis import Basis

# A fit that magnifies errors by more than this leaves no correct digit in the highest terms.
_WORST_CONDITION = 1e12


@dataclass(frozen=True, eq=False)
class Expansion:
    """Two linear maps: `lifting` (terms, cells) and `restriction` (cells, terms)."""

    lifting: Array
    restriction: Array
    moments: Moments

    @classmethod
    def chaos(
        cls, basis: Basis, germs: Array, weights: Array, method: Restriction = "least-squares"
    ) -> Expansion:
        """The expansion in `basis` over cells with these germs and weights.

        Least squares returns exactly what was lifted. The inner product does so only as far as the
        cells integrate the basis' products, which Gauss cells do and sampled ones do not.
        """
        lifting = basis.evaluate(germs)
        if method == "inner-product":
            restriction = (lifting * weights).T
        else:
            restriction = least_squares(lifting, weights)
        return cls(lifting, restriction, Moments.orthonormal(basis.size))

    def lift(self, coefficients: Array) -> Array:
        """Values in each cell, from coefficients along the last axis."""
        return coefficients @ self.lifting

    def restrict(self, values: Array) -> Array:
        """Coefficients, from values in each cell along the last axis."""
        return values @ self.restriction

    def round_trip_error(self) -> float:
        """How much lifting and then restricting changes a unit coefficient."""
        return float(np.abs(self.lifting @ self.restriction - np.eye(len(self.lifting))).max())


def least_squares(lifting: Array, weights: Array) -> Array:
    """The matrix (cells, terms) of the weighted least-squares fit by the rows of `lifting`."""
    terms, cells = lifting.shape
    root = np.sqrt(weights)
    left, singular, right = np.linalg.svd((lifting * root).T, full_matrices=False)
    if cells < terms or singular[-1] * _WORST_CONDITION < singular[0]:
        raise InputError(
            f"{cells} cells cannot determine the {terms} coefficients of this order. Raise "
            "--cells, lower --order, or use --sampling gauss."
        )
    return (root[:, None] * left / singular) @ right
