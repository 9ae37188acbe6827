"""Statistics of a population from its chaos coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from efuq.results.base import Array
from modelspec.chaos.basis import Basis


@dataclass(frozen=True, eq=False)
class Moments:
    """The basis functions' means and covariances, and the coefficients of the `constant` 1."""

    constant: Array
    mean_weights: Array
    covariance: Array

    @classmethod
    def orthonormal(cls, terms: int) -> Moments:
        """Those of an orthonormal basis that starts with the constant."""
        first = np.eye(terms)[0]
        return cls(first, first, np.diag(1 - first))

    def mean(self, coefficients: Array) -> Array:
        """The population mean, for coefficients along the last axis."""
        return coefficients @ self.mean_weights

    def std(self, coefficients: Array) -> Array:
        """The standard deviation, for coefficients along the last axis."""
        variance = ((coefficients @ self.covariance) * coefficients).sum(axis=-1)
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
