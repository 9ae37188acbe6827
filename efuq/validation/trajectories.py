"""The checks of the coarse trajectories, and the error of sampling that they leave out."""

from contextlib import suppress

import numpy as np

from efuq.core.errors import ComputationError
from efuq.drivers.coarse_run import CoarseRun
from efuq.drivers.comparing import Mismatch, Stretch, compare
from efuq.drivers.reporting import Course, ensemble_course
from efuq.dynamics.orbit import NOISE
from efuq.problem import Problem
from efuq.problem.methods import METHODS, EnsembleMethod, GalerkinMethod
from efuq.results.kinds import Check, Simulation
from efuq.validation.checks import SPREAD, TRAJECTORY, UNRESOLVED, check
from efuq.validation.runs import Runs

_LARGE_SAMPLING_ERROR = 1e-2
_SENSITIVE = (
    "Here the course also changes much with the number of cells, so it may magnify any small "
    "error, as when some cells are on the verge of an extra spike."
)


def compare_trajectories(
    runs: Runs, sampling: float | None
) -> tuple[dict[str, float], list[Check]]:
    """Each coarse trajectory, lifted, against cells of the population that it stands for."""
    checks = [
        check(f"trajectory: {name}", np.inf, TRAJECTORY, runs.failures[name])
        for name in METHODS
        if name not in runs.trajectories
    ]
    errors = {}
    for name, run in runs.coarse_runs.items() if EnsembleMethod.name in runs.trajectories else ():
        mismatch = run.mismatch or _against_ensemble(runs.problem, run)
        errors[name] = float(mismatch.error(TRAJECTORY).max())
        spread_error = mismatch.spread_error(TRAJECTORY, SPREAD)
        sensitive = (
            sampling or 0.0
        ) > _LARGE_SAMPLING_ERROR and runs.problem.settings.order is None
        reason = f"{UNRESOLVED} {_SENSITIVE}" if sensitive else UNRESOLVED
        checks += [
            check(f"trajectory: {name} against ensemble", errors[name], TRAJECTORY, reason),
            check(f"spread: {name} against ensemble", spread_error, SPREAD, reason),
        ]
    return errors, checks


def _against_ensemble(problem: Problem, run: CoarseRun) -> Mismatch:
    problem.log.progress("Comparing the trajectories", None)
    cells = problem.populations.ensemble
    stretches = [
        Stretch(each.method.lifting_to(cells), each.times, each.states) for each in run.parts
    ]
    stepper = problem.systems.stepper(cells)
    return compare(stepper, stepper.initial(), stretches, residuals=False)


def sampling_error(runs: Runs) -> float | None:
    """How far the cells' means and spreads may be from those of the whole distribution.

    It is their change when half as many cells are drawn, relative to the species' largest value.
    """
    problem, populations = runs.problem, runs.problem.populations
    own = runs.trajectories.get(EnsembleMethod.name)
    if own is None or problem.table is not None:
        return None if own is None else 0.0
    other: Course | Simulation | None = runs.trajectories.get(GalerkinMethod.name)
    if not populations.is_grid:
        sampling = "sobol" if len(problem.model.varied) > 1 else populations.sampling
        half = problem.changed(
            cells=max(1, populations.count // 2),
            sampling="random" if populations.sampling == "random" else sampling,
            seed=problem.settings.seed + 1,
        )
        stepper, other = EnsembleMethod(half).stepper, None
        with suppress(ComputationError):
            other = ensemble_course(half, stepper, stepper.initial(), own.time)
    if other is None:
        return None
    errors = [
        np.abs([own.mean[name] - other.mean[name], own.std[name] - other.std[name]]).max()
        / (np.hypot(own.mean[name], own.std[name]).max() + NOISE * atol / TRAJECTORY)
        for name, atol in zip(problem.systems.layout(np.ones(1)).names, problem.atol, strict=True)
    ]
    if (error := float(max(errors, default=0.0))) > _LARGE_SAMPLING_ERROR:
        problem.log.warn(
            f"The means and spreads of these {populations.count} cells may differ from those of "
            f"the whole distribution by {error:.1e} of a species' size. That is no fault of a "
            "method, and the checks leave it out. Raise --cells to lessen it."
        )
    return error
