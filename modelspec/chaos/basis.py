"""Total-degree polynomial bases over independent germs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from modelspec.chaos.distributions import Distribution

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Basis:
    """Orthonormal products of one polynomial per germ, of total degree up to `order`.

    Terms go by rising degree: first the constant, then each germ itself, in order.
    """

    distributions: tuple[Distribution, ...]
    order: int

    @cached_property
    def indices(self) -> tuple[tuple[int, ...], ...]:
        """Each term's degree in each germ."""
        germs = len(self.distributions)
        return tuple(term for total in range(self.order + 1) for term in _shares(total, germs))

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.indices)

    def evaluate(self, germs: Array) -> Array:
        """Every term at every point: germs (distributions, points) give (terms, points)."""
        values = np.ones((self.size, germs.shape[1]))
        for axis, distribution in enumerate(self.distributions):
            table = distribution.recurrence(self.order).polynomials(germs[axis])
            values *= table[[term[axis] for term in self.indices]]
        return values

    def gauss_grid(self, nodes: int) -> tuple[Array, Array]:
        """The tensor Gauss rule with `nodes` per germ: (distributions, points), and weights."""
        if not self.distributions:
            return np.empty((0, 1)), np.ones(1)
        rules = [each.recurrence(nodes - 1).gauss_rule() for each in self.distributions]
        mesh = np.meshgrid(*(points for points, _ in rules), indexing="ij")
        weights = reduce(np.multiply.outer, (weights for _, weights in rules))
        return np.array([axis.ravel() for axis in mesh]), weights.ravel()


def _shares(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    """Every way to write `total` as an ordered sum of `parts` whole numbers."""
    if parts == 0:
        if total == 0:
            yield ()
        return
    for first in range(total, -1, -1):
        for rest in _shares(total - first, parts - 1):
            yield (first, *rest)
