"""The problems that every solver is given, with equations typed apart from efuq's models."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

Array = NDArray[np.float64]
# From rtol, atol and the end time to the final state, species-major with any medium last.
Solve = Callable[[float, float, float], Array]

# Constants to the peers' compilers, though efuq reads them at run time.
K1, K2, K3, K4, K5, K6, K = 100.0, 6.0, 16.0, 100.0, 1.28, 12.0, 1.3
KAPPA, KI, N, A, PHI = 50.0, 0.52, 1.0, 4.0, 0.1
HILL = 4.3


@dataclass(frozen=True)
class Model:
    """A bundled model with `changes`, whose parameter `varied` is normal(`mean`, `spread`)."""

    name: str
    varied: str
    mean: float
    spread: float
    cell: tuple[float, ...]
    shared: tuple[float, ...] = ()
    changes: dict[str, float] = field(default_factory=dict)


YEAST = Model("yeast", "J0", 2.3, 1e-3, (0.6528, 0.3124, 0.0604, 0.1255, 0.1139, 2.0753), (0.1141,))
CIRCADIAN = Model("circadian", "tau", 1.0, 0.05, (0.2829, 0.5366, 1.8327, 0.102), (), {"n": HILL})


@dataclass(frozen=True)
class Case:
    """`cells` cells at the quantiles of the model's distribution, from time 0 to `end`."""

    model: Model
    cells: int
    end: float

    @cached_property
    def germs(self) -> Array:
        return ndtri((np.arange(self.cells) + 0.5) / self.cells)

    @cached_property
    def varied(self) -> Array:
        return self.model.mean + self.model.spread * self.germs

    @cached_property
    def initial(self) -> Array:
        return np.append(np.repeat(self.model.cell, self.cells), self.model.shared)


def yeast_cell(s1, s2, s3, s4, n2, a3, medium, influx):  # noqa: ANN001, ANN201
    """The six rates of a cell and its flux to the medium, for any kind of number."""
    # Two squares, as NumPy would call pow for a fourth power.
    v1 = K1 * s1 * a3 / (1 + ((a3 * (1 / KI)) ** 2) ** 2)
    v2 = K2 * s2 * (N - n2)
    v3 = K3 * s3 * (A - a3)
    v4 = K4 * s4 * n2
    v6 = K6 * s2 * n2
    flux = KAPPA * (s4 - medium)
    return (
        influx - v1,
        2 * v1 - v2 - v6,
        v2 - v3,
        v3 - v4 - flux,
        v2 - v4 - v6,
        2 * (v3 - v1) - K5 * a3,
        flux,
    )


def clock_cell(x, y, z, v, mean_v, tau):  # noqa: ANN001, ANN201
    """The four rates of a clock neuron (Gonze et al. 2005)."""
    induction, pace = 0.4 * 0.5 * mean_v / (1 + 0.5 * mean_v), 1 / tau
    return (
        pace * (0.7 / (1 + z**HILL) - 0.35 * x / (1 + x) + induction),
        pace * (0.7 * x - 0.35 * y / (1 + y)),
        pace * (0.7 * y - 0.35 * z / (1 + z)),
        pace * (0.35 * x - v / (1 + v)),
    )


@cache
def array_rates(model: str, xp: Any) -> Callable[[Any, Any, Any], Any]:
    """The right-hand side on whole arrays of `xp`, which is NumPy or JAX's counterpart."""

    def yeast(t: Any, y: Any, influx: Any) -> Any:
        *own, flux = yeast_cell(*y[:-1].reshape(6, -1), y[-1], influx)
        return xp.concatenate([*own, PHI * flux.mean(keepdims=True) - K * y[-1]])

    def circadian(t: Any, y: Any, tau: Any) -> Any:
        rows = y.reshape(4, -1)
        return xp.concatenate(clock_cell(*rows, rows[3].mean(), tau))

    return {"yeast": yeast, "circadian": circadian}[model]
