"""Distributions, each written as a function of a standardised variable: its germ."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from modelspec.chaos.recurrence import Recurrence
from modelspec.errors import InputError

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Distribution(ABC):
    """How one value differs between cells. The germ has mean 0 and variance 1."""

    def __post_init__(self) -> None:
        for field, value in zip(fields(self), astuple(self), strict=True):
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"In {self}, {field.name} must be a finite number.")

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

    def value(self, germ: Array) -> Array:
        """The values that these germs stand for."""
        mean, sd = self.moments
        return mean + sd * germ

    @abstractmethod
    def germ_quantile(self, probability: Array) -> Array:
        """The inverse of the germ's distribution function."""

    @abstractmethod
    def recurrence(self, degree: int) -> Recurrence:
        """The recurrence of the germ's orthonormal polynomials up to `degree`."""


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal distribution, expanded in Hermite polynomials."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sd <= 0:
            raise InputError(
                f"In {self}, sd must be above 0. For equal cells, set the value instead."
            )

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd

    @property
    def is_bounded(self) -> bool:
        return False

    def germ_quantile(self, probability: Array) -> Array:
        from scipy.special import ndtri

        return np.asarray(ndtri(probability))

    def recurrence(self, degree: int) -> Recurrence:
        return Recurrence((0.0,) * (degree + 1), tuple(map(float, range(1, degree + 1))))


@dataclass(frozen=True)
class Uniform(Distribution):
    """A uniform distribution, expanded in Legendre polynomials."""

    low: float
    high: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low >= self.high:
            raise InputError(f"In {self}, low must be below high. Give the lower bound first.")

    @property
    def moments(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) / math.sqrt(12)

    def germ_quantile(self, probability: Array) -> Array:
        return math.sqrt(3) * (2 * probability - 1)

    def recurrence(self, degree: int) -> Recurrence:
        beta = tuple(3 * k * k / (4 * k * k - 1) for k in range(1, degree + 1))
        return Recurrence((0.0,) * (degree + 1), beta)
