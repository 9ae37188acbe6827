"""One step of the adjoint equations, z' = -J^T z, backwards in time by Radau IIA.

They are linear, so a step is one solve, cell by cell and then for the border. Mean fields get
multipliers of their own, which obey algebraic equations.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from efuq.core.types import Array
from efuq.dynamics.adjoint.jacobians import Arrows, Jacobians

STAGES = 5
_NUMBERS_PER_SOLVE = 250_000


def _vandermonde(shares: Array, degree: int) -> Array:
    return np.asarray(legendre.legvander(2 * shares - 1, degree))


NODES = np.append((np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real)[:-1] + 1) / 2, 1.0)
"""The shares of a step at which its stages lie, counted from its later end."""
_TO_SERIES = np.linalg.inv(_vandermonde(np.append(0.0, NODES), STAGES))
_SLOPES = 2 * _vandermonde(NODES, STAGES - 1) @ legendre.legder(_TO_SERIES)
_FROM_END, _AMONG_STAGES = -_SLOPES[:, 0], _SLOPES[:, 1:]
WEIGHTS = np.linalg.inv(_AMONG_STAGES)[-1]
_TO_END = (_vandermonde(np.zeros(1), STAGES - 1) @ np.linalg.inv(_vandermonde(NODES, STAGES - 1)))[
    0
]


def stage_times(start: float, end: float) -> Array:
    """Falling times, of which the last is `start`."""
    return start + (end - start) * (1 - NODES)


@dataclass(frozen=True, eq=False)
class _Map:
    """A step's effect, from the cells' (cells, own) and the shared values at its later end."""

    own: Array
    felt: Array
    drive: Array
    closing: Array


class Leg:
    """The stretch from `start` to `end`, where the cycle has these `states` at the stage times."""

    def __init__(self, jacobians: Jacobians, start: float, end: float, states: Array) -> None:
        self.start, self.end, self.states = start, end, states
        self.times = stage_times(start, end)
        self._jacobians = jacobians
        self._kept: _Map | None = None

    def keep(self) -> int:
        """Hold on to the step's matrices, for many passes. Returns how many numbers they are."""
        self._kept = self._map(self._arrows())
        return sum(each.size for each in vars(self._kept).values())

    def back(self, later: Array) -> Array:
        """The adjoint at `start`, from that at `end`."""
        step = self._kept or self._map(self._arrows())
        cells, shared = self._split(later)
        earlier = np.einsum("cij,cj->ic", step.own, cells)
        if not step.closing.size:
            return earlier.ravel()
        border = self._border(step, cells, shared)
        earlier += (step.felt @ border.ravel()).reshape(cells.shape).T
        return np.append(earlier, border[-1, : len(shared)])

    def stages(self, later: Array) -> Array:
        """The adjoint at each of `times`."""
        arrows, (cells, shared) = self._arrows(), self._split(later)
        sides = _FROM_END[:, None] / (self.end - self.start) * cells[:, None]
        border = np.empty((STAGES, 0))
        if arrows.corner.size:
            border = self._border(self._kept or self._map(arrows), cells, shared)
            sides += np.einsum("scki,sk->csi", arrows.below, border)
        for part, matrix in self._matrices(arrows):
            solved = np.linalg.solve(matrix, sides[part].reshape(len(matrix), -1, 1))
            sides[part] = solved.reshape(sides[part].shape)
        return np.hstack([sides.transpose(1, 2, 0).reshape(STAGES, -1), border[:, : len(shared)]])

    def between(self, later: Array, stages: Array, times: Array) -> Array:
        """Values at these times, from those at the end and at the stages."""
        shares = (self.end - times) / (self.end - self.start)
        return np.asarray(_vandermonde(shares, STAGES) @ _TO_SERIES @ np.vstack([later, stages]))

    @staticmethod
    def error(later: Array, stages: Array) -> Array:
        """How far the polynomial through the stages alone misses the end. It bounds `between`'s."""
        return np.asarray(_TO_END @ stages - later)

    def _arrows(self) -> Arrows:
        return self._jacobians.by_state(self.times, self.states)

    def _split(self, vector: Array) -> tuple[Array, Array]:
        own, cells = self._jacobians.shape
        return vector[: own * cells].reshape(own, cells).T, vector[own * cells :]

    def _border(self, step: _Map, cells: Array, shared: Array) -> Array:
        side = (cells.ravel() @ step.drive).reshape(STAGES, -1)
        side[:, : len(shared)] += np.outer(_FROM_END / (self.end - self.start), shared)
        return np.asarray(step.closing @ side.ravel()).reshape(STAGES, -1)

    def _matrices(self, arrows: Arrows) -> Iterator[tuple[slice, Array]]:
        """The equations of each cell's stages, for a few cells at a time."""
        own, cells = self._jacobians.shape
        size, every = STAGES * own, np.arange(own)
        count = max(1, _NUMBERS_PER_SOLVE // max(1, size**2))
        for first in range(0, cells, count):
            part = slice(first, first + count)
            matrix = _diagonal(-arrows.blocks[:, part])
            matrix[:, :, every, :, every] += _AMONG_STAGES / (self.end - self.start)
            yield part, matrix.reshape(len(matrix), size, size)

    def _map(self, arrows: Arrows) -> _Map:
        (own, cells), length = self._jacobians.shape, self.end - self.start
        width, shared = arrows.corner.shape[-1], self.states.shape[1] - own * cells
        size, border = STAGES * own, STAGES * width
        last, drive = np.empty((cells, own, own + border)), np.empty((cells, own, border))
        closing = np.empty((0, 0))
        if width:
            moves = np.arange(width) < shared
            closing = np.kron(_AMONG_STAGES / length, np.diag(moves * 1.0))
            closing += np.diag(np.tile(~moves, STAGES))
            closing -= _diagonal(arrows.corner[:, None]).reshape(border, border)
        from_end = (_FROM_END[:, None, None] / length * np.eye(own)).reshape(size, own)
        for part, matrix in self._matrices(arrows):
            count = len(matrix)
            sides = np.empty((count, size, own + border))
            sides[..., :own] = from_end
            sides[..., own:] = _diagonal(arrows.below[:, part]).reshape(count, size, border)
            solved = np.linalg.solve(matrix, sides).reshape(count, STAGES, own, own + border)
            last[part] = solved[:, -1]
            if width:
                seen = arrows.right[:, part].transpose(1, 0, 3, 2) @ solved
                seen = seen.reshape(count, border, own + border)
                drive[part] = seen[..., :own].transpose(0, 2, 1)
                closing -= seen[..., own:].sum(axis=0)
        return _Map(
            last[..., :own].copy(),
            last[..., own:].reshape(cells * own, border).copy(),
            drive.reshape(cells * own, border),
            np.asarray(np.linalg.inv(closing)) if width else closing,
        )


def _diagonal(parts: Array) -> Array:
    """(cells, stage, column, stage, row), with each stage's part transposed on the diagonal."""
    _, cells, rows, columns = parts.shape
    matrix, every = np.zeros((cells, STAGES, columns, STAGES, rows)), np.arange(STAGES)
    matrix[:, every, :, every, :] = parts.transpose(0, 1, 3, 2)
    return matrix
