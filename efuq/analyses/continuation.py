"""A bifurcation diagram."""

import math
import os
import time
from collections.abc import Callable
from numbers import Real
from typing import Any

from efuq.bifurcation.draft import DiagramDraft
from efuq.bifurcation.family import ContinuedParameter, Family
from efuq.bifurcation.survey import Survey
from efuq.core.errors import ComputationError
from efuq.core.options import MethodName, with_shared_options
from efuq.core.threads import one_thread
from efuq.core.work import Work
from efuq.drivers.autonomy import require_repeating
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import reported_marker
from efuq.problem import Problem
from efuq.problem.methods import (
    EquationFreeMethod,
)
from efuq.problem.methods.choosing import choose_method, require_germs
from efuq.problem.problem import Source
from efuq.results.diagram import Diagram
from efuq.results.files import load
from efuq.results.resuming import require_same_settings, warn_of_unseen_changes
from efuq.results.writing import check_output
from modelspec import InputError

Path = str | os.PathLike[str]

_SECONDS_BETWEEN_SAVES = 10.0
_OFF_CENTRE = 0.382
# A resumed run may differ in these: they change how a branch is followed, and not what it is.
_FREE_TO_CHANGE = {
    "to", "cycles", "rtol", "atol", "residual_tol", "integrator", "threads", "backend",
}  # fmt: skip


@with_shared_options
def continuation(
    model: Source,
    parameter: str,
    to: float,
    *,
    method: MethodName | None = None,
    cycles: bool = True,
    checkpoint: Path | Callable[[Diagram], object] | None = None,
    resume: Path | Diagram | None = None,
    **options: Any,
) -> Diagram:
    """Follow steady states and cycles, stable or not, as one parameter changes.

    Args:
        model: A bundled name, the path of a `.py`, SBML or Antimony file, a `Cell` or `Model`, or
            a `Simulator`.
        parameter: The name to change, from its present value. For a varied name, give NAME.mean or
            NAME.sd.
        to: Its last value.
        method: By default "equation-free", or "ensemble" where nothing varies.
        cycles: False follows the steady states only.
        checkpoint: A `.nc` file, to which the diagram so far is written as the run goes and however
            it ends, in place of what that held. A function is handed the diagram instead.
        resume: Such a diagram or its file, from which to go on to the same end or a further one.
        **options: The shared options below.

    Returns:
        The branches, and the bifurcations on them.

    Raises:
        InputError: The model or an option is mistaken.
        ComputationError: There is no branch to follow.
    """
    problem = Problem(model, options)
    require_germs(problem, "continue", "Use `efuq sweep`, which learns them anew at each point.")
    chosen = choose_method(problem, method, EquationFreeMethod)
    require_repeating(problem, "steady state or limit cycle")
    marker = reported_marker(problem)
    continued = ContinuedParameter.named(problem, parameter)
    if not isinstance(to, Real) or not math.isfinite(to) or to == continued.start:
        raise InputError(
            f"{parameter} starts at {continued.start:g}. Give another finite value as --to."
        )
    last = problem.changed(**continued.options(problem, float(to)))  # Refuses a senseless end.
    forcing = _forcing_period(problem, continued, last, float(to))
    if forcing is not None and not cycles:
        raise InputError(
            f"The rates of {problem.model.name!r} depend on time, so it has forced cycles and no "
            "steady states. Leave out --no-cycles, or set the input's amplitude to 0."
        )
    problem.hold_laws({continued.name})
    if checkpoint is not None and not callable(checkpoint):
        if not os.fspath(checkpoint).lower().endswith(".nc"):
            raise InputError(f"A checkpoint is a .nc file, which {os.fspath(checkpoint)!r} is not.")
        check_output(checkpoint)
    # One set of tolerances serves the whole range, so that the branches are smooth.
    sizes = problem.sizes
    problem.hold_sizes(sizes.or_else(last.sizes) if sizes.guessed.any() else sizes)
    width = abs(to - continued.start)
    spent, draft = [Work()], DiagramDraft((), (), problem, width)

    def diagram(complete: bool) -> Diagram:
        return Diagram(
            method=chosen.name,
            parameter=parameter,
            start=continued.start,
            to=float(to),
            marker=marker,
            complete=complete,
            branches=tuple(draft.branches),
            bifurcations=tuple(draft.bifurcations),
            work=spent[0],
            **record(problem, parameter=parameter, to=to, method=chosen.name, cycles=cycles),
        )

    def keep(complete: bool) -> None:
        if callable(checkpoint) and draft.branches:
            checkpoint(diagram(complete))
        elif isinstance(checkpoint, str | os.PathLike) and draft.branches:
            diagram(complete).save(checkpoint)

    if resume is not None:
        earlier = _resumable(resume, diagram(False))
        warn_of_unseen_changes(earlier, diagram(False), problem.log.warn)
        spent[0], draft = (
            earlier.work,
            DiagramDraft(earlier.branches, earlier.bifurcations, problem, width),
        )
    saved = time.monotonic()

    def report(task: str, value: float) -> None:
        nonlocal saved
        if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
            keep(False)
            saved = time.monotonic()
        problem.log.progress(task, (value - continued.start) / (to - continued.start))

    finished = False
    try:
        with one_thread():
            family = Family(problem, type(chosen), continued, spent, forcing=forcing)
            Survey(family, float(to), draft, report).run(cycles)
        finished = draft.is_complete
    finally:
        keep(finished)
    if not draft.branches:
        raise ComputationError(f"There is no branch to follow. {' '.join(problem.log.warnings)}")
    return announce(diagram(finished))


def _forcing_period(
    problem: Problem, continued: ContinuedParameter, last: Problem, to: float
) -> float | None:
    """The first that shows in the range. An input may vanish at its ends."""
    if not problem.depends_on_time:
        return None
    between = continued.start + _OFF_CENTRE * (to - continued.start)
    problems = problem, problem.changed(**continued.options(problem, between)), last
    for each in problems:
        require_repeating(each, "steady state or limit cycle")
    return next(filter(None, (each.forcing_period for each in problems)), None)


def _resumable(source: Path | Diagram, fresh: Diagram) -> Diagram:
    earlier = source if isinstance(source, Diagram) else load(source)
    if not isinstance(earlier, Diagram):
        raise InputError(f"Cannot resume from a {type(earlier).__name__}. Give a saved diagram.")
    remedy = "Give the model and options that it was made with, or start a new one."
    require_same_settings(earlier, fresh, _FREE_TO_CHANGE, "diagram", remedy)
    if (fresh.to - earlier.to) * (earlier.to - earlier.start) < 0:
        raise InputError(f"The saved diagram goes to {earlier.to:g}. Resume to that, or further.")
    return earlier
