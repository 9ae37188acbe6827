"""Polynomials that are orthonormal on a few cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from efuq.core.types import Array
from modelspec.polynomials.grids import shares

_DEPENDENT = 1e-10


@dataclass(frozen=True, eq=False)
class LocalPolynomials:
    """Combinations, by `mixing`, of the Legendre products on the box from `low` to `high`."""

    low: Array
    high: Array
    order: int
    mixing: Array

    @classmethod
    def on(cls, germs: Array, weights: Array, order: int) -> LocalPolynomials:
        """Those of these cells, the constant first. Any that the cells cannot tell are left out."""
        low, high = germs.min(axis=1, keepdims=True), germs.max(axis=1, keepdims=True)
        products = _products(germs, low, high, order) * np.sqrt(weights / weights.sum())
        kept = np.arange(len(products))
        while True:
            triangle = np.asarray(np.linalg.qr(products[kept].T, mode="r"))
            dependent = np.flatnonzero(np.abs(np.diag(triangle)) < _DEPENDENT)
            if not len(dependent):
                break
            kept = np.delete(kept, dependent[0])
        kept = kept[: len(triangle)]
        triangle = triangle[:, : len(kept)] * np.sign(np.diag(triangle))[:, None]
        mixing = np.zeros((len(kept), len(products)))
        mixing[:, kept] = np.linalg.inv(triangle).T
        return cls(low, high, order, mixing)

    def __call__(self, germs: Array) -> Array:
        """Every polynomial at every point, with shape (terms, points)."""
        return self.mixing @ _products(germs, self.low, self.high, self.order)


def _products(germs: Array, low: Array, high: Array, order: int) -> Array:
    tables = legvander((2 * germs - low - high) / np.where(high > low, high - low, 1.0), order)
    values = np.ones((len(degrees := _degrees(len(germs), order)), germs.shape[1]))
    for table, own in zip(tables, degrees.T, strict=True):
        values *= table.T[own]
    return values


@lru_cache(maxsize=64)
def _degrees(axes: int, order: int) -> np.ndarray:
    terms = [each for total in range(order + 1) for each in shares(total, (order,) * axes)]
    return np.array(terms, dtype=int).reshape(len(terms), axes)
