"""A time course in coarse variables: Galerkin, equation-free, or projective."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from efuq.coarse import verdicts
from efuq.coarse.bursts import Burst, coarse_run
from efuq.coarse.expansion import Expansion
from efuq.coarse.moments import neglected_share
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.projection import Projection
from efuq.drivers.reporting import Course, coarse_course
from efuq.drivers.resolution import residuals_along
from efuq.problem import Problem
from efuq.problem.methods import (
    CoarseMethod,
    EquationFreeMethod,
)

_PROBES = 101
# The largest residual over cells is some ten times the first neglected coefficient.
_TAIL_TO_RESIDUAL = 10


@dataclass(frozen=True, eq=False)
class CoarseRun:
    """`residual`, `variables` and `whole` (one expansion over all cells) are by time."""

    course: Course
    work: Work
    residual: Array
    variables: Array
    whole: Array
    last: Expansion


def direct_run(method: CoarseMethod, times: Array, quantiles: Sequence[float] = ()) -> CoarseRun:
    """Integrate the coefficients' equations. The residual is that of a few cells beside them."""
    problem, stepper, runner = method.problem, method.stepper, method.stepper.as_runner()
    assert runner is not None
    states = runner.run(
        stepper.initial(),
        0.0,
        times[-1],
        times=times,
        keep_states=True,
        progress=lambda time: problem.log.progress(
            "Integrating the coefficients", time / times[-1]
        ),
    ).states
    assert states is not None
    problem.log.progress("Checking the expansion", None)
    describer, checking = method.on_cells()
    probes = np.union1d(times, np.linspace(0, times[-1], _PROBES))
    residual = residuals_along(describer, checking, checking.fine.initial(), probes)
    if len(failing := probes[residual > problem.settings.residual_tol]):
        since = _since(problem, failing[0])
        problem.log.warn(verdicts.unresolved(residual.max(), problem.basis.order, since))
    course = coarse_course(method, times, states, quantiles)
    return _fixed_description(course, method, residual[np.searchsorted(probes, times)])


def equation_free_run(
    method: EquationFreeMethod, times: Array, quantiles: Sequence[float] = ()
) -> CoarseRun:
    """Lift, evolve and restrict in long bursts, dividing the cells where they need it."""
    return _from_bursts(method, _run_bursts(method, times), quantiles)


def projective_run(
    method: EquationFreeMethod,
    times: Array,
    projection: Projection,
    quantiles: Sequence[float] = (),
) -> CoarseRun:
    """Integrate projectively. Its bursts are too short to show a residual, so that is estimated.

    If the estimate is doubtful, long bursts measure it and choose the variables, at their cost.
    """
    problem, fine = method.problem, method.stepper.fine

    spent = Work()

    def integrate() -> Array:
        nonlocal spent
        stepper = projection.stepper(method.stepper)
        stepper.progress = lambda time: problem.log.progress("Projecting", time / times[-1])
        states = stepper.sample(stepper.initial(), times)
        spent = stepper.work
        return states

    states = integrate()
    rows = method.expansion.coefficients(method.stepper.layout.split(states)[0])
    residual = _TAIL_TO_RESIDUAL * neglected_share(problem.basis, rows, fine.atol / fine.rtol)
    if residual.max() > problem.settings.residual_tol and problem.basis.distributions:
        bursts = _run_bursts(method, times)
        spent = max(spent, fine.work, key=lambda work: work.rhs_calls)
        richest = max(bursts, key=lambda burst: burst.stepper.layout.size).stepper
        residual = np.concatenate([burst.residuals for burst in bursts])
        if richest.expansion is not method.expansion:
            method = method.with_expansion(richest.expansion)
            residual = residuals_along(method.describer, method.stepper, fine.initial(), times)
            if residual.max() > problem.settings.residual_tol:
                problem.log.warn(verdicts.unresolved(residual.max(), problem.basis.order))
            states = integrate()
    course = coarse_course(method, times, states, quantiles)
    if projection.scheme != "adaptive":
        problem.log.warn(
            f"Projective {projection.scheme} takes fixed steps, and --rtol does not bound its "
            "error. Check it by halving --projective-steps, or use --projective adaptive."
        )
    return replace(_fixed_description(course, method, residual), work=spent)


def _run_bursts(method: EquationFreeMethod, times: Array) -> list[Burst]:
    problem = method.problem
    bursts = coarse_run(
        method.describer,
        lambda expansion: method.with_expansion(expansion).stepper,
        times,
        lambda time: problem.log.progress("Taking coarse steps", time / times[-1]),
    )
    failing = next((burst.failing for burst in bursts if burst.failing is not None), None)
    since = "" if failing is None else _since(problem, failing)
    expansions = [burst.stepper.expansion for burst in bursts]
    if divided := [each for each in expansions if each is not method.describer.plain]:
        problem.log.warn(verdicts.divided(divided[-1], problem.basis.order, since))
    if (worst := max(burst.worst for burst in bursts)) > problem.settings.residual_tol:
        problem.log.warn(verdicts.unresolved(worst, problem.basis.order, since))
    return bursts


def _since(problem: Problem, time: float) -> str:
    return f" from t = {time:.4g} {problem.model.time_unit}".rstrip()


def _from_bursts(
    method: EquationFreeMethod, bursts: Sequence[Burst], quantiles: Sequence[float]
) -> CoarseRun:
    shown = [burst for burst in bursts if len(burst.times)]
    courses = [
        coarse_course(method.with_expansion(b.stepper.expansion), b.times, b.states, quantiles)
        for b in shown
    ]
    counts = [len(burst.times) for burst in shown]
    return CoarseRun(
        Course.joined(courses),
        bursts[-1].stepper.work,
        np.concatenate([burst.residuals for burst in shown]),
        np.repeat([burst.stepper.layout.size for burst in shown], counts),
        np.repeat([burst.stepper.expansion.is_whole for burst in shown], counts),
        bursts[-1].stepper.expansion,
    )


def _fixed_description(course: Course, method: CoarseMethod, residual: Array) -> CoarseRun:
    stepper, expansion = method.stepper, method.expansion
    variables = np.full(len(residual), stepper.layout.size)
    whole = np.full(len(residual), expansion.is_whole)
    return CoarseRun(course, stepper.work, residual, variables, whole, expansion)
