"""Counts, and measured values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from modelspec.distributions.base import Array, Distribution
from modelspec.distributions.measure import Measure
from modelspec.distributions.recurrence import Recurrence
from modelspec.errors import InputError


@dataclass(frozen=True)
class Poisson(Distribution):
    """A Poisson count, expanded in Charlier polynomials.

    Args:
        mean: The mean count, above 0.

    Raises:
        InputError: An argument is not a finite number in its range.
    """

    mean: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("mean")

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean, math.sqrt(self.mean)

    def value(self, germ: Array) -> Array:
        values = super().value(germ)
        return _snapped(values, values.round() + 0.0, self.moments[1])

    def germ_quantile(self, probability: Array) -> Array:
        from scipy.stats import poisson

        return np.asarray((poisson.ppf(probability, self.mean) - self.mean) / self.moments[1])

    def recurrence(self, degree: int) -> Recurrence:
        alpha = tuple(k / self.moments[1] for k in range(degree + 1))
        return Recurrence(alpha, tuple(map(float, range(1, degree + 1))))

    def with_moments(self, mean: float | None = None, sd: float | None = None) -> Distribution:
        _refuse_sd(self, sd)
        return self if mean is None else Poisson(mean)


@dataclass(frozen=True)
class Binomial(Distribution):
    """Successes in n trials, expanded in Krawtchouk polynomials, which end at degree n.

    Args:
        n: The number of trials, a whole number of at least 1.
        p: The probability of a success, above 0 and below 1.

    Raises:
        InputError: An argument is not a finite number in its range.
    """

    n: int
    p: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n < 1 or self.n != int(self.n):
            raise InputError(f"In {self}, n must be a whole number of at least 1.")
        object.__setattr__(self, "n", int(self.n))
        if not 0 < self.p < 1:
            raise InputError(
                f"In {self}, p must lie between 0 and 1. For equal cells, set the value instead."
            )

    @property
    def moments(self) -> tuple[float, float]:
        return self.n * self.p, math.sqrt(self.n * self.p * (1 - self.p))

    @property
    def highest_degree(self) -> int:
        return self.n

    def value(self, germ: Array) -> Array:
        values = super().value(germ)
        return _snapped(values, values.round() + 0.0, self.moments[1])

    def germ_quantile(self, probability: Array) -> Array:
        from scipy.stats import binom

        mean, sd = self.moments
        return np.asarray((binom.ppf(probability, self.n, self.p) - mean) / sd)

    def recurrence(self, degree: int) -> Recurrence:
        degrees = range(min(degree, self.n) + 1)
        alpha = tuple(k * (1 - 2 * self.p) / self.moments[1] for k in degrees)
        return Recurrence(alpha, tuple(k * (self.n - k + 1) / self.n for k in degrees[1:]))

    def with_moments(self, mean: float | None = None, sd: float | None = None) -> Distribution:
        _refuse_sd(self, sd)
        return self if mean is None else Binomial(self.n, mean / self.n)


@dataclass(frozen=True, init=False, repr=False)
class Samples(Distribution):
    """Measured values, equally likely unless weighted, with the polynomials of just those values.

    Args:
        values: A list of finite numbers.
        weights: A weight of 0 or more for each value. They need not add up to 1.

    Raises:
        InputError: A value is not finite, or the weights do not match the values or are all 0.

    Examples:
        >>> Samples([1.0, 3.0]).moments
        (2.0, 1.0)
    """

    values: tuple[float, ...]
    weights: tuple[float, ...]

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        try:
            points = np.asarray(values, dtype=float)
            shares = np.ones(points.shape) if weights is None else np.asarray(weights, dtype=float)
        except (TypeError, ValueError):
            raise InputError("Samples and their weights must be lists of numbers.") from None
        if points.ndim != 1 or not points.size or not np.isfinite(points).all():
            raise InputError("Samples must be one list of finite numbers. Remove missing values.")
        if shares.shape != points.shape or shares.min() < 0 or not 0 < shares.sum() < np.inf:
            raise InputError("Give each of the samples a finite weight of 0 or more, not all 0.")
        object.__setattr__(self, "values", tuple(points.tolist()))
        object.__setattr__(self, "weights", tuple(shares.ravel().tolist()))

    def __repr__(self) -> str:
        mean, sd = self.moments
        return f"samples({len(self.values)} values, mean {mean:.6g}, sd {sd:.6g})"

    __str__ = __repr__

    @cached_property
    def measure(self) -> Measure:
        """The distinct values, with their shares."""
        return Measure(np.array(self.values), np.array(self.weights))

    @property
    def moments(self) -> tuple[float, float]:
        return self.measure.mean, self.measure.sd

    @property
    def highest_degree(self) -> int:
        return len(self.measure.points) - 1

    def value(self, germ: Array) -> Array:
        values, points = super().value(germ), self.measure.points
        nearest = points[np.searchsorted((points[1:] + points[:-1]) / 2, values)]
        return _snapped(values, nearest, self.measure.sd)

    def germ_quantile(self, probability: Array) -> Array:
        place = np.searchsorted(np.cumsum(self.measure.weights)[:-1], probability)
        return self.measure.standardise(self.measure.points[place])

    def recurrence(self, degree: int) -> Recurrence:
        return self.measure.recurrence(degree)

    def _matching(self, mean: float, sd: float) -> Distribution:
        return Samples(mean + sd * self.measure.standardise(np.array(self.values)), self.weights)


def _snapped(values: Array, exact: Array, sd: float) -> Array:
    """Undo the germ's round-off, which would put a count on the wrong side of a threshold."""
    return np.where(np.abs(values - exact) <= 1e-12 * sd + 1e-15 * np.abs(exact), exact, values)


def _refuse_sd(distribution: Distribution, sd: float | None) -> None:
    if sd is not None:
        raise InputError(f"The sd of {distribution} follows its mean. Change the mean instead.")
