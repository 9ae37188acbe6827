"""Skewed and truncated families."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modelspec.distributions.base import Array, Distribution, Normal
from modelspec.distributions.measure import Measure
from modelspec.distributions.recurrence import Recurrence
from modelspec.errors import InputError

_STANDARD = Normal(0, 1)
# Where the density has fallen by exp(-_TAIL), it no longer shapes any polynomial in use.
_TAIL = 600.0


@dataclass(frozen=True)
class LogNormal(Distribution):
    """The logarithm is normal(mu, sigma). Expanded in Hermite polynomials of the logarithm.

    Polynomials of the value itself are not complete, and converge to the wrong function.

    Args:
        mu: The mean of the natural logarithm of the value.
        sigma: The standard deviation of that logarithm, above 0.

    Raises:
        InputError: An argument is not a finite number in its range, or the values would overflow.
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("sigma")
        if abs(self.mu) + self.sigma * self.sigma > 300:
            raise InputError(f"{self} overflows. Give the mean and the sd of the logarithm.")

    @property
    def moments(self) -> tuple[float, float]:
        mean = math.exp(self.mu + self.sigma**2 / 2)
        return mean, mean * math.sqrt(math.expm1(self.sigma**2))

    @property
    def is_affine(self) -> bool:
        return False

    def value(self, germ: Array) -> Array:
        return np.exp(self.mu + self.sigma * germ)

    def germ_quantile(self, probability: Array) -> Array:
        return _STANDARD.germ_quantile(probability)

    def recurrence(self, degree: int) -> Recurrence:
        return _STANDARD.recurrence(degree)

    def _matching(self, mean: float, sd: float) -> Distribution:
        self._require_positive_mean(mean)
        variance = math.log1p((sd / mean) ** 2)
        return LogNormal(math.log(mean) - variance / 2, math.sqrt(variance))


@dataclass(frozen=True)
class TruncNormal(Distribution):
    """A normal(mean, sd) cut to the values from low to high, either of which may be infinite.

    Args:
        mean: The mean before the cut.
        sd: The standard deviation before the cut, above 0.
        low: The lowest value, or `-math.inf`.
        high: The highest value, above `low`, or `math.inf`.

    Raises:
        InputError: An argument is not a number in its range.
    """

    mean: float
    sd: float
    low: float
    high: float

    def __post_init__(self) -> None:
        self._require_numbers(may_be_infinite=("low", "high"))
        self._require_positive("sd")
        self._require_rising(self.low, self.high)

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean + self.sd * self._measure.mean, self.sd * self._measure.sd

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.low)

    def germ_quantile(self, probability: Array) -> Array:
        from scipy.stats import truncnorm

        return self._measure.standardise(truncnorm.ppf(probability, *self._bounds))

    def recurrence(self, degree: int) -> Recurrence:
        return self._measure.recurrence(degree)

    def _matching(self, mean: float, sd: float) -> Distribution:
        centre, low, high = (self._moved(x, mean, sd) for x in (self.mean, self.low, self.high))
        return TruncNormal(centre, self.sd * sd / self.moments[1], low, high)

    @property
    def _bounds(self) -> tuple[float, float]:
        return (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd

    @cached_property
    def _measure(self) -> Measure:
        """The density in units of sd, so that a large mean costs no digits."""
        low, high = self._bounds
        peak = min(max(0.0, low), high)
        reach = math.sqrt(peak**2 + 2 * _TAIL)
        low, high = max(low, -reach), min(high, reach)
        nodes, weights = np.polynomial.legendre.leggauss(24)
        # Panels narrow towards the ends, as the zeros of the polynomials do.
        edges = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 101)))[:, None] / 2
        half = np.diff(edges, axis=0) / 2
        points = (edges[:-1] + half * (1 + nodes)).ravel()
        density = np.exp((peak - points) * (peak + points) / 2)
        return Measure(points, (half * weights).ravel() * density)


@dataclass(frozen=True)
class Gamma(Distribution):
    """A gamma distribution, expanded in Laguerre polynomials.

    Args:
        shape: The shape, above 0. The coefficient of variation is 1 / sqrt(shape).
        scale: The scale, above 0. The mean is shape * scale.

    Raises:
        InputError: An argument is not a finite number in its range.
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("shape", "scale")

    @property
    def moments(self) -> tuple[float, float]:
        return self.shape * self.scale, math.sqrt(self.shape) * self.scale

    def value(self, germ: Array) -> Array:
        return np.maximum(super().value(germ), 0.0)

    def germ_quantile(self, probability: Array) -> Array:
        from scipy.special import gammaincinv

        return np.asarray((gammaincinv(self.shape, probability) - self.shape) / self.shape**0.5)

    def recurrence(self, degree: int) -> Recurrence:
        alpha = tuple(2 * k / math.sqrt(self.shape) for k in range(degree + 1))
        beta = tuple(k * (k - 1 + self.shape) / self.shape for k in range(1, degree + 1))
        return Recurrence(alpha, beta)

    def _matching(self, mean: float, sd: float) -> Distribution:
        self._require_positive_mean(mean)
        return Gamma((mean / sd) ** 2, sd**2 / mean)


@dataclass(frozen=True)
class Beta(Distribution):
    """A beta distribution stretched from low to high, expanded in Jacobi polynomials.

    Args:
        a: The first shape, above 0. A larger one moves the values towards `high`.
        b: The second shape, above 0. A larger one moves them towards `low`.
        low: The lowest value.
        high: The highest value, above `low`.

    Raises:
        InputError: An argument is not a finite number in its range.
    """

    a: float
    b: float
    low: float
    high: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("a", "b")
        self._require_rising(self.low, self.high)

    @property
    def moments(self) -> tuple[float, float]:
        mean, sd = self._unit_moments
        return self.low + (self.high - self.low) * mean, (self.high - self.low) * sd

    def value(self, germ: Array) -> Array:
        return np.clip(super().value(germ), self.low, self.high)

    def germ_quantile(self, probability: Array) -> Array:
        from scipy.special import betaincinv

        mean, sd = self._unit_moments
        return np.asarray((betaincinv(self.a, self.b, probability) - mean) / sd)

    def recurrence(self, degree: int) -> Recurrence:
        a, b, total = self.a, self.b, self.a + self.b
        mean, sd = self._unit_moments
        alpha, beta = [0.0], []
        for k in range(1, degree + 1):
            s = 2 * k + total - 2
            alpha.append((0.5 + (a - b) * (total - 2) / (2 * s * (s + 2)) - mean) / sd)
            top = k * (k + a - 1) * (k + b - 1) * (k + total - 2)
            beta.append(1.0 if k == 1 else top / (s * s * (s + 1) * (s - 1)) / sd**2)
        return Recurrence(tuple(alpha), tuple(beta))

    def _matching(self, mean: float, sd: float) -> Distribution:
        low, high = (self._moved(each, mean, sd) for each in (self.low, self.high))
        return replace(self, low=low, high=high)

    @property
    def _unit_moments(self) -> tuple[float, float]:
        total = self.a + self.b
        return self.a / total, math.sqrt(self.a * self.b / (total + 1)) / total
