"""The problem that every solver is given: coupled yeast cells with unequal glucose influx."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

Array = NDArray[np.float64]
# From rtol and atol to the final state, species-major with the medium last.
Solve = Callable[[float, float], Array]

# Constants to the peers' compilers, though efuq reads them at run time.
K1, K2, K3, K4, K5, K6, K = 100.0, 6.0, 16.0, 100.0, 1.28, 12.0, 1.3
KAPPA, KI, N, A, PHI = 50.0, 0.52, 1.0, 4.0, 0.1


@dataclass(frozen=True)
class Case:
    """`cells` cells at the quantiles of J0 ~ normal(2.3, 0.001), for `minutes`."""

    cells: int
    minutes: float

    @cached_property
    def influx(self) -> Array:
        return 2.3 + 0.001 * ndtri((np.arange(self.cells) + 0.5) / self.cells)

    @cached_property
    def initial(self) -> Array:
        cell = [0.6528, 0.3124, 0.0604, 0.1255, 0.1139, 2.0753]
        return np.append(np.repeat(cell, self.cells), 0.1141)


def cell_rates(s1, s2, s3, s4, n2, a3, medium, influx):  # noqa: ANN001, ANN201
    """The six rates of a cell and its flux to the medium, for Numba and JAX to compile."""
    v1 = K1 * s1 * a3 / (1 + (a3 * (1 / KI)) ** 4)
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
