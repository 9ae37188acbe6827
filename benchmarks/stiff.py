"""Stiff populations: efuq against SciPy's BDF and libRoadRunner.

python -m benchmarks.stiff BIOMD0000000061.xml
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import efuq
from efuq.integration import Integrator
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod

# Of Hynne's glycolysis model: what lies outside the cells, and a rate constant to vary.
SHARED = ("GlcX", "EtOHX", "GlycX", "ACAX", "CNX")
VARIED = {"k23": "normal(3.2076, 0.03)"}
MINUTES, RTOL, ATOL = 2.0, 1e-9, 1e-12


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least CPU time, and the outcome."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        outcome = work()
        seconds.append(time.process_time() - began)
    return min(seconds), outcome


def population(path: str, cells: int) -> None:
    stepper = EnsembleMethod(
        Problem(path, {"shared": SHARED, "vary": VARIED, "cells": cells})
    ).stepper
    system, start = stepper.system, stepper.initial()  # type: ignore[attr-defined]
    seconds, run = timed(lambda: Integrator(system, threads=1).run(start, 0, MINUTES))
    line = f"{cells:6} cells  efuq {seconds:7.3f} s, {1e6 * seconds / cells:5.0f} us a cell"
    if cells == 1000:
        truth = Integrator(system, rtol=1e-12, atol=1e-15).run(start, 0, MINUTES).state
        theirs, solution = timed(
            lambda: solve_ivp(
                system.rhs, (0, MINUTES), start, "BDF", [MINUTES],
                jac=system.jacobian, rtol=RTOL, atol=ATOL,
            ),
            repeats=1,
        )  # fmt: skip
        errors = [np.abs(each - truth).max() for each in (run.state, solution.y[:, -1])]
        line += f", error {errors[0]:.0e}; SciPy BDF {theirs:.1f} s, error {errors[1]:.0e}"
        line += f": {theirs / seconds:.1f} times as long"
    print(line)


def one_cell(path: str) -> None:
    import roadrunner

    runner = roadrunner.RoadRunner(path)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = RTOL, ATOL

    def theirs() -> Any:
        runner.reset()
        return runner.simulate(0, MINUTES, 201)

    stepper = EnsembleMethod(Problem(path, {})).stepper
    times = np.linspace(0, MINUTES, 201)
    ours, states = timed(lambda: stepper.sample(stepper.initial(), times), 10)
    seconds, table = timed(theirs, 10)
    truth = efuq.simulate(path, MINUTES, rtol=1e-12, atol=1e-15).mean
    names = stepper.layout.names
    expected = np.array([truth[name] for name in names]).T
    errors = [
        np.abs(each - expected).max()
        for each in (states, np.array([table[f"[{name}]"] for name in names]).T)
    ]
    print(
        f"     1 cell   efuq {1e3 * ours:.1f} ms, error {errors[0]:.0e}; "
        f"libRoadRunner {1e3 * seconds:.1f} ms, error {errors[1]:.0e}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stiff", description=__doc__)
    parser.add_argument("model", help="BioModels' BIOMD0000000061.xml")
    path = parser.parse_args().model
    for cells in (100, 1000, 10000):
        population(path, cells)
    one_cell(path)


if __name__ == "__main__":
    main()
