"""The ensemble, equation-free and Galerkin methods side by side."""

from dataclasses import replace
from typing import Any

import numpy as np

from efuq.core.checks import require_positive
from efuq.core.options import with_shared_options
from efuq.core.threads import one_thread
from efuq.core.types import Complexes
from efuq.drivers.autonomy import require_repeating_in_the_end
from efuq.drivers.cycle_search import search_cycle
from efuq.drivers.lowest_order import with_order_chosen
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import reported_names
from efuq.drivers.simulation_result import largest_residual
from efuq.problem import Problem
from efuq.problem.methods import (
    METHODS,
    EnsembleMethod,
    EquationFreeMethod,
)
from efuq.problem.methods.choosing import (
    NO_GALERKIN_COUNTERPART,
    UNEVEN_TOTAL,
    require_germs,
    warn_of_idle_options,
)
from efuq.results.kinds import Validation
from efuq.validation.cycles import compare_cycles, compare_published
from efuq.validation.runs import Runs
from efuq.validation.trajectories import compare_trajectories, sampling_error
from modelspec import InputError
from modelspec.loading import ModelSource
from modelspec.values import input_values

_POINTS = 401


@with_shared_options
def validate(
    model: ModelSource = "yeast",
    *,
    until: float | None = None,
    period_guess: float | None = None,
    **options: Any,
) -> Validation:
    """Run the three methods on one population, and compare them to fixed tolerances.

    Their trajectories, cycles and multipliers are compared. A method that fails makes the result
    fail, with the reason; it raises nothing.

    Args:
        model: A bundled name, the path of a `.py`, SBML or Antimony file, or a `Cell` or `Model`.
        until: The end of the trajectories. By default they last ten periods, or until the
            population is at rest. Rates that depend on time and never repeat require it.
        period_guess: A rough period. It only sets the time scale on which the search starts.
        **options: The shared options below.

    Returns:
        The verdict, each check with its value and tolerance, and each method's own results.

    Raises:
        InputError: The model or an option is mistaken, or nothing varies between the cells.
    """
    for name, value in (("until", until), ("period_guess", period_guess)):
        if value is not None:
            require_positive(name, value)
    problem = Problem(model, options)
    require_germs(problem, "validate", NO_GALERKIN_COUNTERPART)
    if not problem.differing:
        raise InputError(
            f"Nothing varies between the cells of {problem.model.name!r}, so the three methods are "
            "one and the same. Add, for example, --vary 'NAME=normal(1, 0.01)'."
        )
    # The checks need every species, whatever else is asked for.
    states = [each.name for each in problem.equations.species + problem.equations.shared]
    problem.settings = replace(problem.settings, report=[*reported_names(problem), *states])
    # Under an input, the course up to a given time is worth comparing even if it never repeats.
    needs_cycles = until is None or not problem.depends_on_time
    obstacle = _why_no_cycles(problem)
    if obstacle and needs_cycles:
        raise InputError(obstacle)
    warn_of_idle_options(problem, EquationFreeMethod)
    problem = with_order_chosen(
        EquationFreeMethod(problem),
        lambda trial: (
            largest_residual(trial, until) if until else search_cycle(trial, period_guess).residual
        ),
    ).problem
    for method in METHODS.values():
        method(problem).check()

    runs = Runs(problem)
    with one_thread():
        if not obstacle:
            runs.find_cycles(period_guess)
        times = np.linspace(0, until or runs.horizon, _POINTS)
        runs.simulate(times)
        sampling = sampling_error(runs)
        errors, found = compare_trajectories(runs, sampling)
        if not obstacle and (needs_cycles or runs.cycles):
            found += compare_cycles(runs)
        else:
            reason = "" if obstacle else f" {runs.failures[EnsembleMethod.name]}"
            problem.log.warn(f"There are no cycles to compare, only trajectories.{reason}")
    published = _published(problem)
    if (free := EquationFreeMethod.name) in published.keys() & runs.cycles.keys():
        found.append(compare_published(runs.cycles[free].multipliers, published[free]))
    return announce(
        Validation(
            passed=all(each.passed for each in found),
            checks=tuple(found),
            methods=runs.cycles,
            trajectories=runs.trajectories,
            trajectory_errors=errors,
            sampling_error=sampling,
            method_seconds=runs.seconds,
            failures=runs.failures,
            published=published,
            published_source=problem.model.published.source if problem.model.published else "",
            **record(problem, until=times[-1], period_guess=period_guess),
        )
    )


def _why_no_cycles(problem: Problem) -> str | None:
    """What keeps the methods' cycles from being compared, and what to do instead."""
    remedy = "Compare the trajectories of `efuq simulate` under each --method instead."
    if problem.depends_on_time:
        remedy = "Give --until to compare only the trajectories."
        try:
            require_repeating_in_the_end(problem, "limit cycle")
        except InputError as error:
            return f"{error} {remedy}"
    if problem.uneven_laws:
        return (
            f"{UNEVEN_TOTAL}, so only the ensemble has a cycle or a steady state to compare. "
            f"{remedy}"
        )
    return None


def _published(problem: Problem) -> dict[str, Complexes]:
    """The model's published multipliers, if the case is the one that it declares."""
    source, default = problem.model.published, Problem(problem.declared, {})
    if source is None or _case(problem) != _case(default):
        return {}
    columns = {"ensemble": source.full_multipliers, "equation-free": source.coarse_multipliers}
    return {name: np.array(values, dtype=complex) for name, values in columns.items() if values}


def _case(problem: Problem) -> tuple[object, ...]:
    values = input_values(problem.model)
    fixed = {name: values[name] for name in values if name not in dict(problem.model.varied)}
    return (
        fixed,
        problem.model.varied,
        problem.populations.count,
        problem.populations.sampling,
        problem.basis.order,
    )
