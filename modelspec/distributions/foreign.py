"""Frozen scipy.stats distributions as ours."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from modelspec.distributions.base import Array, Distribution, Normal, Uniform
from modelspec.distributions.continuous import Beta, Gamma, LogNormal, TruncNormal
from modelspec.distributions.discrete import Binomial, Poisson, Samples
from modelspec.distributions.measure import Measure
from modelspec.distributions.recurrence import Recurrence
from modelspec.errors import InputError

_MOST_ATOMS = 100_000


def is_frozen(candidate: object) -> bool:
    """Whether this is a scipy.stats distribution of one variable, with its arguments given."""
    return all(hasattr(candidate, name) for name in ("dist", "args", "kwds", "ppf"))


def is_scipys_own(frozen: Any) -> bool:
    """Whether it is the family that SciPy has under its name. A user's class may take any name."""
    family, stock = frozen.dist, _namesake(frozen)
    return type(family) is type(stock) and (family.a, family.b) == (stock.a, stock.b)


def _namesake(frozen: Any) -> Any:
    from scipy import stats

    found = getattr(stats, str(frozen.dist.name), None)
    return found if isinstance(found, stats.rv_continuous | stats.rv_discrete) else None


def from_scipy(frozen: Any) -> Distribution:
    """Our own family where there is one, and else a numerical treatment."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    low, high = frozen.support()
    if np.ndim(low) or not low <= high:
        raise InputError(
            f"SciPy defines no single distribution {_label(frozen)}. Check its arguments."
        )
    if is_scipys_own(frozen) and (known := _known(frozen.dist.name, given)):
        return known
    if not hasattr(frozen.dist, "pmf"):
        return Numerical(frozen) if math.isfinite(high - low) else Transformed(frozen)
    if hasattr(frozen.dist, "xk"):
        return Samples(frozen.dist.xk + given["loc"], frozen.dist.pk)
    if high - low > _MOST_ATOMS:
        middle = frozen.median()
        low, high = max(low, middle - _MOST_ATOMS), min(high, middle + _MOST_ATOMS)
    atoms = np.arange(low, high + 1, dtype=float)
    shares = frozen.pmf(atoms)
    if abs(shares.sum() - 1) > 1e-9:
        raise InputError(
            f"{_label(frozen)} spreads over more than {_MOST_ATOMS} counts. Use a continuous "
            "distribution, or Samples drawn from it."
        )
    return Samples(atoms[shares > 1e-100], shares[shares > 1e-100])


def _known(name: str, given: dict[str, Any]) -> Distribution | None:
    loc, scale = given["loc"], given["scale"]
    match name:
        case "norm":
            return Normal(loc, scale)
        case "uniform":
            return Uniform(loc, loc + scale)
        case "truncnorm":
            return TruncNormal(loc, scale, loc + given["a"] * scale, loc + given["b"] * scale)
        case "halfnorm":
            return TruncNormal(loc, scale, loc, math.inf)
        case "beta":
            return Beta(given["a"], given["b"], loc, loc + scale)
        case "lognorm" if loc == 0:
            return LogNormal(math.log(scale), given["s"])
        case "gamma" | "erlang" | "expon" if loc == 0:
            return Gamma(given.get("a", 1), scale)
        case "chi2" if loc == 0:
            return Gamma(given["df"] / 2, 2 * scale)
        case "poisson" if loc == 0:
            return Poisson(given["mu"])
        case "binom" | "bernoulli" if loc == 0:
            return Binomial(given.get("n", 1), given["p"])
    return None


def _label(frozen: Any) -> str:
    arguments = [*map(str, frozen.args), *(f"{k}={v}" for k, v in frozen.kwds.items())]
    mistakable = _namesake(frozen) is not None and not is_scipys_own(frozen)
    return f"{'own ' if mistakable else 'scipy.stats.'}{frozen.dist.name}({', '.join(arguments)})"


@dataclass(frozen=True)
class _Foreign(Distribution):
    """`shift + stretch * X`, where X is `frozen`."""

    frozen: Any
    shift: float = 0.0
    stretch: float = 1.0

    def __post_init__(self) -> None:
        """SciPy has checked the arguments."""

    def __str__(self) -> str:
        moved = (self.shift, self.stretch) != (0, 1)
        return f"{self.shift} + {self.stretch} * " * moved + _label(self.frozen)

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.frozen.support()[0])

    def _matching(self, mean: float, sd: float) -> Distribution:
        stretch = self.stretch * sd / self.moments[1]
        return replace(self, shift=self._moved(self.shift, mean, sd), stretch=stretch)

    def _at_normal(self, germ: Array) -> Array:
        """X where a standard normal has the same rank. Each tail is taken from its own side."""
        from scipy.special import ndtr

        tail = ndtr(-np.abs(germ))
        return np.where(germ < 0, self.frozen.ppf(tail), self.frozen.isf(tail))


@dataclass(frozen=True)
class Numerical(_Foreign):
    """A density between two bounds. Its moments determine it, so it has its own polynomials."""

    @property
    def moments(self) -> tuple[float, float]:
        return self.shift + self.stretch * self._measure.mean, self.stretch * self._measure.sd

    def germ_quantile(self, probability: Array) -> Array:
        return self._measure.standardise(self.frozen.ppf(probability))

    def recurrence(self, degree: int) -> Recurrence:
        return self._measure.recurrence(degree)

    @cached_property
    def _measure(self) -> Measure:
        # The trapezoid rule in a normal variable is untroubled by singular ends.
        normal = np.linspace(-8, 8, 4001)
        return Measure(self._at_normal(normal), np.exp(-np.square(normal) / 2))


@dataclass(frozen=True)
class Transformed(_Foreign):
    """An unbounded density, whose moments need not determine it, as a function of a normal germ.

    Without a variance the germ is uniform, whose Gauss nodes stay out of the far tails.
    """

    @cached_property
    def moments(self) -> tuple[float, float]:
        mean, sd = float(self.frozen.mean()), float(self.frozen.std())
        return self.shift + self.stretch * mean, self.stretch * sd

    @property
    def is_affine(self) -> bool:
        return False

    def value(self, germ: Array) -> Array:
        if isinstance(self._germ, Normal):
            return self.shift + self.stretch * self._at_normal(germ)
        return np.asarray(self.shift + self.stretch * self.frozen.ppf(self._germ.value(germ)))

    def germ_quantile(self, probability: Array) -> Array:
        return self._germ.germ_quantile(probability)

    def recurrence(self, degree: int) -> Recurrence:
        return self._germ.recurrence(degree)

    @property
    def _germ(self) -> Distribution:
        return Normal(0, 1) if math.isfinite(self.moments[1]) else Uniform(0, 1)
