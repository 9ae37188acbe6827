"""One analysis over a grid."""

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import product
from typing import Any

import numpy as np

from efuq.analyses.sweep_points import UNENTRAINED, Analysis, Finding, examine, quantities
from efuq.bifurcation.family import ContinuedParameter
from efuq.core.checks import require_choice, require_positive, require_whole
from efuq.core.options import MethodName, with_shared_options
from efuq.core.types import Array
from efuq.drivers.autonomy import require_autonomous, require_repeating_in_the_end
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import reported_marker, reported_names
from efuq.parallel.pools import run_jobs
from efuq.parallel.versions import own_modules
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from efuq.problem.methods.choosing import NO_GALERKIN_COUNTERPART, choose_method, require_germs
from efuq.problem.problem import Source
from efuq.results.files import load
from efuq.results.resuming import require_same_settings, warn_of_unseen_changes
from efuq.results.sweep import Sweep
from efuq.results.writing import check_output
from modelspec import InputError

_MOST_POINTS = 100_000
_NO_RESULT = ("failed", "missing", "steady", "out of step", "no cycle", *UNENTRAINED)
_SAVING_SHARE = 0.1  # Of the time: the file is rewritten whole, which takes longer as it grows.


@with_shared_options
def sweep(
    model: Source,
    grid: Mapping[str, Sequence[float] | Array],
    *,
    analysis: Analysis | None = None,
    until: float | None = None,
    points: int | None = None,
    method: MethodName | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Sweep:
    """Run one analysis at each point of a grid. A point that fails does not stop the others.

    Args:
        model: A bundled name, the path of a `.py`, SBML or Antimony file, a `Cell` or `Model`, or
            a `Simulator`.
        grid: The values along each axis. An axis is a parameter or initial value, NAME.mean or
            NAME.sd of a varied one, or "seed".
        analysis: By default "cycle", or "simulate" if `until` is given.
        until: The end of each simulation, or of each validation's trajectories.
        points: The number of output times of each simulation.
        method: The method of the analysis; by default its own.
        checkpoint: A `.nc` file in which points are saved as they finish. Those already there are
            kept.
        scheduler: A Dask address or `Client`, whose workers run the points. Without one they go to
            `threads` processes.
        **options: The shared options below.

    Returns:
        The outcome and a few numbers at each point.

    Raises:
        InputError: The model or an option is mistaken.
    """
    chosen: Analysis = analysis or ("cycle" if until is None else "simulate")
    problem = Problem(model, options)
    own = _own_options(problem, chosen, until, points, method)
    names, marker = reported_names(problem), reported_marker(problem)
    axes = _axes(grid)
    point_options = _point_options(problem, axes)
    if chosen == "cycle":
        _require_cycles(problem, point_options)
    order = "auto" if problem.settings.order == "auto" else problem.basis.order
    # The points are what runs side by side, so each takes one thread.
    common = {**options, **own, "progress": None, "threads": 1}
    # No job names a file, which may be another one on a worker, or be edited meanwhile.
    common.pop("cell_table", None)
    source = problem.simulator or problem.declared
    jobs = [(chosen, source, marker, common | each) for each in point_options]
    findings = [Finding("missing")] * len(jobs)

    def gathered() -> Sweep:
        return Sweep(
            analysis=chosen,
            marker=marker,
            grid=axes,
            values={
                name: np.array([each.values.get(name, np.nan) for each in findings])
                for name in quantities(chosen, names, problem.depends_on_time)
            },
            outcomes=tuple(each.outcome for each in findings),
            notes=tuple(each.note for each in findings),
            **record(problem, analysis=chosen, grid=axes, axes=list(axes), order=order, **own),
        )

    if checkpoint is not None:
        check_output(checkpoint, (".nc",))
        if os.path.exists(path := os.path.expanduser(checkpoint)):
            findings = _saved_findings(path, gathered(), problem.log.warn)
            if problem.simulator is not None:
                problem.log.warn(
                    f"The points saved in {path!r} are kept, though a change in a simulator's "
                    "code cannot be seen. If it has changed, give another file."
                )
    missing = {
        number: job for number, job in enumerate(jobs) if findings[number].outcome == "missing"
    }
    unsaved, next_save = False, 0.0
    batches = run_jobs(
        examine, missing, problem.table, scheduler, problem.settings.threads, own_modules(problem)
    )
    try:
        with closing(batches):
            for batch in batches:
                for number, found in batch.items():
                    findings[number] = found if isinstance(found, Finding) else _lost(found)
                unsaved |= bool(batch)
                if checkpoint is not None and unsaved and (now := time.monotonic()) >= next_save:
                    gathered().save(checkpoint)
                    unsaved, next_save = False, now + (time.monotonic() - now) / _SAVING_SHARE
                left = sum(each.outcome == "missing" for each in findings)
                problem.log.progress(f"Sweeping {len(jobs)} points", 1 - left / len(jobs))
    finally:
        _warn_of_points(problem, findings)
        if checkpoint is not None and unsaved:
            gathered().save(checkpoint)
    return announce(gathered())


def _lost(error: BaseException) -> Finding:
    """Not the point's doing, so a rerun tries it again."""
    if type(error).__name__ == "KilledWorker":
        note = "Its workers kept dying, perhaps at their memory limit. Their logs say why."
    else:
        note = (isinstance(error, InputError | MemoryError) and str(error)) or repr(error)
    return Finding("missing", {}, note)


def _own_options(
    problem: Problem,
    analysis: Analysis,
    until: float | None,
    points: int | None,
    method: MethodName | None,
) -> dict[str, Any]:
    """The analysis' own arguments, checked here so that a mistake does not fail every point."""
    require_choice("analysis", analysis, Analysis)
    given = {"until": until, "points": points, "method": method}
    taken = {"simulate": list(given), "validate": ["until"]}.get(analysis, ["method"])
    for name, value in given.items():
        if value is not None and name not in taken:
            raise InputError(f"{analysis} takes no --{name}. Leave it out, or change --analysis.")
    if analysis == "simulate" and until is None:
        raise InputError("A sweep of simulations needs their end time. Give --until.")
    if analysis == "steady":
        require_autonomous(problem, "steady state")
    if until is not None:
        require_positive("until", until)
    if points is not None:
        require_whole("points", points, 2)
    if method is not None:
        require_choice("method", method, MethodName)
    if analysis == "validate":
        require_germs(problem, "validate", NO_GALERKIN_COUNTERPART)
    elif problem.settings.coordinates == "diffusion":
        choose_method(problem, method, EnsembleMethod)
    return {name: value for name, value in given.items() if value is not None}


def _require_cycles(problem: Problem, point_options: list[dict[str, Any]]) -> None:
    """The axes may shape the inputs, so the grid is refused only if neither of its ends repeats."""
    if not problem.depends_on_time:
        require_repeating_in_the_end(problem, "limit cycle")
        return
    try:
        require_repeating_in_the_end(problem.changed(**point_options[0]), "limit cycle")
    except InputError:
        require_repeating_in_the_end(problem.changed(**point_options[-1]), "limit cycle")


def _axes(grid: Mapping[str, Sequence[float] | Array]) -> dict[str, Array]:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError("A sweep needs a grid, such as --grid 'k=1:2:11', or {'k': [1, 1.5, 2]}.")
    axes = {}
    for name, values in grid.items():
        try:
            axes[name] = np.array(values, dtype=float)
        except (TypeError, ValueError):
            axes[name] = np.empty(0)
        if axes[name].ndim != 1 or not len(axes[name]) or not np.isfinite(axes[name]).all():
            raise InputError(f"The grid of {name!r} must be a list of one or more finite numbers.")
    if (count := math.prod(map(len, axes.values()))) > _MOST_POINTS:
        raise InputError(f"The grid has {count} points, and the most is {_MOST_POINTS}. Thin it.")
    return axes


def _point_options(problem: Problem, axes: dict[str, Array]) -> list[dict[str, Any]]:
    seeded = "seed" in axes and "seed" not in problem.model.inputs
    if seeded and (np.any(axes["seed"] % 1) or axes["seed"].min() < 0):
        raise InputError("Seeds are whole numbers from 0. Write their grid like 'seed=0:9:10'.")
    if seeded and problem.populations.sampling not in ("random", "sobol"):
        drawn = problem.populations.sampling
        problem.log.warn(f"The seed has no effect on {drawn} cells. Add --sampling random.")
    parameters = {
        name: ContinuedParameter.named(problem, name)
        for name in axes
        if not (seeded and name == "seed")
    }
    laws, found = dict(problem.model.varied), []
    for values in product(*(each.tolist() for each in axes.values())):
        point, fixed = dict(zip(axes, values, strict=True)), dict(problem.settings.set)
        moments: dict[str, dict[str, float]] = {}
        for name, continued in parameters.items():
            if continued.moment is None:
                fixed[name] = point[name]
            else:
                moments.setdefault(continued.name, {})[continued.moment] = point[name]
        vary = {**problem.settings.vary}
        for name, wanted in moments.items():
            if wanted.get("sd") == 0:
                vary.pop(name, None)
                fixed[name] = wanted.get("mean", laws[name].moments[0])
            else:
                vary[name] = laws[name].with_moments(**wanted)
        found.append(
            {"set": fixed, "vary": vary} | ({"seed": int(point["seed"])} if seeded else {})
        )
    return found


def _saved_findings(path: str, fresh: Sweep, warn: Callable[[str], None]) -> list[Finding]:
    saved = load(path)
    remedy = f"Give the same settings, or another file than {path!r}."
    if not isinstance(saved, Sweep):
        raise InputError(f"The file holds a {type(saved).__name__}, not a sweep. {remedy}")
    require_same_settings(saved, fresh, {"threads", "backend"}, "sweep", remedy)
    warn_of_unseen_changes(saved, fresh, warn)
    return [
        Finding(outcome, {name: each[number] for name, each in saved.values.items()}, note)
        for number, (outcome, note) in enumerate(zip(saved.outcomes, saved.notes, strict=True))
    ]


def _warn_of_points(problem: Problem, findings: list[Finding]) -> None:
    """One line for each kind of trouble, with its first example. The rest stand in the notes."""
    groups = {
        "failed": [each for each in findings if each.outcome == "failed"],
        "are missing, and a rerun tries them again": [
            each for each in findings if each.outcome == "missing"
        ],
        "have warnings": [
            each for each in findings if each.note and each.outcome not in _NO_RESULT
        ],
    }
    for what, group in groups.items():
        if group:
            example = f" The first: {group[0].note}" if group[0].note else ""
            problem.log.warn(f"{len(group)} of the {len(findings)} points {what}.{example}")
