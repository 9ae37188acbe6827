"""SciPy's `solve_ivp` with a Numba right-hand side."""

import numba
import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.case import Array, Case, Solve
from benchmarks.solvers.numba_rates import write_rates


@numba.njit
def _rates(t: float, y: Array, influx: Array) -> Array:
    dy = np.empty_like(y)
    write_rates(dy, y, influx)
    return dy


def prepare(case: Case) -> dict[str, Solve]:
    def solve(rtol: float, atol: float) -> Array:
        # With t_eval it keeps no history.
        result = solve_ivp(
            _rates, (0, case.minutes), case.initial, "DOP853",
            t_eval=[case.minutes], args=(case.influx,), rtol=rtol, atol=atol,
        )  # fmt: skip
        if not result.success:
            raise RuntimeError(result.message)
        return result.y[:, -1]

    return {"DOP853": solve}
