"""Distributions, each written as a function of a standardised variable: its germ."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields
from numbers import Real
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from modelspec.distributions.recurrence import Recurrence
from modelspec.errors import InputError

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Distribution(ABC):
    """How one value differs between cells. The germ has mean 0 and variance 1."""

    def __post_init__(self) -> None:
        self._require_numbers()

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()}({', '.join(map(str, astuple(self)))})"

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of the value."""

    @property
    def is_affine(self) -> bool:
        """Whether the value is `mean + sd * germ`, and so a polynomial of degree 1."""
        return True

    @property
    def is_bounded(self) -> bool:
        """Whether the values have a lower bound."""
        return True

    @property
    def highest_degree(self) -> int | None:
        """The degree at which the polynomials end, if there are finitely many values."""
        return None

    def value(self, germ: Array) -> Array:
        """The values that these germs stand for."""
        mean, sd = self.moments
        return mean + sd * germ

    @abstractmethod
    def germ_quantile(self, probability: Array) -> Array:
        """The inverse of the germ's distribution function."""

    @abstractmethod
    def recurrence(self, degree: int) -> Recurrence:
        """The recurrence of the germ's orthonormal polynomials, up to `degree` or the highest."""

    def with_moments(self, mean: float | None = None, sd: float | None = None) -> Distribution:
        """The same family with another mean or sd of the value. Bounds move and stretch along.

        Args:
            mean: The new mean of the value. None keeps the present one.
            sd: The new standard deviation. None keeps the present one. A Poisson or binomial count
                takes none, as its spread follows from its mean.

        Returns:
            A new distribution.

        Raises:
            InputError: The family cannot have these moments.

        Examples:
            >>> Uniform(0, 2).with_moments(mean=5).moments[0]
            5.0
        """
        own = self.moments
        mean, sd = own[0] if mean is None else mean, own[1] if sd is None else sd
        if not all(isinstance(x, Real) and math.isfinite(x) for x in (*own, mean, sd)) or sd <= 0:
            raise InputError(
                f"Cannot give {self} the mean {mean} and the sd {sd}. Both must be finite, before "
                "and after, and the sd above 0."
            )
        return self._matching(mean, sd)

    def _matching(self, mean: float, sd: float) -> Distribution:
        raise InputError(f"The mean and the sd of {self} cannot be changed. Declare a new one.")

    def _moved(self, point: float, mean: float, sd: float) -> float:
        """Where `point` goes when the values are shifted and stretched to these moments."""
        return mean + (point - self.moments[0]) * sd / self.moments[1]

    def _require_numbers(self, may_be_infinite: tuple[str, ...] = ()) -> None:
        for field, value in zip(fields(self), astuple(self), strict=True):
            if not isinstance(value, Real) or not (
                math.isfinite(value) or (math.isinf(value) and field.name in may_be_infinite)
            ):
                raise InputError(f"In {self}, {field.name} must be a finite number.")

    def _require_positive(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) <= 0:
                raise InputError(
                    f"In {self}, {name} must be above 0. For equal cells, set the value instead."
                )

    def _require_rising(self, low: float, high: float) -> None:
        if low >= high:
            raise InputError(f"In {self}, low must be below high. Give the lower bound first.")

    def _require_positive_mean(self, mean: float) -> None:
        if mean <= 0:
            raise InputError(f"{self} has positive values only. Give a mean above 0, not {mean}.")


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal distribution, expanded in Hermite polynomials.

    Args:
        mean: The mean.
        sd: The standard deviation, above 0.

    Raises:
        InputError: An argument is not a finite number in its range.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("sd")

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd

    @property
    def is_bounded(self) -> bool:
        return False

    def germ_quantile(self, probability: Array) -> Array:
        ranks = np.asarray(probability, dtype=float)
        # Importing SciPy takes longer than a small run does.
        if ranks.size <= 4096 and np.all((ranks > 0) & (ranks < 1)):
            germs = map(NormalDist().inv_cdf, ranks.ravel().tolist())
            return np.fromiter(germs, float).reshape(ranks.shape)
        from scipy.special import ndtri

        return np.asarray(ndtri(probability))

    def recurrence(self, degree: int) -> Recurrence:
        return Recurrence((0.0,) * (degree + 1), tuple(map(float, range(1, degree + 1))))

    def _matching(self, mean: float, sd: float) -> Distribution:
        return Normal(mean, sd)


@dataclass(frozen=True)
class Uniform(Distribution):
    """A uniform distribution, expanded in Legendre polynomials.

    Args:
        low: The lowest value.
        high: The highest value, above `low`.

    Raises:
        InputError: An argument is not a finite number in its range.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_rising(self.low, self.high)

    @property
    def moments(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) / math.sqrt(12)

    def germ_quantile(self, probability: Array) -> Array:
        return math.sqrt(3) * (2 * probability - 1)

    def recurrence(self, degree: int) -> Recurrence:
        beta = tuple(3 * k * k / (4 * k * k - 1) for k in range(1, degree + 1))
        return Recurrence((0.0,) * (degree + 1), beta)

    def _matching(self, mean: float, sd: float) -> Distribution:
        return Uniform(mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd)
