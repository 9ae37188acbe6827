"""The Jacobian of an ensemble: a block for each cell, bordered by what the cells share."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Array, input_error
from .kernels import EnsembleKernels


class Arrow:
    """Derivatives by the n species of M cells and by the m shared species and mean fields.

        blocks (M, n, n)    right  (M, n, m)
        below  (M, m, n)    corner (m, m)

    `below` and `corner` include the weights. Mean fields are no part of the state: `dot`, `solve`
    and `tosparse` eliminate them, and so act as the derivative J of `Ensemble.rhs`.
    """

    def __init__(self, kernels: EnsembleKernels, entries: Array, weights: Array) -> None:
        self._rows = np.array(kernels.jacobian_rows, dtype=np.intp)
        self._columns = np.array(kernels.jacobian_columns, dtype=np.intp)
        self._cells, self._own, self._shared = (
            len(weights),
            len(kernels.species),
            len(kernels.shared),
        )
        self._border = self._shared + len(kernels.fields)
        self._entries = entries
        self._entries[self._rows >= self._own] *= weights
        self.size = self._own * self._cells + self._shared

    @cached_property
    def blocks(self) -> Array:
        """Each cell's rates by its own species."""
        return self._part(border_rows=False, border_columns=False)

    @cached_property
    def right(self) -> Array:
        """Each cell's rates by the shared species and mean fields."""
        return self._part(border_rows=False, border_columns=True)

    @cached_property
    def below(self) -> Array:
        """The shared species' rates and the mean fields by each cell's species."""
        return self._part(border_rows=True, border_columns=False)

    @cached_property
    def corner(self) -> Array:
        """The shared species' rates and the mean fields by those same quantities."""
        return self._part(border_rows=True, border_columns=True).sum(axis=0)

    def dot(self, vector: ArrayLike) -> NDArray[Any]:
        """J v."""
        own, shared = self._split(vector)
        border = np.einsum("cij,cj->i", self.below, own) + self.corner[:, : self._shared] @ shared
        cells = np.einsum("cij,cj->ci", self.blocks, own) + self.right[..., : self._shared] @ shared
        return self._join(cells, border) + self.through_fields(border[self._shared :])

    def through_fields(self, change: NDArray[Any]) -> NDArray[Any]:
        """How the rates respond to a direct change of the mean fields, nested ones following."""
        total = self._nesting @ change
        return self._join(
            self.right[..., self._shared :] @ total, self.corner[:, self._shared :] @ total
        )

    def solve(self, shift: complex, vector: ArrayLike) -> NDArray[Any]:
        """The u with (shift I - J) u = vector, by eliminating cell after cell.

        Raises `numpy.linalg.LinAlgError` if the shift is an eigenvalue of J or of one block.
        """
        own, shared = self._split(vector)
        fields = self._border - self._shared
        sides = np.concatenate([own[..., None], self.right], axis=2)
        solved = np.linalg.solve(shift * np.eye(self._own) - self.blocks, sides)
        felt = np.einsum("cij,cjk->ik", self.below, solved)
        diagonal = np.diag([shift] * self._shared + [1.0] * fields)
        border = np.linalg.solve(
            diagonal - self.corner - felt[:, 1:], np.pad(shared, (0, fields)) + felt[:, 0]
        )
        return self._join(solved[..., 0] + solved[..., 1:] @ border, border)

    def tosparse(self) -> Any:
        """J as a SciPy CSC array. A mean field joins all pairs of cells: M * M entries."""
        from scipy.sparse import csc_array

        size, extended = self.size, self._own * self._cells + self._border
        places = (self._places(self._rows), self._places(self._columns))
        full = csc_array((self._entries.ravel(), places), shape=(extended, extended))
        if extended == size:
            return full
        through_fields = full[:size, size:] @ csc_array(self._nesting) @ full[size:, :size]
        return csc_array(full[:size, :size] + through_fields)

    @cached_property
    def _nesting(self) -> Array:
        """The total change of each field per direct change of each, as fields may use others."""
        among = self.corner[self._shared :, self._shared :]
        # No field depends on itself, so this series for the inverse of I - among ends.
        total = identity = np.eye(len(among))
        for _ in range(len(among) - 1):
            total = identity + among @ total
        return total

    def _part(self, *, border_rows: bool, border_columns: bool) -> Array:
        own = self._own
        chosen = ((self._rows >= own) == border_rows) & ((self._columns >= own) == border_columns)
        height, width = (self._border if side else own for side in (border_rows, border_columns))
        rows, columns = self._rows - own * border_rows, self._columns - own * border_columns
        part = np.zeros((self._cells, height, width))
        part[:, rows[chosen], columns[chosen]] = self._entries[chosen].T
        return part

    def _places(self, indices: NDArray[np.intp]) -> NDArray[np.intp]:
        """Where each cell's copy of these variables stands in a state extended by the fields."""
        own, cells, index = self._own, self._cells, indices[:, None]
        return np.where(
            index < own, index * cells + np.arange(cells), own * (cells - 1) + index
        ).ravel()

    def _split(self, vector: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
        flat = np.asarray(vector)
        if flat.shape != (self.size,):
            raise input_error(f"The vector has shape {flat.shape}, but must have {(self.size,)}.")
        own, shared = np.split(flat, [self.size - self._shared])
        return own.reshape(self._own, self._cells).T, shared

    def _join(self, cells: NDArray[Any], border: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([cells.T.ravel(), border[: self._shared]])
