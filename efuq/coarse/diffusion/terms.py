"""Polynomials of a few coordinates, taken in the order in which they help a fit."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import solve_triangular

from efuq.core.types import Array

Term = tuple[int, ...]
"""The degree in each coordinate."""

HIGHEST_DEGREE = 8

_DEPENDENT = 1e-6  # The part of a term that must lie outside the span of those before it.


def legendre_tables(coordinates: Array) -> Array:
    """Legendre polynomials (coordinates, degrees, points) on each coordinate's own range."""
    low, high = coordinates.min(axis=1, keepdims=True), coordinates.max(axis=1, keepdims=True)
    inside = (2 * coordinates - low - high) / np.where(high > low, high - low, 1.0)
    return np.ascontiguousarray(legvander(inside, HIGHEST_DEGREE).swapaxes(1, 2))


def product(tables: Array, term: Term) -> Array:
    """One term at every point."""
    axes = np.flatnonzero(term)
    return np.asarray(tables[axes, np.array(term, dtype=int)[axes]].prod(axis=0))


def orthonormal(coordinates: Array, terms: Sequence[Term], weights: Array) -> Array:
    """The terms (terms, points), each made orthonormal to those before it under these weights."""
    tables = legendre_tables(coordinates)
    values = np.array([product(tables, term) for term in terms])
    # The second pass removes the round-off that nearly dependent terms leave in the first.
    for _ in range(2):
        triangle = np.asarray(np.linalg.qr((values * np.sqrt(weights)).T, mode="r"))
        values = solve_triangular(triangle.T * np.sign(np.diag(triangle)), values, lower=True)
    return np.ascontiguousarray(values)


def by_usefulness(
    coordinates: Array, weights: Array, values: Array, degree: int, most: int
) -> list[Term]:
    """The constant, then each time the term that explains most of what is left of `values`.

    Those have shape (rows, points). A term waits for all that divide it.
    """
    tables, root = legendre_tables(coordinates), np.sqrt(weights / weights.sum())
    chosen, span = [(0,) * len(coordinates)], root[None]
    left = values * root
    waiting: list[Term] = []
    columns = np.empty((0, len(root)))
    while len(chosen) < most:
        left -= np.outer(left @ span[-1], span[-1])
        columns -= np.outer(columns @ span[-1], span[-1])
        if fresh := list(_successors(chosen, min(degree, HIGHEST_DEGREE))):
            added = np.array([product(tables, term) for term in fresh]) * root
            added /= np.linalg.norm(added, axis=1, keepdims=True)
            waiting, columns = waiting + fresh, np.vstack([columns, added - added @ span.T @ span])
        lengths = np.linalg.norm(columns, axis=1)
        if not (usable := lengths > _DEPENDENT).any():
            break
        gains = np.linalg.norm(columns @ left.T, axis=1) / np.maximum(lengths, _DEPENDENT)
        best = int(np.where(usable, gains, -1.0).argmax())
        chosen.append(waiting.pop(best))
        span = np.vstack([span, columns[best] / lengths[best]])
        columns = np.delete(columns, best, axis=0)
    return chosen


def _successors(chosen: list[Term], degree: int) -> Iterator[Term]:
    """The terms that waited only for the last one chosen."""
    last, known = chosen[-1], set(chosen)
    for axis in range(len(last) if sum(last) < degree else 0):
        term = _shifted(last, axis, 1)
        if all(_shifted(term, each, -1) in known for each, power in enumerate(term) if power):
            yield term


def _shifted(term: Term, axis: int, by: int) -> Term:
    return (*term[:axis], term[axis] + by, *term[axis + 1 :])
