"""The curated oscillators against SciPy with Numba: python -m benchmarks.populations [NUMBER ...]

Each is a population of 1000 cells that runs for five periods on one thread. The tolerance that
gives a peer efuq's error is found on a few cells. Errors are relative to each species' size.
"""

import sys
import time
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.integrate
import scipy.sparse
from threadpoolctl import threadpool_limits

from benchmarks.case import Array
from benchmarks.harness import RTOL, TIGHTEST, timed
from benchmarks.ladder import on_trend, tolerance_for
from benchmarks.oscillators import Oscillator, oscillators
from benchmarks.solvers.numba_population import numba_rates
from efuq.integration import Integrator, Run
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod

_CELLS, _FEW_CELLS, _PERIODS = 1000, 16, 5
_LADDER = np.logspace(-7, -11, 5)
_SCREENING = 1e-7  # A peer that is too slow at this tolerance gets no ladder.
_PATIENCE = 20.0  # Seconds for a run of a peer.
_MEDIAN, _LEAST = 8, 3


class TooSlowError(Exception):
    """A peer was stopped."""


class Population:
    """Cells of a model from their initial state to `end`, under efuq's own absolute tolerances."""

    def __init__(self, path: Any, options: Mapping[str, Any], end: float) -> None:
        self.problem, self.end = Problem(path, dict(options)), end
        stepper: Any = EnsembleMethod(self.problem).stepper
        self.own, self.start = stepper.integrator, stepper.initial()

    def atol(self, rtol: float) -> Array:
        return np.asarray(self.own.atol * rtol / RTOL)

    def efuq(self, rtol: float = RTOL, threads: int = 1) -> Run:
        return Integrator(
            self.own.system,
            rtol=rtol,
            atol=self.atol(rtol),
            switching=self.own.switching,
            threads=threads,
        ).run(self.start, 0, self.end)

    @cached_property
    def reference(self) -> Array:
        return self.efuq(TIGHTEST).state

    def error(self, state: Array) -> float:
        return float(np.max(np.abs(state - self.reference) / self.own.sizes))

    def expected_error(self) -> float:
        """That of efuq at its default tolerance."""
        return on_trend(_LADDER, [self.error(self.efuq(each).state) for each in _LADDER], RTOL)

    def scipy(self, method: str, rtol: float, patience: float = _PATIENCE) -> Array:
        extra = {} if method == "DOP853" else {"jac": self._own_blocks}
        solver = getattr(scipy.integrate, method)(
            self.rates, 0, self.start, self.end, rtol=rtol, atol=self.atol(rtol), **extra
        )
        deadline = time.perf_counter() + patience
        while solver.status == "running" and time.perf_counter() < deadline:
            solver.step()
        if solver.status != "finished":
            raise TooSlowError
        return np.asarray(solver.y)

    @cached_property
    def rates(self) -> Callable[[float, Array], Array]:
        cells = self.problem.populations.ensemble
        rates = numba_rates(self.problem.equations, cells.values, cells.size)
        rates(0.0, self.start)
        return rates

    def _own_blocks(self, t: float, y: Array) -> Any:
        """The Jacobian without the means, which would make it dense."""
        blocks = self.own.system.arrow(t, y).blocks
        cell, row, column = np.nonzero(blocks)
        places = (row * len(blocks) + cell, column * len(blocks) + cell)
        return scipy.sparse.csc_array((blocks[cell, row, column], places), (len(y), len(y)))


def population_of(model: Oscillator, cells: int) -> Population:
    return Population(model.path, model.options | {"cells": cells}, _PERIODS * model.period)


def _peer(
    few: Population, many: Population, method: str, error: float, patience: float
) -> tuple[float, str]:
    """Its seconds, or the `patience` after which it was stopped, and a description."""
    try:
        many.scipy(method, _SCREENING, patience)
        errors = [few.error(few.scipy(method, each)) for each in _LADDER]
        rtol = max(tolerance_for(error, _LADDER, errors), TIGHTEST)
        solve = partial(many.scipy, method, rtol, patience)
        seconds, state = timed(solve)
        seconds = min([seconds, *(timed(solve)[0] for _ in range(2 * (seconds < patience / 10)))])
    except TooSlowError:
        return patience, f"{method} stopped after {patience:.3g} s"
    return seconds, f"{method} {seconds:.3g} s, error {many.error(state):.0e}"


def compare(model: Oscillator) -> float:
    """Print a line, and return efuq's speed over the fastest peer."""
    few, many = population_of(model, _FEW_CELLS), population_of(model, _CELLS)
    error = few.expected_error()
    ours, run = min((timed(many.efuq) for _ in range(3)), key=lambda each: each[0])
    peers = [_peer(few, many, "DOP853", error, _PATIENCE)]
    for method in ("Radau", "BDF") if run.work.implicit_steps else ():
        peers.append(_peer(few, many, method, error, min(peers)[0]))
    ratio = min(peers)[0] / ours
    print(
        f"{model.id[-4:]} {len(many.start) // _CELLS:3} species {ratio:6.1f} times: "
        f"efuq {ours:.3g} s, error {many.error(run.state):.0e}, {run.work.steps} steps, "
        f"{run.work.implicit_steps} implicit; {'; '.join(text for _, text in peers)}",
        flush=True,
    )
    return ratio


def main() -> None:
    endings = tuple(sys.argv[1:]) or ("",)
    with threadpool_limits(1):
        ratios = [compare(each) for name, each in oscillators().items() if name.endswith(endings)]
    print(f"Median {np.median(ratios):.1f} times (target {_MEDIAN}), ", end="")
    print(f"least {min(ratios):.1f} times (target {_LEAST}).")


if __name__ == "__main__":
    main()
