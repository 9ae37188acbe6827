"""Find the tolerance at which a solver reaches a given error, and time it there."""

import math
import time
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numpy.polynomial import Polynomial

from benchmarks.case import Array, Case, Solve

ATOL_PER_RTOL = 1e-3
TOLERANCES = np.logspace(-7, -11, 17)


class ErrorCurve:
    """A log-log line through the errors at `TOLERANCES`.

    Errors of single steps cancel by chance, so that one run's final error can be ten times off its
    solver's trend. Comparing trends leaves that luck out, for efuq as for the others.
    """

    def __init__(self, errors: Array) -> None:
        line = Polynomial.fit(np.log(TOLERANCES), np.log(errors), 1).convert()
        self._intercept, self._slope = line.coef

    def error_at(self, rtol: float) -> float:
        return math.exp(self._intercept) * rtol**self._slope

    def tolerance_for(self, error: float) -> float | None:
        """None if that lies outside the tolerances tried."""
        if not self.error_at(TOLERANCES[-1]) <= error <= self.error_at(TOLERANCES[0]):
            return None
        return (error / math.exp(self._intercept)) ** (1 / self._slope)


@dataclass
class Entrant:
    """One method of one solver. `setup` is import and build; `warm_up` is the first, short call."""

    name: str
    solve: Solve
    setup: float
    warm_up: float

    def final_state(self, rtol: float) -> Array:
        return self.solve(rtol, rtol * ATOL_PER_RTOL)

    def error_curve(self, reference: Array) -> ErrorCurve:
        """The trend of the final state's largest error."""
        states = np.array([self.final_state(rtol) for rtol in TOLERANCES])
        return ErrorCurve(np.abs(states - reference).max(axis=1))

    def cpu_seconds(self, rtol: float) -> float:
        began = time.process_time()
        self.final_state(rtol)
        return time.process_time() - began


def enter(label: str, module: str, case: Case) -> list[Entrant]:
    """Load a solver and warm up each of its methods."""
    began = time.perf_counter()
    methods = import_module(f"benchmarks.solvers.{module}").prepare(case)
    setup = time.perf_counter() - began
    entrants = []
    for method, solve in methods.items():
        began = time.perf_counter()
        solve(1e-5, 1e-8)
        entrants.append(Entrant(f"{label}, {method}", solve, setup, time.perf_counter() - began))
    return entrants
