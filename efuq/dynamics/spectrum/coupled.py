"""A population's linear operator as the cells' own blocks plus a coupling of low rank."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from efuq.core.types import Array, Complexes
from efuq.dynamics.coordinates import Coordinates

Indices = NDArray[np.intp]

LARGEST_LISTED = 1500  # Coarse variables whose whole spectrum is worth its cost.
_PROBES = 2
_WORST_CONDITION = 1e9
_NUDGE = 1e-13


class OwnBlocks:
    """What each cell or element does on its own, in `coordinates`.

    Each of `blocks` (count, n, n) acts on the entries `places` (count, n) of a state. `cells` is
    how many poles make a band. Shared species belong to no block, and their rows and columns of
    `matrix` are zero.
    """

    def __init__(
        self,
        blocks: Sequence[Array],
        places: Sequence[Indices],
        coordinates: Coordinates,
        cells: int,
    ) -> None:
        self.cells = cells
        self.count = sum(map(len, blocks))
        self.coordinates = coordinates
        size, free = coordinates.embedding.shape[0], coordinates.free
        owners = np.full(size, -1)
        for each in places:
            owners[each] = each[:, :1]
        rows, columns = np.hstack([np.reshape(_pairs(each), (2, -1)) for each in places])
        entries = np.concatenate([each.ravel() for each in blocks])
        whole = sparse.csr_array((entries, (rows, columns)), (size, size))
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

    @classmethod
    def of_cells(cls, blocks: Array, coordinates: Coordinates, columns: int = 0) -> OwnBlocks:
        """From `blocks` (cells, n, n). A band has a pole for each cell, or each of `columns`."""
        cells, rows, _ = blocks.shape
        places = np.arange(rows * cells).reshape(rows, cells).T
        return cls([blocks], [places], coordinates, columns or cells)

    def sensed(self, below: Array) -> Array:
        """Rows, at most of length 1, that span all that the coupling senses of a change of state.

        `below` (readings, m, n, cells) is what m shared species and mean fields sense of the cells.
        """
        coordinates = self.coordinates
        readings, sensors = below.shape[:2]
        flat = below.reshape(readings * sensors, below.shape[2] * below.shape[3])
        sensed = flat @ coordinates.embedding[: flat.shape[1]] * coordinates.scale
        sensed = sensed.reshape(readings, sensors, coordinates.size)
        sensed = sensed / _or_one(np.linalg.norm(sensed, axis=2).max(axis=0))[:, None]
        followers = self._followers / _or_one(np.linalg.norm(self._followers, axis=1))[:, None]
        shared = np.zeros((len(self.shared), coordinates.size))
        shared[np.arange(len(shared)), self.shared] = 1.0
        return np.vstack([sensed.reshape(-1, coordinates.size), followers, shared])

    def dense_blocks(self) -> Iterator[tuple[Indices, Array]]:
        """For each width n, the coordinates (count, n) of the blocks and their entries."""
        order = np.argsort(self._owners, kind="stable")[len(self.shared) :]
        widths = np.bincount(self._owners[order])[self._owners[order]]
        for width in np.unique(widths):
            places = order[widths == width].reshape(-1, width)
            rows, columns = _pairs(places)
            yield places, self.matrix[rows.ravel(), columns.ravel()].reshape(rows.shape)

    def modes(self, drive: Array, sense: Array) -> tuple[Complexes, ...]:
        """The blocks' eigenvalues, and `drive` and `sense` (size, rank) in their eigenvectors."""
        parts: list[tuple[np.ndarray, ...]] = [(np.empty(0, complex), drive[:0], sense[:0])]
        for places, blocks in self.dense_blocks():
            values, vectors = _diagonalise(blocks)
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
    """The operator `own.matrix + drive @ sense.T`. It may be off by `defect`."""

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

    def dense(self) -> Array:
        """The whole matrix."""
        return np.asarray(self.own.matrix.toarray() + self.drive @ self.sense.T)

    def compressed(self, floor: float, largest: int) -> Array:
        """A matrix with the same eigenvalues, but for zeros. Empty if it would exceed `largest`.

        It leaves out the directions that the blocks shrink below `floor`.
        """
        size = self.own.coordinates.size
        lefts, rights = [], []
        for places, blocks in self.own.dense_blocks():
            left, sizes, right = np.linalg.svd(blocks)
            block, mode = np.nonzero(sizes > floor)
            where = np.repeat(np.arange(len(block)), places.shape[1]), places[block].ravel()
            scaled, shape = left[block, :, mode] * sizes[block, mode, None], (len(block), size)
            lefts.append(sparse.csr_array((scaled.ravel(), where), shape))
            rights.append(sparse.csr_array((right[block, mode].ravel(), where), shape))
        outer, inner = sparse.vstack(lefts).T, sparse.vstack(rights)
        rank = inner.shape[0] + self.drive.shape[1]
        if min(rank, size) > largest:
            return np.empty((0, 0))
        if not 0 < rank < size:
            return self.dense()
        return np.block(
            [
                [(inner @ outer).toarray(), inner @ self.drive],
                [self.sense.T @ outer, self.sense.T @ self.drive],
            ]
        )


def _pairs(places: Indices) -> tuple[Indices, ...]:
    """The row and the column of each entry of blocks on these `places` (count, n)."""
    return tuple(np.broadcast_arrays(places[:, :, None], places[:, None, :]))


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
