"""The cost of the yeast cycle's multipliers: python -m benchmarks.spectrum [CELLS ...]"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import Spectrum, monodromy_matrix
from efuq.dynamics.limit_cycle import find_cycle
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.spectrum.multipliers import condensed_spectrum
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from efuq.steppers.protocol import TimeStepper

_CELLS = (100, 300, 1000, 3000, 10000)
_MOST_CELLS_DENSE = 1000


def _timed(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def _compare(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    cells, spectrum = stepper.layout.columns, condensed_spectrum(stepper, coordinates, orbit)
    linear = _timed(lambda: condensed_spectrum(stepper, coordinates, orbit))
    row = f"{cells:>7} {linear:>10.2f} {1e3 * linear / cells:>10.2f}"
    if cells <= _MOST_CELLS_DENSE:
        dense = _timed(lambda: np.linalg.eigvals(monodromy_matrix(stepper, coordinates, orbit)))
        row += f" {dense:>10.1f} {dense / linear:>10.0f}"
    print(row, flush=True)
    return spectrum


def main() -> None:
    print(f"{'cells':>7} {'seconds':>10} {'ms a cell':>10} {'dense, s':>10} {'ratio':>10}")
    for cells in [*map(int, sys.argv[1:])] or _CELLS:
        problem = Problem("yeast", {"cells": cells})
        stepper = EnsembleMethod(problem).stepper
        find_cycle(
            stepper,
            EnsembleMethod(problem).coordinates,
            stepper.initial(),
            period_guess=None,
            marker=problem.model.marker,
            progress=problem.log.progress,
            stability=partial(_compare, stepper),
        )


if __name__ == "__main__":
    main()
