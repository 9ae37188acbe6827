"""A population's linear operator as the cells' own blocks plus a coupling of low rank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from efuq.core.types import Array, Complexes
from efuq.dynamics.coordinates import Coordinates

Indices = NDArray[np.intp]

_PROBES = 2
_WORST_CONDITION = 1e9
_NUDGE = 1e-13


class OwnBlocks:
    """What each cell does on its own, from `blocks` (cells, n, n), in `coordinates`.

    Shared species belong to no cell, and their rows and columns of `matrix` are zero.
    """

    def __init__(self, blocks: Array, coordinates: Coordinates) -> None:
        self.cells, species, _ = blocks.shape
        self.coordinates = coordinates
        size, free = coordinates.embedding.shape[0], coordinates.free
        places = np.arange(species * self.cells).reshape(species, self.cells).T
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None, :])
        whole = sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (size, size))
        owners = np.where(np.arange(size) < places.size, np.arange(size) % self.cells, -1)
        self._owners = owners[free]

        # A total over the population makes one cell's variable follow all the others.
        embedding = sparse.coo_array(coordinates.embedding @ sparse.diags_array(coordinates.scale))
        within = owners[embedding.row] == self._owners[embedding.col]
        local = sparse.csr_array((embedding.data * within, embedding.coords), embedding.shape)
        self._followers = embedding.tocsr()[np.unique(embedding.row[~within])].toarray()
        self.matrix = sparse.csr_array(
            sparse.diags_array(1 / coordinates.scale) @ whole[free] @ local
        )
        self.shared: Indices = np.flatnonzero(self._owners < 0)

    def channels(self, below: Array, tolerance: float) -> Array:
        """Orthonormal rows that span all that the coupling can sense of a change of state.

        `below` (readings, m, n, cells) is what m shared species and mean fields sense of the cells.
        """
        coordinates = self.coordinates
        readings, sensors = below.shape[:2]
        flat = below.reshape(readings * sensors, below.shape[2] * self.cells)
        sensed = flat @ coordinates.embedding[: flat.shape[1]] * coordinates.scale
        sensed = sensed.reshape(readings, sensors, coordinates.size)
        sensed = sensed / _or_one(np.linalg.norm(sensed, axis=2).max(axis=0))[:, None]
        followers = self._followers / _or_one(np.linalg.norm(self._followers, axis=1))[:, None]
        shared = np.zeros((len(self.shared), coordinates.size))
        shared[np.arange(len(shared)), self.shared] = 1.0
        rows = np.vstack([sensed.reshape(-1, coordinates.size), followers, shared])
        basis, sizes, _ = np.linalg.svd(rows.T, full_matrices=False)
        return np.ascontiguousarray(basis[:, sizes > tolerance].T)

    def modes(self, drive: Array, sense: Array) -> tuple[Complexes, ...]:
        """The blocks' eigenvalues, and `drive` and `sense` (size, rank) in their eigenvectors."""
        order = np.argsort(self._owners, kind="stable")[len(self.shared) :]
        widths = np.bincount(self._owners[order])[self._owners[order]]
        parts: list[tuple[np.ndarray, ...]] = [(np.empty(0, complex), drive[:0], sense[:0])]
        for width in np.unique(widths):
            places = order[widths == width].reshape(-1, width)
            rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None, :])
            values, vectors = _diagonalise(
                self.matrix[rows.ravel(), columns.ravel()].reshape(rows.shape)
            )
            shape = (places.size, drive.shape[1])
            driven = np.linalg.solve(vectors, drive[places]).reshape(shape)
            sensed = (vectors.swapaxes(1, 2) @ sense[places]).reshape(shape)
            parts.append((values.ravel(), driven, sensed))
        return tuple(np.concatenate(each, dtype=complex) for each in zip(*parts, strict=True))

    def poles(self) -> Complexes:
        """The blocks' eigenvalues on and above the real axis."""
        nothing = np.empty((self.coordinates.size, 0))
        poles = self.modes(nothing, nothing)[0]
        return poles[poles.imag >= 0]


@dataclass(frozen=True, eq=False)
class Coupled:
    """The operator `own.matrix + drive @ sense.T`. On random vectors it was off by `defect`."""

    own: OwnBlocks
    drive: Array
    sense: Array
    defect: float

    @classmethod
    def measure(cls, own: OwnBlocks, channels: Array, product: Callable[[Array], Array]) -> Coupled:
        """From the true operator's `product` with the rows of `channels`, and with a few more."""
        probes = np.random.default_rng(0).normal(size=(_PROBES, own.coordinates.size))
        directions = np.vstack([channels, probes])
        images = product(directions)
        coupling = images.T - own.matrix @ directions.T
        drive, probed = np.hsplit(coupling, [len(channels)])
        missed = np.abs(probed - drive @ (channels @ probes.T)).max()
        return cls(own, drive, channels.T, float(missed / max(np.abs(images[-_PROBES:]).max(), 1)))


def _or_one(norms: Array) -> Array:
    return np.where(norms > 0, norms, 1.0)


def _diagonalise(blocks: Array) -> tuple[Complexes, Complexes]:
    values, vectors = (each.astype(complex) for each in np.linalg.eig(blocks))
    # A chain of equal rates lacks eigenvectors. A nudge near round-off gives it a full set.
    defective = ~(np.linalg.cond(vectors) < _WORST_CONDITION)
    if defective.any():
        chosen = blocks[defective]
        nudge = _NUDGE * np.random.default_rng(0).normal(size=blocks.shape[1:])
        sizes = np.abs(chosen).max(axis=(1, 2), keepdims=True)
        values[defective], vectors[defective] = np.linalg.eig(chosen + sizes * nudge)
    return values, vectors
