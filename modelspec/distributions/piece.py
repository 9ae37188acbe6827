"""A distribution on part of its range."""

from dataclasses import dataclass

import numpy as np

from modelspec.distributions.base import Array, Distribution
from modelspec.distributions.measure import Measure
from modelspec.distributions.recurrence import Recurrence


@dataclass(frozen=True)
class Piece(Distribution):
    """The values of `whole` at the germs of `measure`. It has a standardised germ of its own."""

    whole: Distribution
    measure: Measure

    def __post_init__(self) -> None:
        """Its parts have been checked."""

    def __str__(self) -> str:
        low, high = self.whole.value(self.measure.points[[0, -1]])
        return f"{self.whole} from {low:.6g} to {high:.6g}"

    @property
    def moments(self) -> tuple[float, float]:
        values, weights = self.whole.value(self.measure.points), self.measure.weights
        mean = float(weights @ values)
        return mean, float(np.sqrt(weights @ np.square(values - mean)))

    @property
    def is_affine(self) -> bool:
        return self.whole.is_affine

    @property
    def highest_degree(self) -> int:
        return len(self.measure.points) - 1

    def whole_germ(self, germ: Array) -> Array:
        """The germs of `whole` that its own germs stand for."""
        return self.measure.mean + self.measure.sd * germ

    def value(self, germ: Array) -> Array:
        return self.whole.value(self.whole_germ(germ))

    def germ_quantile(self, probability: Array) -> Array:
        points = self.measure.points
        places = np.searchsorted(np.cumsum(self.measure.weights), probability)
        return self.measure.standardise(points[np.minimum(places, len(points) - 1)])

    def recurrence(self, degree: int) -> Recurrence:
        return self.measure.recurrence(degree)
