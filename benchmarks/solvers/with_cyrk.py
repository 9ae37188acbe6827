"""CyRK's C++ solvers, calling a Numba C function with no Python in between."""

from functools import partial
from typing import Any

import numba
import numpy as np
from CyRK import cyjit, nbsolve2_ivp

from benchmarks.case import Array, Case, Solve
from benchmarks.solvers.numba_rates import write_rates


def prepare(case: Case) -> dict[str, Solve]:
    cells, size = case.cells, len(case.initial)

    @cyjit
    def rates(dy: Any, t: float, y: Any, influx: Any) -> None:
        write_rates(numba.carray(dy, size), numba.carray(y, size), numba.carray(influx, cells))

    def solve(method: str, rtol: float, atol: float) -> Array:
        # With t_eval it keeps no history.
        result = nbsolve2_ivp(
            rates.address, (0.0, case.minutes), case.initial, method=method,
            t_eval=np.array([case.minutes]), args=case.influx, rtol=rtol, atol=atol,
        )  # fmt: skip
        try:
            if not result.success:
                raise RuntimeError(result.message)
            return result.y[:, -1].copy()
        finally:
            result.free()

    return {method: partial(solve, method) for method in ("DOP853", "Tsit5", "Vern7", "Vern8")}
