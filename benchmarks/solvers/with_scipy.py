"""SciPy's `solve_ivp` with a Numba right-hand side."""

import numpy as np

from benchmarks.case import Array, Case, Solve
from benchmarks.solvers.numba_rates import rate_writer
from benchmarks.solvers.with_numpy import scipy_methods


def prepare(case: Case, threads: int) -> dict[str, Solve]:
    write = rate_writer(case.model.name, threads)

    def rates(t: float, y: Array, varied: Array) -> Array:
        dy = np.empty_like(y)
        write(dy, y, varied)
        return dy

    return scipy_methods(rates, case)
