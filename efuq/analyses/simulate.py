"""A population's course in time."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from efuq.analyses import coarse_simulation
from efuq.analyses.projection import Projection, projective_options
from efuq.analyses.recording import announce, record
from efuq.analyses.reporting import ensemble_course, reported_names
from efuq.analyses.resolution import with_order_chosen
from efuq.coarse.moments import sobol_indices
from efuq.options import Method, Options, Scheme, require_positive, require_whole
from efuq.problem import Problem, Source
from efuq.results.base import Array
from efuq.results.kinds import Simulation
from modelspec import InputError

Indices = dict[str, dict[str, Array]]


def simulate(
    model: Source,
    until: float,
    *,
    points: int = 201,
    method: Method | None = None,
    keep_cells: bool = False,
    projective: Scheme | None = None,
    projective_steps: Sequence[float] | None = None,
    **options: Unpack[Options],
) -> Simulation:
    """Means and standard deviations at `points` even times from 0 to `until`.

    The default method is the ensemble; with `keep_cells` it also keeps each cell's history.
    `projective` names a coarse integrator, and implies the equation-free method.
    """
    require_positive("until", until)
    require_whole("points", points, 2)
    projection = Projection.from_options(projective, projective_steps, method)
    problem = Problem(model, options)
    chosen = "equation-free" if projection else problem.choose_method(method, "ensemble")
    if keep_cells and chosen != "ensemble":
        raise InputError(f"The {chosen} method has no cells to keep. Use --method ensemble.")
    reported_names(problem)  # A mistaken name should not cost a run.
    problem = with_order_chosen(problem, chosen, lambda trial: largest_residual(trial, until))
    times = np.linspace(0, until, points)
    if chosen == "ensemble":
        return announce(ensemble_simulation(problem, times, keep_cells))
    return announce(coarse_method_simulation(problem, chosen, times, projection))


def largest_residual(problem: Problem, until: float) -> float:
    """The most that one expansion loses on a run of the cells, or else its division."""
    return float(
        coarse_simulation.equation_free_run(problem, np.linspace(0, until, 161)).residual.max()
    )


def ensemble_simulation(problem: Problem, times: Array, keep_cells: bool = False) -> Simulation:
    """`simulate` on a resolved problem, by the ensemble."""
    stepper, population = problem.stepper("ensemble"), problem.population
    course = ensemble_course(
        problem,
        stepper,
        stepper.initial(),
        times,
        keep_cells=keep_cells,
        progress=lambda time: problem.progress("Simulating the cells", time / times[-1]),
    )
    values = {name: population.per_cell(name) for name in population.varied}
    return Simulation(
        method="ensemble",
        time=times,
        mean=course.mean,
        std=course.std,
        work=stepper.work,
        cells=course.columns,
        cell_values=values if keep_cells else {},
        weights=population.weights if keep_cells else None,
        **record(problem, **_arguments("ensemble", times), keep_cells=keep_cells),
    )


def coarse_method_simulation(
    problem: Problem, method: Method, times: Array, projection: Projection | None = None
) -> Simulation:
    """`simulate` on a resolved problem, by the Galerkin or the equation-free method."""
    if method == "galerkin":
        run = coarse_simulation.galerkin_run(problem, times)
    elif projection is None:
        run = coarse_simulation.equation_free_run(problem, times)
    else:
        run = coarse_simulation.projective_run(problem, times, projection)
    first, total = _sobol(problem, run.course.columns, run.whole)
    return Simulation(
        method=method,
        time=times,
        mean=run.course.mean,
        std=run.course.std,
        work=run.work,
        coefficients=run.course.columns,
        sobol_first=first,
        sobol_total=total,
        residual=run.residual,
        variables=run.variables,
        rogue_cells=run.last.rogues,
        elements=len(run.last.partition.elements),
        **record(problem, **_arguments(method, times), **projective_options(projection)),
    )


def _arguments(method: Method, times: Array) -> dict[str, object]:
    return {"until": times[-1], "points": len(times), "method": method}


def _sobol(
    problem: Problem, coefficients: dict[str, Array], whole: Array
) -> tuple[Indices, Indices]:
    """The indices of one expansion; NaN at times when that does not describe all the cells."""
    varied = [name for name, _ in problem.model.varied]
    first: Indices = {}
    total: Indices = {}
    for name, history in coefficients.items():
        alone, involved = np.where(whole, sobol_indices(problem.basis, history, 1e-12), np.nan)
        first[name] = dict(zip(varied, alone, strict=True))
        total[name] = dict(zip(varied, involved, strict=True))
    return first, total
