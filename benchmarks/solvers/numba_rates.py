"""The right-hand sides that SciPy and CyRK share."""

from functools import cache
from typing import Any

import numba

from benchmarks.case import PHI, Array, K, clock_cell, yeast_cell

# Fast math and NumPy's error model let the loops vectorise.
_OPTIONS = {"fastmath": True, "error_model": "numpy"}
_yeast_cell = numba.njit(yeast_cell, **_OPTIONS)
_clock_cell = numba.njit(clock_cell, **_OPTIONS)


def _yeast(dy: Array, y: Array, influx: Array) -> None:
    cells = len(influx)
    x, dx = y[:-1].reshape(6, cells), dy[:-1].reshape(6, cells)
    medium, total = y[-1], 0.0
    for i in numba.prange(cells):
        dx[0, i], dx[1, i], dx[2, i], dx[3, i], dx[4, i], dx[5, i], flux = _yeast_cell(
            x[0, i], x[1, i], x[2, i], x[3, i], x[4, i], x[5, i], medium, influx[i]
        )
        total += flux
    dy[-1] = PHI * total / cells - K * medium


def _circadian(dy: Array, y: Array, tau: Array) -> None:
    cells = len(tau)
    x, dx = y.reshape(4, cells), dy.reshape(4, cells)
    total = 0.0
    for i in numba.prange(cells):
        total += x[3, i]
    mean = total / cells
    for i in numba.prange(cells):
        dx[0, i], dx[1, i], dx[2, i], dx[3, i] = _clock_cell(
            x[0, i], x[1, i], x[2, i], x[3, i], mean, tau[i]
        )


@cache
def rate_writer(model: str, threads: int) -> Any:
    """A compiled `write(dy, y, varied)`."""
    loop = {"yeast": _yeast, "circadian": _circadian}[model]
    return numba.njit(loop, parallel=threads > 1, **_OPTIONS)
