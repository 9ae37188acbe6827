"""Lifting and restriction between coarse variables and cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from efuq.coarse.local import LocalPolynomials
from efuq.coarse.matrices import Matrix, apply, scattered
from efuq.coarse.moments import Moments
from efuq.coarse.partition import Cells, Partition
from efuq.coarse.scales import influence, positive_shares, root_mean_square
from efuq.core.options import Restriction
from efuq.core.types import Array
from modelspec import InputError
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.elements import Element

# A fit that magnifies errors by more than this leaves no correct digit in the highest terms.
_WORST_CONDITION = 1e12
_ROUND_OFF = 1e-13


@dataclass(frozen=True, eq=False)
class Piece:
    """One element's `polynomials` of the germs, their `columns`, and the box of its cells."""

    polynomials: Callable[[Array], Array]
    columns: Cells
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class Expansion:
    """Two linear maps: `lifting` (columns, cells) and `restriction` (cells, columns).

    The columns are each element's coefficients, then one for each rogue cell. `overall` (columns,
    terms) turns them into the coefficients of one expansion in `basis`, over the cells that are
    not rogues. `has_jump` says that the cells' states jump from one element to the next.
    """

    is_learned: ClassVar[bool] = False
    """Whether it is a function of coordinates that only its own cells have, and not of germs."""

    basis: Basis

    lifting: Matrix
    restriction: Matrix
    overall: Matrix
    moments: Moments
    partition: Partition
    weights: Array
    pieces: tuple[Piece, ...] = ()
    elements: tuple[Element, ...] = ()
    has_jump: bool = False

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
        return cls(basis, lifting, restriction, np.eye(basis.size), moments, partition, weights)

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
        polynomials: list[Callable[[Array], Array]] = [
            basis.evaluate
            if len(partition.elements) == 1
            else LocalPolynomials.on(germs[:, cells], weights[cells], basis.order)
            for cells in partition.elements
        ]
        return cls._assembled(basis, germs, weights, partition, polynomials, by_term=False)

    @classmethod
    def on_elements(
        cls, basis: Basis, germs: Array, weights: Array, partition: Partition
    ) -> Expansion:
        """The variables of the Galerkin equations, on elements whose cells form a grid.

        The columns are the first coefficient of every element, then the second, and so on.
        """
        elements = [Element.of_cells(germs[:, each], weights[each]) for each in partition.elements]
        polynomials = [
            partial(_on_element, each, each.basis(basis.distributions, basis.order))
            for each in elements
        ]
        whole = cls._assembled(basis, germs, weights, partition, polynomials, by_term=True)
        return replace(whole, elements=tuple(elements))

    @classmethod
    def _assembled(
        cls,
        basis: Basis,
        germs: Array,
        weights: Array,
        partition: Partition,
        polynomials: Sequence[Callable[[Array], Array]],
        *,
        by_term: bool,
    ) -> Expansion:
        pieces, lifts, fits, first = [], [], [], 0
        for number, (terms, cells) in enumerate(zip(polynomials, partition.elements, strict=True)):
            own = germs[:, cells]
            values = terms(own)
            columns = np.arange(len(values))
            columns = columns * len(polynomials) + number if by_term else columns + first
            pieces.append(Piece(terms, columns, own.min(axis=1), own.max(axis=1)))
            lifts.append((values, columns, cells))
            fits.append((least_squares(values, weights[cells]).T, columns, cells))
            first += len(values)
        singly = [
            (np.ones((1, 1)), np.array([first + number]), np.array([cell]))
            for number, cell in enumerate(partition.rogues)
        ]
        shape = first + len(singly), len(weights)
        lifting, restriction = scattered(lifts + singly, shape), scattered(fits + singly, shape).T

        bulk = np.flatnonzero(partition.labels >= 0) if pieces else np.arange(len(weights))
        root = np.sqrt(weights[bulk])
        fit = root[:, None] * np.linalg.pinv(basis.evaluate(germs[:, bulk]) * root)
        constant, means = np.ones(len(weights)) @ restriction, lifting @ weights
        for each in (constant, means):
            each[np.abs(each) < _ROUND_OFF] = 0.0
        moments = Moments(constant, means, (lifting * weights) @ lifting.T)
        overall = lifting[:, bulk] @ fit
        return cls(basis, lifting, restriction, overall, moments, partition, weights, tuple(pieces))

    def over(self, germs: Array, weights: Array, partition: Partition) -> Expansion:
        """The same piecewise polynomials over other cells, which `partition` deals out alike."""
        polynomials = [each.polynomials for each in self.pieces]
        by_term = bool(self.elements)
        return self._assembled(self.basis, germs, weights, partition, polynomials, by_term=by_term)

    @property
    def columns(self) -> int:
        """The number of variables for one species."""
        return int(self.lifting.shape[0])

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

    def lifting_at(self, germs: Array) -> Matrix:
        """The lifting (columns, points) to other points. Each goes by the nearest element."""
        if not self.pieces:
            return self.basis.evaluate(germs)
        inside = [np.clip(germs, each.low[:, None], each.high[:, None]) for each in self.pieces]
        nearest = np.argmin([np.abs(each - germs).sum(axis=0) for each in inside], axis=0)
        # Beyond the outermost cells a polynomial says nothing.
        low, high = (
            np.min([p.low for p in self.pieces], 0),
            np.max([p.high for p in self.pieces], 0),
        )
        germs, blocks = np.clip(germs, low[:, None], high[:, None]), []
        for number, piece in enumerate(self.pieces):
            points = np.flatnonzero(nearest == number)
            blocks.append((piece.polynomials(germs[:, points]), piece.columns, points))
        return scattered(blocks, (self.columns, germs.shape[1]))

    def loss(self, rows: Array) -> Array:
        """What restriction loses of `rows` (..., species, cells), in the worst species.

        The first result is the most in any cell, and the second the root mean square.
        """
        lost = rows - self.lift(self.restrict(rows))
        typical = root_mean_square(lost, positive_shares(self.weights))
        largest = np.abs(lost * influence(self.weights)).max(axis=-1)
        return np.array([largest, typical]).max(axis=-1, initial=0.0)

    def round_trip_error(self) -> float:
        """How much lifting and then restricting changes a unit coefficient."""
        return float(abs(self.lifting @ self.restriction - np.eye(self.columns)).max())


def _on_element(element: Element, basis: Basis, germs: Array) -> Array:
    return basis.evaluate(element.standardise(germs))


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
