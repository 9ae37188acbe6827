"""Statistics of a population from its chaos coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from efuq.coarse.matrices import Matrix, apply
from efuq.core.types import Array
from modelspec.polynomials.basis import Basis


@dataclass(frozen=True, eq=False)
class Moments:
    """The coefficients of the `constant` 1, and the means of basis functions and their products."""

    constant: Array
    mean_weights: Array
    gram: Matrix

    @classmethod
    def orthonormal(cls, terms: int) -> Moments:
        """Those of an orthonormal basis that starts with the constant."""
        first = np.eye(terms)[0]
        return cls(first, first, np.eye(terms))

    def mean(self, coefficients: Array) -> Array:
        """The population mean, for coefficients along the last axis."""
        return coefficients @ self.mean_weights

    def std(self, coefficients: Array) -> Array:
        """The standard deviation, for coefficients along the last axis."""
        centred = coefficients - self.mean(coefficients)[..., None] * self.constant
        variance = (apply(centred, self.gram) * centred).sum(axis=-1)
        return np.sqrt(np.maximum(variance, 0.0))


def sobol_indices(basis: Basis, coefficients: Array, floor: float) -> tuple[Array, Array]:
    """First-order and total indices (germs, ...), for coefficients along the last axis.

    They are NaN where the spread is below `floor` times the mean: there is no variance to share.
    """
    involved = np.array(basis.indices, dtype=int).reshape(basis.size, -1) > 0
    alone = involved & (involved.sum(axis=1, keepdims=True) == 1)
    squares = np.square(coefficients)
    variance = squares[..., 1:].sum(axis=-1, keepdims=True)
    variance = np.where(variance > floor**2 * squares[..., :1], variance, np.nan)
    return np.moveaxis(squares @ alone / variance, -1, 0), np.moveaxis(
        squares @ involved / variance, -1, 0
    )


def neglected_share(basis: Basis, rows: Array, floor: Array) -> Array:
    """A guess at the first terms left out, from how the coefficients (times, species, terms) decay.

    It is relative to the species' largest value plus `floor`.
    """
    degrees = np.array([sum(term) for term in basis.indices])
    scaled = rows / (np.linalg.norm(rows, axis=-1, keepdims=True).max(axis=0) + floor)
    norms = [
        np.linalg.norm(scaled[..., degrees == degree], axis=-1).max(axis=-1, initial=0.0)
        for degree in range(basis.order + 1)
    ]
    guess = np.zeros(len(rows)) if basis.order else np.ones(len(rows))
    # From the last two degrees, as symmetry can make every other one vanish.
    for degree in range(max(basis.order - 1, 1), basis.order + 1):
        decay = np.minimum(1.0, norms[degree] / (norms[degree - 1] + 1e-300))
        guess = np.maximum(guess, norms[degree] * decay ** (basis.order + 1 - degree))
    return guess
