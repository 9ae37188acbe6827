"""Find the tolerance at which each solver reaches efuq's error, and time it there."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.case import Array, Case, Solve
from benchmarks.ladder import on_trend, tolerance_for

Record = dict[str, Any]

RTOL = 1e-9
PEERS = ("SciPy + NumPy", "SciPy + Numba", "CyRK + Numba", "diffrax")
_MODULES = {
    "efuq": "with_efuq",
    "SciPy + NumPy": "with_numpy",
    "SciPy + Numba": "with_scipy",
    "CyRK + Numba": "with_cyrk",
    "diffrax": "with_diffrax",
    "heyoka": "with_heyoka",
    "JiTCODE": "with_jitcode",
}
_ATOL_PER_RTOL = 1e-3
_LADDER = np.logspace(-7, -11, 9)
TIGHTEST = 3e-14
_INSTANT = 1e-4  # The end of a run that only warms up.
# A run that is this much worse than its trend solves other equations, or solves them wrongly.
_MOST_EXCESS = 100


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The wall time, and the outcome."""
    began = time.perf_counter()
    outcome = work()
    return time.perf_counter() - began, outcome


@dataclass
class Entrant:
    """One method of one solver. `build` includes imports; `warm_up` is for all its methods."""

    solver: str
    method: str
    case: Case
    solve: Solve
    build: float
    warm_up: float

    def run(self, rtol: float) -> tuple[float, Array]:
        return timed(partial(self.solve, rtol, rtol * _ATOL_PER_RTOL, self.case.end))


def enter(solver: str, case: Case, threads: int = 1, only: str | None = None) -> list[Entrant]:
    """Load a solver and warm up each of its methods, or `only` one."""
    module = f"benchmarks.solvers.{_MODULES[solver]}"
    build, methods = timed(lambda: import_module(module).prepare(case, threads))
    chosen = {name: solve for name, solve in methods.items() if only in (None, name)}
    # Together, as the first method compiles what all of them use.
    warm_up, _ = timed(lambda: [solve(1e-5, 1e-8, _INSTANT) for solve in chosen.values()])
    return [Entrant(solver, name, case, solve, build, warm_up) for name, solve in chosen.items()]


def _climb(entrant: Entrant, reference: Array) -> Record:
    for rtol in _LADDER:  # heyoka builds anew for each tolerance, which is not to be timed.
        entrant.solve(rtol, rtol * _ATOL_PER_RTOL, _INSTANT)
    runs = [entrant.run(rtol) for rtol in _LADDER]
    return {
        "solver": entrant.solver,
        "method": entrant.method,
        "build": entrant.build,
        "warm_up": entrant.warm_up,
        "rtols": _LADDER.tolist(),
        "times": [seconds for seconds, _ in runs],
        "errors": [float(np.abs(state - reference).max()) for _, state in runs],
    }


def calibrate(case: Case, peers: Iterable[str] = PEERS) -> Record:
    """Every method's ladder of tolerances, and each solver's fastest method at efuq's error."""
    entrants = [each for solver in ("efuq", *peers) for each in enter(solver, case)]
    # SciPy on equations typed apart from the model, so efuq has no part in the reference.
    _, reference = enter("SciPy + NumPy", case)[0].run(TIGHTEST)
    ladders = [_climb(each, reference) for each in entrants]
    error = on_trend(_LADDER, ladders[0]["errors"], RTOL)
    for ladder in ladders:
        ladder["rtol"] = tolerance_for(error, _LADDER, ladder["errors"])
    best = [
        min(
            (each for each in ladders if each["solver"] == solver),
            key=lambda each: on_trend(_LADDER, each["times"], each["rtol"]),
        )
        for solver in ("efuq", *peers)
    ]
    return {"cells": case.cells, "end": case.end, "error": error, "ladders": ladders, "best": best}


def race(case: Case, calibration: Record, repeats: int, threads: int = 1) -> list[Record]:
    """Time each solver's best method at its tolerance, and check its error. efuq comes first."""
    field = [
        (enter(best["solver"], case, count, best["method"])[0], count, best)
        for best in calibration["best"]
        # A parallel Numba loop can be the slower one, so both run.
        for count in (sorted({1, threads}) if "Numba" in best["solver"] else [threads])
    ]
    _, reference = field[0][0].run(1e-13)
    records = [
        {key: best[key] for key in ("solver", "method", "rtol", "build", "warm_up")}
        | {"cells": case.cells, "threads": count, "times": []}
        for _, count, best in field
    ]
    # By turns, so that a change in the machine's load falls on all alike.
    for _ in range(repeats):
        for (entrant, _, _), record in zip(field, records, strict=True):
            seconds, state = entrant.run(record["rtol"])
            record["times"].append(seconds)
            record["error"] = float(np.abs(state - reference).max())
            if not record["error"] < _MOST_EXCESS * calibration["error"]:
                raise RuntimeError(f"The error is far above {calibration['error']:.1e}: {record}")
    return [record | {"seconds": min(record["times"])} for record in records]
