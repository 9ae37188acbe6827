"""One method's course in time as a result."""

from collections.abc import Sequence

import numpy as np

from efuq.coarse.moments import sobol_indices
from efuq.core.types import Array
from efuq.drivers import coarse_simulation
from efuq.drivers.projection import Projection, projective_options
from efuq.drivers.recording import record
from efuq.drivers.reporting import ensemble_course
from efuq.drivers.resolution import warn_of_small_course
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
    return _from_coefficients(method.coarse, times, projection, levels)


def largest_residual(method: EquationFreeMethod, until: float) -> float:
    """The most that one expansion loses on a run of the cells, or else its division."""
    return float(
        coarse_simulation.equation_free_run(method, np.linspace(0, until, 161)).residual.max()
    )


def _from_cells(
    method: Method, times: Array, keep_cells: bool, levels: tuple[float, ...]
) -> Simulation:
    problem, population = method.problem, method.problem.populations.ensemble
    stepper = problem.systems.stepper(population)  # Moments allow a sparse grid's negative weights.
    course = ensemble_course(
        problem,
        stepper,
        stepper.initial(),
        times,
        keep_cells=keep_cells,
        quantiles=levels,
        progress=lambda time: problem.log.progress("Simulating the cells", time / times[-1]),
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
        work=stepper.work,
        cells=course.columns,
        cell_values=values if keep_cells else {},
        weights=population.weights if keep_cells else None,
        **record(problem, **simulation_arguments(method, times, levels), keep_cells=keep_cells),
    )


def _from_coefficients(
    method: CoarseMethod, times: Array, projection: Projection | None, levels: tuple[float, ...]
) -> Simulation:
    problem = method.problem
    if method.lifting is None:
        run = coarse_simulation.direct_run(method, times, levels)
    elif projection is None:
        run = coarse_simulation.equation_free_run(method.lifting, times, levels)
    else:
        run = coarse_simulation.projective_run(method.lifting, times, projection, levels)
    warn_of_small_course(problem, run.course)
    first, total = _sobol(problem, run.course.columns, run.whole)
    return Simulation(
        method=method.name,
        time=times,
        mean=run.course.mean,
        std=run.course.std,
        quantile_levels=levels,
        quantiles={name: each.T for name, each in run.course.quantiles.items()},
        work=run.work,
        coefficients=run.course.columns,
        sobol_first=first,
        sobol_total=total,
        residual=run.residual,
        variables=run.variables,
        rogue_cells=run.last.rogues,
        elements=len(run.last.partition.elements),
        **record(
            problem, **simulation_arguments(method, times, levels), **projective_options(projection)
        ),
    )


def simulation_arguments(
    method: Method, times: Array, levels: Sequence[float]
) -> dict[str, object]:
    """The arguments of a simulation, as its result records them."""
    return {"until": times[-1], "points": len(times), "method": method.name, "quantiles": levels}


def _sobol(
    problem: Problem, coefficients: dict[str, Array], whole: Array
) -> tuple[Indices, Indices]:
    """The indices of one expansion; NaN at times when that does not describe all the cells."""
    if problem.dependence:
        problem.log.warn(
            f"There are no Sobol indices: {problem.dependence}, and the variance splits into "
            "shares only among independent values."
        )
        return {}, {}
    varied = [name for name, _ in problem.model.varied]
    first: Indices = {}
    total: Indices = {}
    for name, history in coefficients.items():
        alone, involved = np.where(whole, sobol_indices(problem.basis, history, 1e-12), np.nan)
        first[name] = dict(zip(varied, alone, strict=True))
        total[name] = dict(zip(varied, involved, strict=True))
    return first, total
