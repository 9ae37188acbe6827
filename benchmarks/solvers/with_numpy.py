"""SciPy's `solve_ivp` with a right-hand side on whole NumPy arrays."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.case import Array, Case, Solve, array_rates


def scipy_methods(rates: Callable[..., Array], case: Case) -> dict[str, Solve]:
    def solve(rtol: float, atol: float, end: float) -> Array:
        # With t_eval it keeps no history.
        result = solve_ivp(
            rates, (0, end), case.initial, "DOP853",
            t_eval=[end], args=(case.varied,), rtol=rtol, atol=atol,
        )  # fmt: skip
        if not result.success:
            raise RuntimeError(result.message)
        return result.y[:, -1]

    return {"DOP853": solve}


def prepare(case: Case, threads: int) -> dict[str, Solve]:
    return scipy_methods(array_rates(case.model.name, np), case)
