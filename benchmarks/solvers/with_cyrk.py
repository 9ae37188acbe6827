"""CyRK's C++ solvers, calling a Numba C function with no Python in between."""

from functools import partial
from typing import Any

import numba
import numpy as np
from CyRK import cyjit, nbsolve2_ivp

from benchmarks.case import Array, Case, Solve
from benchmarks.solvers.numba_rates import rate_writer


def prepare(case: Case, threads: int) -> dict[str, Solve]:
    cells, size = case.cells, len(case.initial)
    write_rates = rate_writer(case.model.name, threads)

    @cyjit
    def rates(dy: Any, t: float, y: Any, varied: Any) -> None:
        write_rates(numba.carray(dy, size), numba.carray(y, size), numba.carray(varied, cells))

    def solve(method: str, rtol: float, atol: float, end: float) -> Array:
        # With t_eval it keeps no history, but it still limits its steps by the memory of one.
        result = nbsolve2_ivp(
            rates.address, (0.0, end), case.initial, method=method,
            t_eval=np.array([end]), args=case.varied, rtol=rtol, atol=atol,
            expected_size=2, max_ram_MB=10**6,
        )  # fmt: skip
        try:
            if not result.success:
                raise RuntimeError(result.message)
            return result.y[:, -1].copy()
        finally:
            result.free()

    return {method: partial(solve, method) for method in ("DOP853", "Tsit5", "Vern7", "Vern8")}
