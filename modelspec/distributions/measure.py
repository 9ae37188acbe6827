"""Orthogonal polynomials of weighted points, which also stand in for a density."""

import numpy as np

from modelspec.distributions.recurrence import Array, Recurrence


class Measure:
    """Distinct `points`, rising, with positive `weights` that add up to 1."""

    def __init__(self, points: Array, weights: Array) -> None:
        self.points, place = np.unique(points[weights > 0], return_inverse=True)
        self.weights = np.bincount(place, weights[weights > 0]) / weights.sum()
        offsets = self.points - self.points[0]
        shift = float(self.weights @ offsets)
        self.mean = float(self.points[0]) + shift
        self.sd = float(np.sqrt(self.weights @ np.square(offsets - shift)))
        self._recurrences: dict[int, Recurrence] = {}

    def standardise(self, values: Array) -> Array:
        """The germs of these values."""
        return (values - self.mean) / (self.sd or 1.0)

    def recurrence(self, degree: int) -> Recurrence:
        """That of the germ, up to `degree` or as far as the points reach."""
        degree = min(degree, len(self.points) - 1)
        if degree not in self._recurrences:
            self._recurrences[degree] = self._lanczos(degree)
        return self._recurrences[degree]

    def _lanczos(self, degree: int) -> Recurrence:
        """Reorthogonalised, as the plain Stieltjes procedure drifts once a point is resolved."""
        germs, vectors = self.standardise(self.points), np.empty((degree + 1, len(self.points)))
        vectors[0], beta = np.sqrt(self.weights), []
        for k in range(1, degree + 1):
            following = germs * vectors[k - 1]
            for _ in range(2):
                following -= (vectors[:k] @ following) @ vectors[:k]
            beta.append(float(following @ following))
            vectors[k] = following / np.sqrt(beta[-1])
        return Recurrence(tuple((np.square(vectors) @ germs).tolist()), tuple(beta))
