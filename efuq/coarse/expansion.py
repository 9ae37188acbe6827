"""Lifting and restriction between coarse variables and cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from efuq.coarse.matrices import Matrix, apply
from efuq.coarse.moments import Moments
from efuq.coarse.partition import Partition, local_polynomials
from efuq.core.options import Restriction
from efuq.core.types import Array
from modelspec import InputError
from modelspec.polynomials.basis import Basis

# A fit that magnifies errors by more than this leaves no correct digit in the highest terms.
_WORST_CONDITION = 1e12


@dataclass(frozen=True, eq=False)
class Expansion:
    """Two linear maps: `lifting` (columns, cells) and `restriction` (cells, columns).

    The columns are each element's coefficients, then one for each rogue cell. `overall` (columns,
    terms) turns them into the coefficients of one expansion over the cells that are not rogues.
    """

    lifting: Matrix
    restriction: Matrix
    overall: Matrix
    moments: Moments
    partition: Partition
    weights: Array

    @classmethod
    def chaos(
        cls, basis: Basis, germs: Array, weights: Array, method: Restriction = "least-squares"
    ) -> Expansion:
        """One expansion in `basis` over cells with these germs and weights.

        Least squares returns exactly what was lifted. The inner product does so only as far as the
        cells integrate the basis' products, which Gauss cells do and sampled ones do not. A sparse
        grid does too, and its negative weights allow no least squares.
        """
        lifting = basis.evaluate(germs)
        if method == "inner-product" or weights.min() < 0:
            restriction = (lifting * weights).T
        else:
            restriction = least_squares(lifting, weights)
        moments, partition = Moments.orthonormal(basis.size), Partition.single(len(weights))
        return cls(lifting, restriction, np.eye(basis.size), moments, partition, weights)

    @classmethod
    def measured(cls, basis: Basis, germs: Array, weights: Array) -> Expansion:
        """One expansion with the statistics of just these cells, whose germs may be dependent."""
        whole = cls.chaos(basis, germs, weights)
        gram = (whole.lifting * weights) @ whole.lifting.T
        return replace(
            whole, moments=Moments(whole.moments.constant, whole.lifting @ weights, gram)
        )

    @classmethod
    def piecewise(
        cls, basis: Basis, germs: Array, weights: Array, partition: Partition
    ) -> Expansion:
        """A least-squares expansion on each element. A lone element keeps `basis` itself."""
        lone = len(partition.elements) == 1
        pieces = [
            basis.evaluate(germs[:, cells])
            if lone
            else local_polynomials(germs[:, cells], weights[cells], basis.order)
            for cells in partition.elements
        ]
        fits = [
            least_squares(piece, weights[cells])
            for piece, cells in zip(pieces, partition.elements, strict=True)
        ]
        from scipy import sparse

        singly = sparse.eye_array(len(partition.rogues))
        listed = np.concatenate([*partition.elements, partition.rogues]).astype(np.intp)
        place = np.argsort(listed)
        lifting = sparse.csr_array(sparse.block_diag([*pieces, singly], "csc")[:, place])
        restriction = sparse.csr_array(sparse.block_diag([*fits, singly], "csr")[place])

        bulk = listed[: len(listed) - len(partition.rogues)] if partition.elements else listed
        root = np.sqrt(weights[bulk])
        fit = root[:, None] * np.linalg.pinv(basis.evaluate(germs[:, bulk]) * root)
        gram = lifting @ sparse.diags_array(weights) @ lifting.T
        moments = Moments(np.ones(len(weights)) @ restriction, lifting @ weights, gram)
        return cls(lifting, restriction, lifting[:, bulk] @ fit, moments, partition, weights)

    @property
    def rogues(self) -> tuple[int, ...]:
        """The cells that are carried one by one."""
        return self.partition.rogues

    @property
    def is_whole(self) -> bool:
        """Whether one expansion covers every cell."""
        return len(self.partition.elements) == 1 and not self.rogues

    def lift(self, columns: Array) -> Array:
        """Values in each cell, from coarse variables along the last axis."""
        return apply(columns, self.lifting)

    def restrict(self, values: Array) -> Array:
        """Coarse variables, from values in each cell along the last axis."""
        return apply(values, self.restriction)

    def pull_back(self, functional: Array) -> Array:
        """The weights on cells that act as `functional` does on the coarse variables."""
        return apply(functional, self.restriction.T)

    def coefficients(self, columns: Array) -> Array:
        """The chaos coefficients of the cells that are not rogues."""
        return apply(columns, self.overall)

    def residual(self, values: Array) -> Array:
        """The most that restriction loses in any cell, for values along the last axis.

        A cell of less than average weight counts for less, or a Gauss rule's tails would decide.
        """
        influence = np.minimum(1.0, np.sqrt(np.abs(self.weights) * len(self.weights)))
        lost = values - self.lift(self.restrict(values))
        return np.asarray(np.abs(lost * influence).max(axis=-1))

    def round_trip_error(self) -> float:
        """How much lifting and then restricting changes a unit coefficient."""
        return float(abs(self.lifting @ self.restriction - np.eye(self.lifting.shape[0])).max())


def least_squares(lifting: Array, weights: Array) -> Array:
    """The matrix (cells, terms) of the weighted least-squares fit by the rows of `lifting`."""
    terms, cells = lifting.shape
    if cells >= terms:
        root = np.sqrt(weights)
        left, singular, right = np.linalg.svd((lifting * root).T, full_matrices=False)
        if singular[-1] * _WORST_CONDITION > singular[0]:
            return (root[:, None] * left / singular) @ right
    raise InputError(
        f"{cells} cells cannot determine the {terms} coefficients of this order. Raise "
        "--cells, lower --order, or use --sampling gauss; for a cell table, lower --order or use "
        "--method ensemble."
    )
