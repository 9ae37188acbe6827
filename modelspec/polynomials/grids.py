"""Gauss grids over several germs: the tensor product, and Smolyak's sparse combination."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from modelspec.distributions.base import Distribution
from modelspec.distributions.recurrence import Array

SPARSE_FROM = 5
"""The number of germs from which projections use the sparse grid."""


def tensor_grid(distributions: Sequence[Distribution], nodes: int) -> tuple[Array, Array]:
    """Points (germs, points) and positive weights, exact to degree 2 nodes - 1 in each germ."""
    if not distributions:
        return np.empty((0, 1)), np.ones(1)
    return _product([each.recurrence(nodes - 1).gauss_rule() for each in distributions])


def sparse_grid(distributions: Sequence[Distribution], nodes: int) -> tuple[Array, Array]:
    """Points and weights, some of them negative, exact to total degree 2 nodes - 1."""
    germs = len(distributions)
    rules = [[each.recurrence(k).gauss_rule() for k in range(nodes)] for each in distributions]
    points, weights = [], []
    for drop in range(min(germs, nodes)):
        for levels in shares(nodes - 1 - drop, (nodes,) * germs):
            part = _product([rule[level] for rule, level in zip(rules, levels, strict=True)])
            points.append(part[0])
            weights.append((-1) ** drop * math.comb(germs - 1, drop) * part[1])
    return np.hstack(points), np.concatenate(weights)


def sparse_size(distributions: Sequence[Distribution], nodes: int) -> int:
    """The points of `sparse_grid`, counted without making them."""
    counts = [1] + [0] * (nodes - 1)  # By the sum of the rules' levels.
    for each in distributions:
        end = nodes if each.highest_degree is None else each.highest_degree
        sizes = [min(level, end) + 1 for level in range(nodes)]
        counts = [sum(counts[k - j] * sizes[j] for j in range(k + 1)) for k in range(nodes)]
    return sum(counts[-len(distributions) :])


def projection_grid(distributions: Sequence[Distribution], nodes: int) -> tuple[Array, Array]:
    """The tensor grid for few germs, and the sparse one for many."""
    return (sparse_grid if len(distributions) >= SPARSE_FROM else tensor_grid)(distributions, nodes)


def projection_size(germs: int, nodes: int) -> int:
    """The points of `projection_grid`; it has fewer where a germ has fewer values than `nodes`."""
    if germs < SPARSE_FROM:
        return int(nodes**germs)
    levels = range(max(0, nodes - germs), nodes)
    return sum(math.comb(2 * germs + level - 1, level) for level in levels)


def shares(total: int, most: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Every way to write `total` as an ordered sum of whole numbers, each up to its `most`."""
    if total == 0:
        yield (0,) * len(most)
    elif most:
        for first in range(min(total, most[0]), -1, -1):
            for rest in shares(total - first, most[1:]):
                yield (first, *rest)


def _product(rules: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    weights = reduce(lambda a, b: np.outer(a, b).ravel(), (each for _, each in rules))
    points, run = np.empty((len(rules), len(weights))), len(weights)
    for row, (nodes, _) in zip(points, rules, strict=True):
        run //= len(nodes)
        row.reshape(-1, len(nodes), run)[:] = nodes[:, None]
    return points, weights
