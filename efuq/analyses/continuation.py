"""A bifurcation diagram."""

import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Unpack

import numpy as np

from efuq.analyses.cycle import require_autonomous
from efuq.bifurcation.draft import Ledger
from efuq.bifurcation.family import Dial, Family
from efuq.bifurcation.survey import Survey
from efuq.core.errors import ComputationError
from efuq.core.options import Method, Options
from efuq.core.threads import one_thread
from efuq.core.work import Work
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import reported_marker
from efuq.drivers.steady_search import search_steady
from efuq.problem import Problem
from efuq.problem.case import fitting_atol
from efuq.problem.problem import Source
from efuq.results.diagram import Diagram
from efuq.results.files import load
from efuq.results.resuming import require_same_settings
from efuq.results.writing import check_output
from modelspec import InputError

Path = str | os.PathLike[str]

_SECONDS_BETWEEN_SAVES = 10.0
# A resumed run may differ in these: they change how a branch is followed, and not what it is.
_FREE_TO_CHANGE = {
    "to", "cycles", "rtol", "atol", "residual_tol", "integrator", "threads", "backend",
}  # fmt: skip


def continuation(
    model: Source,
    parameter: str,
    to: float,
    *,
    method: Method | None = None,
    cycles: bool = True,
    checkpoint: Path | Callable[[Diagram], object] | None = None,
    resume: Path | Diagram | None = None,
    **options: Unpack[Options],
) -> Diagram:
    """Steady states and cycles, stable or not, from the present value of `parameter` to `to`.

    `parameter` may be NAME.mean or NAME.sd of a varied name. The diagram so far is written to the
    `.nc` file `checkpoint` as the run goes and however it ends, in place of what that held; a
    function is handed the diagram instead. `resume` goes on from such a diagram, to the same end
    or a further one.
    """
    problem = Problem(model, options)
    chosen = problem.choose_method(method, "equation-free")
    require_autonomous(problem, "steady state or limit cycle")
    marker = reported_marker(problem)
    dial = Dial.named(problem, parameter)
    if not isinstance(to, Real) or not math.isfinite(to) or to == dial.start:
        raise InputError(
            f"{parameter} starts at {dial.start:g}. Give another finite value as --to."
        )
    problem.changed(**dial.options(problem, float(to)))  # Refuses an end that makes no sense.
    if checkpoint is not None and not callable(checkpoint):
        if not os.fspath(checkpoint).lower().endswith(".nc"):
            raise InputError(f"A checkpoint is a .nc file, which {os.fspath(checkpoint)!r} is not.")
        check_output(checkpoint)
    if options.get("atol") is None:
        problem.settings = replace(problem.settings, atol=_fitting_atol(problem, chosen))
    spent, ledger = [Work()], Ledger((), (), problem)

    def diagram(complete: bool) -> Diagram:
        return Diagram(
            method=chosen,
            parameter=parameter,
            start=dial.start,
            to=float(to),
            marker=marker,
            complete=complete,
            branches=tuple(ledger.branches),
            bifurcations=tuple(ledger.bifurcations),
            work=spent[0],
            **record(problem, parameter=parameter, to=to, method=chosen, cycles=cycles),
        )

    def keep(complete: bool) -> None:
        if callable(checkpoint) and ledger.branches:
            checkpoint(diagram(complete))
        elif isinstance(checkpoint, str | os.PathLike) and ledger.branches:
            diagram(complete).save(checkpoint)

    if resume is not None:
        earlier = _resumable(resume, diagram(False))
        spent[0], ledger = earlier.work, Ledger(earlier.branches, earlier.bifurcations, problem)
    saved = time.monotonic()

    def report(task: str, value: float) -> None:
        nonlocal saved
        if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
            keep(False)
            saved = time.monotonic()
        problem.progress(task, (value - dial.start) / (to - dial.start))

    finished = False
    try:
        with one_thread():
            Survey(Family(problem, chosen, dial, spent), float(to), ledger, report).run(cycles)
        finished = all(each.status != "failed" for each in ledger.branches)
    finally:
        keep(finished)
    if not ledger.branches:
        raise ComputationError(f"There is no branch to follow. {' '.join(problem.warnings)}")
    return announce(diagram(finished))


def _fitting_atol(problem: Problem, method: Method) -> float:
    """A start from nothing tells no size, so the steady state does. Steps go by the tolerance."""
    trial, usual = problem.changed(), problem.settings.atol
    size = 0.0
    if not trial.stepper(method).initial().any():
        with suppress(ComputationError):
            size = float(np.abs(search_steady(trial, method).state).max())
    problem.build_seconds = trial.build_seconds
    return fitting_atol([size], usual)


def _resumable(source: Path | Diagram, fresh: Diagram) -> Diagram:
    earlier = source if isinstance(source, Diagram) else load(source)
    if not isinstance(earlier, Diagram):
        raise InputError(f"Cannot resume from a {type(earlier).__name__}. Give a saved diagram.")
    remedy = "Give the model and options that it was made with, or start a new one."
    require_same_settings(earlier, fresh, _FREE_TO_CHANGE, "diagram", remedy)
    if (fresh.to - earlier.to) * (earlier.to - earlier.start) < 0:
        raise InputError(f"The saved diagram goes to {earlier.to:g}. Resume to that, or further.")
    return earlier
