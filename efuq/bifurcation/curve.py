"""The equations of a branch. Its unknowns are states, any durations, and last the parameter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from efuq.bifurcation.family import Family, Member
from efuq.bifurcation.modes import Modes
from efuq.core.errors import ComputationError
from efuq.core.types import Array, Complexes
from efuq.dynamics.coordinates import Coordinates

Solve = Callable[[Array], Array]

LARGEST_DENSE_NEWTON = 150
NUDGE = 1e-5  # Of the range, for the derivative by the parameter.


class Curve(ABC):
    """Vectors here are scaled: each unknown over its entry of a point's `scale`."""

    kind: str

    def __init__(self, family: Family, low: float, high: float) -> None:
        self.family = family
        self.low = low
        self.high = high
        self.moving = np.inf  # About how many variables change along it; lengths are their mean.

    def of(self, family: Family) -> Self:
        """The same curve in the variables of another family."""
        return type(self)(family, self.low, self.high)

    @property
    def variables(self) -> int:
        """The number of free variables in one state."""
        return self.family.variables

    def unpack(self, x: Array) -> tuple[Member, Array]:
        """The member, and the whole state; of a cycle, that at its start."""
        member = self.family.at(float(x[-1]))
        return member, member.state(x[: self.variables])

    def states(self, x: Array) -> Array:
        """A view of the free variables, a row for each state among the unknowns."""
        return x[None, :-1]

    def metric(self, scale: Array) -> Array:
        """Weights of scaled unknowns in a length. States count as much for any number of cells."""
        weights = np.ones(len(scale))
        states = self.states(weights)
        states /= max(min(self.variables, self.moving), 1) * len(states)
        return weights

    @abstractmethod
    def period(self, x: Array) -> float:
        """NaN for a steady state."""

    @abstractmethod
    def sizes(self, x: Array, least: Array | float = 0.0) -> tuple[Array, float]:
        """A scale for each unknown (`least` or more for a state), and the amplitude in it."""

    @abstractmethod
    def mismatch(self, x: Array, scale: Array) -> Array:
        """Zero on the curve."""

    @abstractmethod
    def holds(self, x: Array, scale: Array) -> bool:
        """Whether `x` is a solution, by its residual alone."""

    @abstractmethod
    def conditions(self, x: Array, scale: Array) -> Array:
        """Rows that changes from `x` must be normal to, besides the direction of the branch."""

    @abstractmethod
    def solver(self, x: Array, scale: Array, rows: Array, exact: bool) -> Solve:
        """Solves with the mismatch's derivative above `rows`. Unless `exact`, a guide may serve."""

    @abstractmethod
    def modes(self, x: Array, scale: Array) -> Modes:
        """The stability there."""

    @abstractmethod
    def residual(self, x: Array) -> float:
        """The restriction residual. It is NaN unless the method is a coarse one."""

    @abstractmethod
    def extremes(self, x: Array) -> tuple[Array, Array, Array]:
        """Each reported name's lowest and highest mean, and its largest spread."""

    def determinant_sign(self, x: Array, scale: Array, rows: Array) -> int:
        """That of the mismatch's derivative above `rows`, or 0 if it is not at hand."""
        return 0

    def scaled(self, member: Member, scale: Array) -> Coordinates:
        """The member's coordinates, in the scale of a point."""
        own = member.coordinates
        return Coordinates(own.free, own.embedding, scale[: own.size])

    def nudged(self, x: Array, nudge: float = NUDGE) -> Array:
        """`x` with its parameter moved inwards, as one beyond the range may be refused."""
        shift = np.copysign(nudge * (self.high - self.low), (self.low + self.high) / 2 - x[-1])
        return np.append(x[:-1], x[-1] + shift)

    def listed_modes(
        self,
        member: Member,
        scale: Array,
        values: Complexes,
        growth: Array,
        noise: float,
        vector: Callable[[int], Complexes],
    ) -> Modes:
        """From all the values, whose scaled vectors `vector` gives."""
        coordinates = self.scaled(member, scale)
        sizes = member.stepper.layout.magnitudes(coordinates.expand(np.ones(coordinates.size)))
        sizes = np.where(sizes > 0, sizes, 1.0)

        def is_collective(index: int) -> bool:
            if member.stepper.layout.columns == 1:
                return True
            mode = vector(index)
            return member.is_collective(coordinates.expand(np.array([mode.real, mode.imag])), sizes)

        return Modes.ranked(
            values.astype(complex),
            growth,
            noise,
            is_collective,
            lambda index: vector(index) * coordinates.scale,
        )


def sign_of_determinant(matrix: Any) -> int:
    """Of a dense or sparse matrix."""
    if not sparse.issparse(matrix):
        return int(np.linalg.slogdet(matrix)[0])
    try:
        factors = splu(sparse.csc_array(matrix))
    except RuntimeError:
        return 0
    size = matrix.shape[0]
    shuffle = sparse.coo_array((np.ones(size), (factors.perm_r, factors.perm_c)))
    swaps = size - connected_components(shuffle)[0]  # One less than each cycle's length.
    return int(np.sign(factors.U.diagonal()).prod() * (-1) ** swaps)


def direct_solver(matrix: Any) -> Solve:
    """By the LU factors of a dense or sparse matrix."""
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        raise ComputationError("A rate has no finite derivative there.")
    if not sparse.issparse(matrix):
        return partial(lu_solve, lu_factor(matrix), check_finite=False)
    try:
        solve: Solve = splu(sparse.csc_array(matrix)).solve
    except RuntimeError:
        return lambda target: np.full(len(target), np.nan)
    return solve
