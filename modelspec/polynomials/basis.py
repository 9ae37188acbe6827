"""Total-degree polynomial bases over independent germs."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from modelspec.distributions.base import Distribution
from modelspec.distributions.recurrence import Recurrence
from modelspec.errors import InputError
from modelspec.polynomials.grids import shares, tensor_grid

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
        return tuple(
            term for total in range(self.order + 1) for term in shares(total, self.degrees)
        )

    @property
    def degrees(self) -> tuple[int, ...]:
        """The highest degree in each germ: the order, unless the germ has too few values."""
        ends = (each.highest_degree for each in self.distributions)
        return tuple(self.order if end is None else min(self.order, end) for end in ends)

    @cached_property
    def size(self) -> int:
        """The number of terms, counted without listing them."""
        counts = [1]  # By total degree.
        for degree in self.degrees:
            totals = range(min(len(counts) + degree, self.order + 1))
            counts = [sum(counts[max(0, total - degree) : total + 1]) for total in totals]
        return sum(counts)

    def evaluate(self, germs: Array) -> Array:
        """Every term at every point: germs (distributions, points) give (terms, points)."""
        values = np.ones((self.size, germs.shape[1]))
        for axis, distribution in enumerate(self.distributions):
            recurrence = distribution.recurrence(self.order)
            if not _is_accurate(recurrence):
                raise InputError(
                    f"Round-off spoils the polynomials of {distribution} at order {self.order}. "
                    "Lower the order, or use the ensemble method."
                )
            table = recurrence.polynomials(germs[axis])
            values *= table[[term[axis] for term in self.indices]]
        return values

    def gauss_grid(self, nodes: int) -> tuple[Array, Array]:
        """The tensor Gauss rule with `nodes` per germ: (distributions, points), and weights."""
        return tensor_grid(self.distributions, nodes)


@lru_cache(maxsize=256)
def _is_accurate(recurrence: Recurrence) -> bool:
    """Whether the polynomials come out orthonormal. A few dominant values can prevent that."""
    nodes, weights = recurrence.gauss_rule()
    values = recurrence.polynomials(nodes) * np.sqrt(weights)
    return bool(np.abs(values @ values.T - np.eye(len(nodes))).max() < 1e-6)
