"""Diffusion maps of a cloud of points, by way of a few landmarks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from efuq.coarse.partition import Cells
from efuq.core.types import Array

_LANDMARKS = 300
_NEIGHBOURS = 2
_WIDEST = 4.0  # In diameters of the cloud. The map no longer changes beyond that.
_WIDTHS = 5
_EIGENVECTORS = 40
_FAINTEST = 1e-10  # The extension divides by the eigenvalue, and would magnify round-off.
_SAME_POINT = 1e-8  # Of the cloud's size.
_POINTS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Some `points` of a cloud, their `numbers` in it, and the `weights` of those nearest each."""

    numbers: Cells
    points: Array
    weights: Array

    @classmethod
    def of(cls, cloud: Array, weights: Array) -> Landmarks:
        """Each is the point furthest from those before it, so no outlier is left far from all."""
        distances = cdist(cloud, (weights @ cloud)[None])[:, 0]
        same, numbers = _SAME_POINT * distances.max(), [int(distances.argmax())]
        distances, nearest = np.full(len(cloud), np.inf), np.zeros(len(cloud), dtype=np.intp)
        while True:
            own = cdist(cloud, cloud[numbers[-1:]])[:, 0]
            nearest[own < distances] = len(numbers) - 1
            distances = np.minimum(distances, own)
            if len(numbers) == _LANDMARKS or distances.max() <= same:
                shares = np.bincount(nearest, weights).astype(float)
                return cls(np.array(numbers), cloud[numbers], shares)
            numbers.append(int(distances.argmax()))

    def widths(self) -> Array:
        """Kernel widths worth trying, from wider than the cloud down to its loneliest point's gap.

        Below that gap the walk is trapped at outliers, and each eigenvector marks just one of them.
        """
        count = min(_NEIGHBOURS + 1, len(self.points))
        gap = KDTree(self.points).query(self.points, [count])[0].max()
        return np.geomspace(_WIDEST * cdist(self.points, self.points).max(), gap, _WIDTHS)


@dataclass(frozen=True, eq=False)
class DiffusionMap:
    """The slowest modes of a random walk between `landmarks`, in steps of about `width`.

    A step leads to each in proportion to the kernel and its `attraction`. `vectors` (landmarks,
    modes) are the walk's eigenvectors without the constant one, by falling `eigenvalues`.
    """

    landmarks: Landmarks
    width: float
    attraction: Array
    eigenvalues: Array
    vectors: Array

    @classmethod
    def on(cls, landmarks: Landmarks, width: float) -> DiffusionMap:
        """With the normalisation under which a Gaussian cloud has polynomial modes."""
        kernel, weights = _kernel(landmarks.points, landmarks.points, width), landmarks.weights
        attraction = weights / np.sqrt(kernel @ weights)
        degrees = kernel @ attraction
        root, stationary = np.sqrt(attraction / degrees), np.sqrt(attraction * degrees)
        stationary /= np.linalg.norm(stationary)
        values, vectors = _leading(root[:, None] * kernel * root - np.outer(stationary, stationary))
        # One more step of the walk also reaches landmarks that have no weight.
        vectors = kernel @ (root[:, None] * vectors) / degrees[:, None] / values
        # Eigenvectors have no sign of their own.
        vectors *= np.where(vectors[0] < 0, -1.0, 1.0)
        return cls(landmarks, width, attraction, values, vectors)

    def at(self, cloud: Array) -> Array:
        """The modes (modes, points) at any points, by Nyström's extension."""
        parts = []
        for first in range(0, len(cloud), _POINTS_AT_ONCE):
            points = cloud[first : first + _POINTS_AT_ONCE]
            steps = _kernel(points, self.landmarks.points, self.width) * self.attraction
            parts.append(steps @ self.vectors / steps.sum(axis=1, keepdims=True))
        return np.asarray((np.vstack(parts) / self.eigenvalues).T)


def _kernel(points: Array, others: Array, width: float) -> Array:
    return np.exp(-cdist(points, others, "sqeuclidean") / width**2)


def _leading(matrix: Array) -> tuple[Array, Array]:
    """The largest eigenvalues of a symmetric matrix, falling, and their vectors."""
    size = len(matrix)
    values, vectors = eigh(matrix, subset_by_index=(max(size - _EIGENVECTORS, 0), size - 1))
    kept = np.flatnonzero(values > _FAINTEST)[::-1]
    return values[kept], vectors[:, kept]
