"""One method's course in time as a result."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from efuq.core.types import Array
from efuq.drivers.coarse_run import CoarseRun
from efuq.drivers.direct_run import run_directly
from efuq.drivers.lifted_run import run_in_bursts, run_projectively
from efuq.drivers.measuring import Halves, by_name, measured_course
from efuq.drivers.pilot_run import after_pilot_run
from efuq.drivers.projection import Projection, projective_options
from efuq.drivers.recording import record
from efuq.drivers.reporting import reported_names
from efuq.drivers.small_values import warn_of_small_course
from efuq.problem import Problem
from efuq.problem.methods import (
    CoarseMethod,
    EquationFreeMethod,
    Method,
)
from efuq.results.kinds import Simulation
from modelspec.variation import correlated_inputs

Indices = dict[str, dict[str, Array]]


def simulation_result(
    method: Method,
    times: Array,
    levels: tuple[float, ...] = (),
    *,
    keep_cells: bool = False,
    projection: Projection | None = None,
) -> Simulation:
    """The reported names at `times`, with their quantiles at these `levels`."""
    if method.coarse is None:
        return _from_cells(method, times, keep_cells, levels)
    return from_coefficients(
        run_coarsely(method.coarse, times, projection), times, levels, projection
    )


def largest_residual(method: EquationFreeMethod, until: float) -> float:
    """The most that one expansion loses on a run of the cells, or else its division."""
    run = run_in_bursts(method, np.linspace(0, until, 161))
    return float(max(each.residuals.max() for each in run.parts))


def _from_cells(
    method: Method, times: Array, keep_cells: bool, levels: tuple[float, ...]
) -> Simulation:
    problem, population = method.problem, method.problem.populations.ensemble
    stepper = problem.systems.stepper(population)  # Moments allow a sparse grid's negative weights.
    course, halves, work = measured_course(
        problem,
        stepper,
        times,
        keep_cells,
        levels,
        lambda time: problem.log.progress("Simulating the cells", time / times[-1]),
    )
    warn_of_small_course(problem, course)
    own = [name for name in population.varied if name not in problem.model.joint_germs]
    values = {name: population.per_cell(name) for name in (*own, *correlated_inputs(problem.model))}
    return Simulation(
        method=method.name,
        time=times,
        mean=course.mean,
        std=course.std,
        quantile_levels=levels,
        quantiles={name: each.T for name, each in course.quantiles.items()},
        work=work,
        cells=course.columns,
        cell_values=values if keep_cells else {},
        weights=population.weights if keep_cells else None,
        **_figure_fields(problem, [halves]),
        **record(problem, **simulation_arguments(method, times, levels), keep_cells=keep_cells),
    )


def run_coarsely(
    method: CoarseMethod, times: Array, projection: Projection | None = None
) -> CoarseRun:
    """The method's run through `times`."""
    if method.learns:
        method = after_pilot_run(method, times)
    if method.lifting is None:
        return run_directly(method, times)
    if projection is None:
        return run_in_bursts(method.lifting, times)
    return run_projectively(method.lifting, times, projection)


def from_coefficients(
    run: CoarseRun,
    times: Array,
    levels: tuple[float, ...] = (),
    projection: Projection | None = None,
) -> Simulation:
    """A coarse run as a result."""
    method = run.parts[-1].method
    problem, parts = method.problem, run.outputs(times)
    run.warn_of_resolution()
    course = run.course(times, levels, sobol=not problem.dependence)
    warn_of_small_course(problem, course)
    first, total = ({}, {}) if method.learns else _sobol(problem, course.sobol)
    sizes = [each.method.stepper.layout.size for each in parts]
    arguments = simulation_arguments(method, times, levels) | projective_options(projection)
    order = max(each.method.expansion.basis.order for each in parts)
    return Simulation(
        method=method.name,
        time=times,
        mean=course.mean,
        std=course.std,
        quantile_levels=levels,
        quantiles={name: each.T for name, each in course.quantiles.items()},
        work=run.work,
        coefficients=course.columns,
        sobol_first=first,
        sobol_total=total,
        residual=np.concatenate([each.residuals for each in parts]),
        estimated_error=np.concatenate([each.errors for each in parts]),
        variables=np.repeat(sizes, [len(each.times) for each in parts]),
        rogue_cells=method.expansion.rogues,
        elements=len(method.expansion.partition.elements),
        **_figure_fields(problem, run.figures(projection)),
        **record(problem, **arguments, order=order),
    )


def simulation_arguments(
    method: Method, times: Array, levels: Sequence[float]
) -> dict[str, object]:
    """The arguments of a simulation, as its result records them."""
    return {"until": times[-1], "points": len(times), "method": method.name, "quantiles": levels}


def _figure_fields(problem: Problem, stretches: list[Halves]) -> dict[str, Any]:
    early, late = (
        reduce(add, [each[half] for each in stretches if half in each]) for half in (False, True)
    )
    whole = early + late
    with np.errstate(invalid="ignore"):
        amplitude = late.high - late.low
    return {
        "low": by_name(problem, whole.low),
        "high": by_name(problem, whole.high),
        "amplitude": by_name(problem, amplitude),
        "synchrony": by_name(problem, late.synchrony),
        "outline": dict(zip(reported_names(problem), whole.outlines, strict=True)),
    }


def _sobol(problem: Problem, shares: dict[str, Array]) -> tuple[Indices, Indices]:
    if problem.dependence:
        problem.log.warn(
            f"There are no Sobol indices: {problem.dependence}, and the variance splits into "
            "shares only among independent values."
        )
        return {}, {}
    varied = [name for name, _ in problem.model.varied]
    first, total = (
        {name: dict(zip(varied, each[:, kind].T, strict=True)) for name, each in shares.items()}
        for kind in range(2)
    )
    return first, total
