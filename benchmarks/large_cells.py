"""Coupled Kim-Forger clock cells, of 180 equations: python -m benchmarks.large_cells [--tissue]

The peer is libRoadRunner with CVODE's stiff solver, which runs such cells one by one, uncoupled.
`--tissue` runs 1000 and 10,000 cells for ten days instead, as whole processes.
"""

import sys

import numpy as np
import roadrunner
from threadpoolctl import threadpool_limits

from benchmarks.case import Array
from benchmarks.harness import timed
from benchmarks.ladder import tolerance_for
from benchmarks.oscillators import KIM_FORGER
from benchmarks.populations import Population
from benchmarks.processes import EFUQ, measure_process

_VARIED, _VARIATION, _EXCHANGED, _RATE = "trPt", "cv(0.05)", "McPt", 0.125
_HOURS, _CELLS, _FEW_CELLS = 48.0, 1000, 16
_LADDER = np.logspace(-8, -12, 5)
_SPEED, _GIGABYTES = 12, 4


def _population(cells: int, coupled: bool = True) -> Population:
    options = {"vary": {_VARIED: _VARIATION}, "cells": cells}
    return Population(
        KIM_FORGER, options | ({"exchange": {_EXCHANGED: _RATE}} if coupled else {}), _HOURS
    )


def _one_by_one(runner: roadrunner.RoadRunner, lone: Population, rtol: float) -> Array:
    """The final state in efuq's order, under efuq's absolute tolerances."""
    names = [each.name for each in lone.problem.equations.species]
    values = lone.problem.populations.ensemble.values[_VARIED]
    runner.integrator.relative_tolerance = rtol
    runner.integrator.absolute_tolerance = float(np.median(lone.atol(rtol)))
    runner.integrator.maximum_num_steps = 10**7
    states = []
    for value in np.atleast_1d(values):
        runner.reset()
        runner[_VARIED] = value
        states.append(runner.simulate(0, _HOURS, 2, names)[-1])
    return np.ravel(states, order="F")


def against_roadrunner() -> None:
    error = _population(_FEW_CELLS).expected_error()
    runner, lone = roadrunner.RoadRunner(str(KIM_FORGER)), _population(_FEW_CELLS, coupled=False)
    errors = [lone.error(_one_by_one(runner, lone, each)) for each in _LADDER]
    # Tighter tolerances cost it time, and no longer lower its error.
    rtol = max(tolerance_for(error, _LADDER, errors), _LADDER[-1])
    many, times = _population(_CELLS), []
    for _ in range(3):
        theirs, state = timed(lambda: _one_by_one(runner, lone, rtol))
        ours, run = timed(many.efuq)
        times.append((ours / _CELLS, theirs / _FEW_CELLS))
    ours, theirs = 1e3 * np.min(times, axis=0)
    print(f"For an error of {error:.1e} after {_HOURS:g} h:")
    print(f"efuq {ours:.1f} ms a cell, {run.work.steps} steps, {run.work.implicit_steps} implicit")
    print(f"libRoadRunner {theirs:.1f} ms a cell at rtol {rtol:.1e}, error {lone.error(state):.1e}")
    print(f"{theirs / ours:.1f} times as fast (target {_SPEED})")


def tissue() -> None:
    costs = []
    for cells in (1000, 10_000):
        seconds, peak = measure_process(
            *EFUQ, "simulate", str(KIM_FORGER), "--until", "240", "--cells", str(cells),
            "--vary", f"{_VARIED}={_VARIATION}", "--exchange", f"{_EXCHANGED}={_RATE}",
        )  # fmt: skip
        costs.append(seconds / cells)
        print(f"{cells:6} cells: {seconds:.0f} s, {peak / 1e9:.2f} GB (target {_GIGABYTES})")
    print(f"A cell of the larger run costs {costs[1] / costs[0]:.2f} times as much.")


if __name__ == "__main__":
    with threadpool_limits(1):
        tissue() if "--tissue" in sys.argv else against_roadrunner()
