"""The ensemble, equation-free and Galerkin methods side by side."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from efuq.analyses import validation_checks as checks
from efuq.core.checks import require_positive
from efuq.core.errors import ComputationError
from efuq.core.options import with_shared_options
from efuq.core.types import Complexes
from efuq.drivers.cycle_result import cycle_result
from efuq.drivers.cycle_search import search_cycle
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import reported_names
from efuq.drivers.resolution import with_order_chosen
from efuq.drivers.simulation_result import largest_residual, simulation_result
from efuq.dynamics.transient import SettledError
from efuq.problem import Problem
from efuq.problem.methods import (
    METHODS,
    EquationFreeMethod,
)
from efuq.problem.methods.choosing import UNEVEN_TOTAL, warn_of_idle_options
from efuq.results.kinds import Check, Cycle, Simulation, Validation
from modelspec import InputError
from modelspec.loading import ModelSource
from modelspec.values import input_values

_PERIODS = 10
_POINTS = 401
# The horizon where neither a period nor a settling time is known.
_FALLBACK_UNTIL = 10.0


@dataclass
class _Outcomes:
    """What each method gave."""

    cycles: dict[str, Cycle] = field(default_factory=dict)
    settling_times: dict[str, float] = field(default_factory=dict)
    trajectories: dict[str, Simulation] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(METHODS, 0.0))

    @contextmanager
    def attempt(self, problem: Problem, method: str) -> Iterator[None]:
        """Time one method's work, and note its failure so that the others go on."""
        start = time.perf_counter() - problem.log.build_seconds
        try:
            yield
        except ComputationError as error:
            self.failures.setdefault(method, str(error))
            if isinstance(error, SettledError):
                self.settling_times[method] = error.time
        self.seconds[method] += time.perf_counter() - problem.log.build_seconds - start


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
            population is at rest.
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
    if not problem.differing:
        raise InputError(
            f"Nothing varies between the cells of {problem.model.name!r}, so the three methods are "
            "one and the same. Add, for example, --vary 'NAME=normal(1, 0.01)'."
        )
    # The checks need every species, whatever else is asked for.
    states = [each.name for each in problem.equations.species + problem.equations.shared]
    problem.settings = replace(problem.settings, report=[*reported_names(problem), *states])
    forced = problem.equations.uses_time
    if forced and until is None:
        raise InputError("The rates depend on time, so there is no period to go by. Give --until.")
    if problem.uneven_laws and not forced:
        raise InputError(
            f"{UNEVEN_TOTAL}, so only the ensemble has a cycle or a steady state to compare. "
            "Compare the trajectories of `efuq simulate` under each --method instead."
        )
    warn_of_idle_options(problem, EquationFreeMethod)
    problem = with_order_chosen(
        EquationFreeMethod(problem),
        lambda trial: (
            largest_residual(trial, until) if until else search_cycle(trial, period_guess).residual
        ),
    ).problem
    for method in METHODS.values():
        method(problem).stepper.initial()  # Mistaken options should not cost a run.

    outcomes = _Outcomes()
    for name, method in () if forced else METHODS.items():
        with outcomes.attempt(problem, name):
            outcomes.cycles[name] = cycle_result(method(problem), period_guess)
    times = np.linspace(0, until or _horizon(outcomes), _POINTS)
    for name, method in METHODS.items():
        with outcomes.attempt(problem, name):
            outcomes.trajectories[name] = simulation_result(method(problem), times)

    errors, found = checks.compare_trajectories(problem, outcomes.trajectories, outcomes.failures)
    if not forced:
        found += _compare_attractors(problem, outcomes)
    published = _published(problem)
    if (free := EquationFreeMethod.name) in published.keys() & outcomes.cycles.keys():
        found.append(checks.compare_published(outcomes.cycles, published[free]))
    return announce(
        Validation(
            passed=all(each.passed for each in found),
            checks=tuple(found),
            methods=outcomes.cycles,
            trajectories=outcomes.trajectories,
            trajectory_errors=errors,
            method_seconds=outcomes.seconds,
            failures=outcomes.failures,
            published=published,
            published_source=problem.model.published.source if problem.model.published else "",
            **record(problem, until=times[-1], period_guess=period_guess),
        )
    )


def _horizon(outcomes: _Outcomes) -> float:
    if outcomes.cycles:
        return _PERIODS * next(iter(outcomes.cycles.values())).period
    return next(iter(outcomes.settling_times.values()), _FALLBACK_UNTIL)


def _compare_attractors(problem: Problem, outcomes: _Outcomes) -> list[Check]:
    if len(outcomes.settling_times) == len(METHODS):
        problem.log.warn(
            "All three methods settle to a steady state; only trajectories are compared."
        )
        return []
    missing = {name: outcomes.failures[name] for name in METHODS if name not in outcomes.cycles}
    reason = " ".join(f"{name}: {why}" for name, why in missing.items())
    found = [Check("methods without a cycle", len(missing), 0, not missing, reason)]
    return (
        found if missing else found + checks.compare_cycles(outcomes.cycles, problem.settings.atol)
    )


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
