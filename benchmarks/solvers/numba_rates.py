"""The right-hand side that SciPy and CyRK share."""

import numba

from benchmarks.case import PHI, Array, K, cell_rates

# Fast math and NumPy's error model let the loop vectorise.
_jit = numba.njit(fastmath=True, error_model="numpy")
_cell_rates = _jit(cell_rates)


@_jit
def write_rates(dy: Array, y: Array, influx: Array) -> None:
    cells = len(influx)
    x, dx = y[:-1].reshape(6, cells), dy[:-1].reshape(6, cells)
    medium, total = y[-1], 0.0
    for i in range(cells):
        dx[0, i], dx[1, i], dx[2, i], dx[3, i], dx[4, i], dx[5, i], flux = _cell_rates(
            x[0, i], x[1, i], x[2, i], x[3, i], x[4, i], x[5, i], medium, influx[i]
        )
        total += flux
    dy[-1] = PHI * total / cells - K * medium
