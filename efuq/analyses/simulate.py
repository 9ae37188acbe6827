"""A population's course in time."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from efuq.coarse.moments import sobol_indices
from efuq.core import limits
from efuq.core.options import (
    Method,
    Options,
    Scheme,
    quantile_levels,
    require_positive,
    require_whole,
)
from efuq.core.types import Array
from efuq.drivers import coarse_simulation
from efuq.drivers.projection import Projection, projective_options
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import ensemble_course, reported_names
from efuq.drivers.resolution import warn_of_small_course, with_order_chosen
from efuq.problem import Problem
from efuq.problem.problem import Source
from efuq.results.kinds import Simulation
from modelspec import InputError
from modelspec.variation import correlated_inputs

Indices = dict[str, dict[str, Array]]


def simulate(
    model: Source,
    until: float,
    *,
    points: int = 201,
    method: Method | None = None,
    keep_cells: bool = False,
    quantiles: Sequence[float] = (),
    projective: Scheme | None = None,
    projective_steps: Sequence[float] | None = None,
    scheduler: Any = None,
    **options: Unpack[Options],
) -> Simulation:
    """Means and standard deviations at `points` even times from 0 to `until`.

    The default method is the ensemble; with `keep_cells` it also keeps each cell's history.
    `quantiles` are levels between 0 and 1, such as (0.05, 0.5, 0.95).
    `projective` names a coarse integrator, and implies the equation-free method. `scheduler`, a
    Dask address or `Client`, splits the ensemble over that cluster's workers.
    """
    require_positive("until", until)
    require_whole("points", points, 2)
    levels = quantile_levels(() if quantiles is None else quantiles)
    projection = Projection.from_options(projective, projective_steps, method)
    problem = Problem(model, options)
    chosen = problem.choose_method("equation-free" if projection else method, "ensemble")
    if keep_cells and chosen != "ensemble":
        raise InputError(f"The {chosen} method has no cells to keep. Use --method ensemble.")
    if levels and chosen == "ensemble" and problem.sampling in ("gauss", "sparse"):
        raise InputError(
            "Gauss cells give moments, but are too few for quantiles. Leave out --sampling, or "
            "use --method equation-free, which takes them from the coefficients."
        )
    if scheduler is not None:
        if chosen != "ensemble" or keep_cells or levels:
            raise InputError(
                "--scheduler splits the ensemble, and gathers only its means and spreads. Leave "
                "out --method, --projective, --keep-cells and --quantiles, or else --scheduler."
            )
        return announce(_split_simulation(problem, np.linspace(0, until, points), scheduler))
    _require_room(problem, chosen, points, len(levels), keep_cells)
    problem = with_order_chosen(problem, chosen, lambda trial: largest_residual(trial, until))
    times = np.linspace(0, until, points)
    if chosen == "ensemble":
        return announce(ensemble_simulation(problem, times, keep_cells, levels))
    return announce(coarse_method_simulation(problem, chosen, times, projection, levels))


def _split_simulation(problem: Problem, times: Array, scheduler: Any) -> Simulation:
    from efuq.parallel.connection import connected
    from efuq.parallel.split import SplitRun

    if problem.simulator or problem.table or problem.sampling in ("gauss", "sparse"):
        raise InputError(
            "Workers make their own cells from a model's distributions, by quantile, random or "
            "sobol sampling. Run a table, a Gauss rule or a Simulator without --scheduler."
        )
    with connected(scheduler) as client:
        course, work, traffic = SplitRun(client, problem).run(times)
    warn_of_small_course(problem, course)
    return Simulation(
        method="ensemble",
        time=times,
        mean=course.mean,
        std=course.std,
        work=work,
        traffic=traffic,
        **record(problem, **_arguments("ensemble", times, ()), keep_cells=False),
    )


def _require_room(
    problem: Problem, method: Method, points: int, levels: int, keep_cells: bool
) -> None:
    names, species = len(reported_names(problem)), len(problem.equations.species)
    outputs = f"{points} output times: lower --points, or --report fewer names"
    needs = {outputs: 2 * points * (1 + names * (2 + levels))}
    if method != "ensemble":
        limits.require_basis(problem.basis)
        needs[outputs] += 2 * points * (names + species) * problem.basis.size
    if method != "galerkin":
        needs |= problem.cell_needs(problem.cells)
    if keep_cells:
        kept = "each cell's history: leave out --keep-cells, or lower --cells or --points"
        needs[kept] = points * problem.cells * (species + 2 * names)
    limits.require_memory(needs)


def largest_residual(problem: Problem, until: float) -> float:
    """The most that one expansion loses on a run of the cells, or else its division."""
    return float(
        coarse_simulation.equation_free_run(problem, np.linspace(0, until, 161)).residual.max()
    )


def ensemble_simulation(
    problem: Problem, times: Array, keep_cells: bool = False, levels: tuple[float, ...] = ()
) -> Simulation:
    """`simulate` on a resolved problem, by the ensemble."""
    stepper, population = problem.fine_stepper(problem.population), problem.population
    course = ensemble_course(
        problem,
        stepper,
        stepper.initial(),
        times,
        keep_cells=keep_cells,
        quantiles=levels,
        progress=lambda time: problem.progress("Simulating the cells", time / times[-1]),
    )
    warn_of_small_course(problem, course)
    own = [name for name in population.varied if name not in problem.model.joint_germs]
    values = {name: population.per_cell(name) for name in (*own, *correlated_inputs(problem.model))}
    return Simulation(
        method="ensemble",
        time=times,
        mean=course.mean,
        std=course.std,
        quantile_levels=levels,
        quantiles={name: each.T for name, each in course.quantiles.items()},
        work=stepper.work,
        cells=course.columns,
        cell_values=values if keep_cells else {},
        weights=population.weights if keep_cells else None,
        **record(problem, **_arguments("ensemble", times, levels), keep_cells=keep_cells),
    )


def coarse_method_simulation(
    problem: Problem,
    method: Method,
    times: Array,
    projection: Projection | None = None,
    levels: tuple[float, ...] = (),
) -> Simulation:
    """`simulate` on a resolved problem, by the Galerkin or the equation-free method."""
    if method == "galerkin":
        run = coarse_simulation.galerkin_run(problem, times, levels)
    elif projection is None:
        run = coarse_simulation.equation_free_run(problem, times, levels)
    else:
        run = coarse_simulation.projective_run(problem, times, projection, levels)
    warn_of_small_course(problem, run.course)
    first, total = _sobol(problem, run.course.columns, run.whole)
    return Simulation(
        method=method,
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
        **record(problem, **_arguments(method, times, levels), **projective_options(projection)),
    )


def _arguments(method: Method, times: Array, levels: Sequence[float]) -> dict[str, object]:
    return {"until": times[-1], "points": len(times), "method": method, "quantiles": levels}


def _sobol(
    problem: Problem, coefficients: dict[str, Array], whole: Array
) -> tuple[Indices, Indices]:
    """The indices of one expansion; NaN at times when that does not describe all the cells."""
    if problem.dependence:
        problem.warn(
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
