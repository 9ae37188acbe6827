"""Tell the eigenvectors that open a new direction from those that repeat earlier ones."""

import math

import numpy as np
from scipy.spatial import KDTree

from efuq.coarse.diffusion.terms import HIGHEST_DEGREE, legendre_tables, product
from efuq.core.types import Array
from modelspec.polynomials.grids import shares

_NEW = 0.2  # The part of an eigenvector's spread that earlier ones must leave unexplained.
_POINTS_PER_TERM = 4
_NEIGHBOURS = 4


def new_directions(vectors: Array) -> list[int]:
    """The numbers of those `vectors` (modes, points) that are no function of earlier ones.

    Neighbours show any function of a few coordinates, and polynomials a smooth one of many.
    """
    scaled = (vectors - vectors.mean(axis=1, keepdims=True)) / vectors.std(axis=1, keepdims=True)
    kept, later = [], np.arange(len(vectors))
    while len(later):
        kept.append(int(later[0]))
        known, rest = scaled[kept], scaled[later[1:]]
        left = np.minimum(_beyond_neighbours(known, rest), _beyond_polynomials(known, rest))
        later = later[1:][left > _NEW]
    return kept


def _beyond_neighbours(known: Array, values: Array) -> Array:
    if known.shape[1] <= _NEIGHBOURS:
        return np.ones(len(values))
    others = KDTree(known.T).query(known.T, _NEIGHBOURS + 1)[1][:, 1:]
    return np.sqrt(np.square(values - values[:, others].mean(axis=-1)).mean(axis=1))


def _beyond_polynomials(known: Array, values: Array) -> Array:
    axes, most = len(known), known.shape[1] // _POINTS_PER_TERM
    fitting = [each for each in range(HIGHEST_DEGREE + 1) if math.comb(axes + each, each) <= most]
    degree, tables = max(fitting, default=0), legendre_tables(known)
    terms = [term for total in range(degree + 1) for term in shares(total, (degree,) * axes)]
    span = np.linalg.qr(np.array([product(tables, term) for term in terms]).T)[0]
    return np.sqrt(np.square(values - values @ span @ span.T).mean(axis=1))
