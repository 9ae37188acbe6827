"""A time course by the equation-free method: in long bursts, or projectively."""

from dataclasses import replace

import numpy as np

from efuq.coarse.bursts import coarse_run
from efuq.coarse.describer import Describer, Snapshots
from efuq.coarse.expansion import Expansion
from efuq.coarse.moments import neglected_share
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.coarse_run import CoarseRun, Part
from efuq.drivers.projection import Projection
from efuq.drivers.resolution import losses_along, watch
from efuq.problem.methods import EquationFreeMethod

# The largest residual over cells is some ten times the first neglected coefficient.
_TAIL_TO_RESIDUAL = 10
_LAST_SNAPSHOTS = 17


def run_in_bursts(method: EquationFreeMethod, times: Array) -> CoarseRun:
    """Lift, evolve and restrict, choosing the variables anew where the cells need it."""
    methods = {id(method.expansion): method}

    def fitted(expansion: Expansion) -> EquationFreeMethod:
        if id(expansion) not in methods:
            methods[id(expansion)] = method.with_expansion(expansion)
        return methods[id(expansion)]

    bursts = coarse_run(
        method.describer,
        lambda expansion: fitted(expansion).stepper,
        times,
        lambda time: method.problem.log.progress("Taking coarse steps", time / times[-1]),
    )
    parts, carried = [], 0.0
    for each in bursts:
        # What the restrictions have lost stays lost, and is taken to add up at random.
        errors = np.hypot(carried, each.errors)
        carried = errors[0]
        errors[1:] = np.hypot(carried, each.errors[1:])
        own = fitted(each.stepper.expansion)
        parts.append(Part(own, each.times, each.states, each.residuals, errors))
    return CoarseRun(tuple(parts), parts[-1].method.stepper.work)


def run_projectively(method: EquationFreeMethod, times: Array, projection: Projection) -> CoarseRun:
    """Its bursts are too short to show a residual, so that is estimated.

    If the estimate is doubtful, a run of the cells measures it and chooses the variables.
    """
    problem, fine = method.problem, method.stepper.fine
    states, work = _project(method, times, projection)
    rows = method.expansion.coefficients(method.stepper.layout.split(states)[0])
    if method.learns:
        error = np.full(len(times), np.inf)  # Terms picked one by one show no decay to go by.
    else:
        atol = fine.layout.split(fine.atol)[0][:, :1]
        error = neglected_share(problem.basis, rows, atol / fine.rtol)
    residual = _TAIL_TO_RESIDUAL * error
    differ = method.learns or problem.basis.distributions
    if residual.max() > problem.settings.residual_tol and differ:
        before = fine.work
        if method.adapts:
            seen = watch(fine, fine.initial(), np.linspace(0, times[-1], 101))
            chosen = _for_whole_run(method.describer, seen)
            if chosen is not method.expansion:
                method = method.with_expansion(chosen)
                states, work = _project(method, times, projection)
                before = fine.work
        residual, error = losses_along(method.stepper, fine.initial(), times)
        work += fine.work - before
    if projection.scheme != "adaptive":
        problem.log.warn(
            f"Projective {projection.scheme} takes fixed steps, and --rtol does not bound its "
            "error. Check it by halving --projective-steps, or use --projective adaptive."
        )
    return CoarseRun((Part(method, times, states, residual, error),), work)


def _for_whole_run(describer: Describer, seen: Snapshots) -> Expansion:
    """Variables that hold all along. Cells that end up as rogues are so from the start."""
    chosen = describer.fit(seen)
    if chosen.is_learned or not describer.freedom.rogues:
        return chosen
    late = describer.fit(replace(seen, states=seen.states[-_LAST_SNAPSHOTS:])).rogues
    if set(late) <= set(chosen.rogues):
        return chosen
    return describer.expansion(chosen.basis.order, chosen.partition.without(late))


def _project(
    method: EquationFreeMethod, times: Array, projection: Projection
) -> tuple[Array, Work]:
    stepper, log = projection.stepper(method.stepper), method.problem.log
    stepper.progress = lambda time: log.progress("Projecting", time / times[-1])
    return stepper.sample(stepper.initial(), times), stepper.work
