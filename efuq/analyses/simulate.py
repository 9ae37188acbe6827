"""A population's course in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from efuq.core import limits
from efuq.core.checks import quantile_levels, require_positive, require_whole
from efuq.core.options import MethodName, Scheme, with_shared_options
from efuq.core.types import Array
from efuq.drivers.lowest_order import with_order_chosen
from efuq.drivers.projection import Projection
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import reported_names
from efuq.drivers.simulation_result import largest_residual, simulation_arguments, simulation_result
from efuq.drivers.small_values import warn_of_small_course
from efuq.problem import Problem
from efuq.problem.methods import (
    EnsembleMethod,
    EquationFreeMethod,
    Method,
)
from efuq.problem.methods.choosing import choose_method
from efuq.problem.problem import Source
from efuq.results.kinds import Simulation
from modelspec import InputError


@with_shared_options
def simulate(
    model: Source,
    until: float,
    *,
    points: int = 201,
    method: MethodName | None = None,
    keep_cells: bool = False,
    quantiles: Sequence[float] = (),
    projective: Scheme | None = None,
    projective_steps: Sequence[float] | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Simulation:
    """Follow a population in time, and give its means and standard deviations.

    Args:
        model: A bundled name, the path of a `.py`, SBML or Antimony file, a `Cell` or `Model`, or
            a `Simulator`.
        until: The end of the run, which starts at time 0.
        points: The number of even output times, both ends among them.
        method: By default "ensemble", or "equation-free" with diffusion coordinates.
        keep_cells: Whether the result holds each cell's history too. It needs the ensemble.
        quantiles: Levels between 0 and 1 at which to give quantiles, such as (0.05, 0.5, 0.95).
        projective: A projective scheme, which implies the equation-free method.
        projective_steps: Its healing time, step, number of steps and jump. By default they follow
            from the model.
        scheduler: A Dask address or `Client`, over whose workers the ensemble is split.
        **options: The shared options below.

    Returns:
        The course of each reported name. A coarse method adds coefficients and Sobol indices.

    Raises:
        InputError: The model or an option is mistaken.
        ComputationError: The integration failed. The message says where and why.
    """
    require_positive("until", until)
    require_whole("points", points, 2)
    levels = quantile_levels(() if quantiles is None else quantiles)
    projection = Projection.from_options(projective, projective_steps, method)
    problem = Problem(model, options)
    problem.until = until
    chosen = choose_method(
        problem, EquationFreeMethod.name if projection else method, EnsembleMethod
    )
    if keep_cells and chosen.is_coarse:
        raise InputError(f"The {chosen.name} method has no cells to keep. Use --method ensemble.")
    if levels and not chosen.is_coarse and problem.populations.is_grid:
        raise InputError(
            "Gauss cells give moments, but are too few for quantiles. Leave out --sampling, or "
            "use --method equation-free, which takes them from the coefficients."
        )
    if scheduler is not None:
        if chosen.is_coarse or keep_cells or levels:
            raise InputError(
                "--scheduler splits the ensemble, and gathers only its means and spreads. Leave "
                "out --method, --projective, --keep-cells and --quantiles, or else --scheduler."
            )
        return announce(_split_simulation(chosen, np.linspace(0, until, points), scheduler))
    _require_room(chosen, points, len(levels), keep_cells)
    chosen = with_order_chosen(chosen, lambda trial: largest_residual(trial, until))
    times = np.linspace(0, until, points)
    return announce(
        simulation_result(chosen, times, levels, keep_cells=keep_cells, projection=projection)
    )


def _split_simulation(method: Method, times: Array, scheduler: Any) -> Simulation:
    from efuq.parallel.connection import connected
    from efuq.parallel.split import SplitRun
    from efuq.parallel.versions import own_modules

    problem = method.problem
    if problem.simulator or problem.table or problem.populations.is_grid:
        raise InputError(
            "Workers make their own cells from a model's distributions, by quantile, random or "
            "sobol sampling. Run a table, a Gauss rule or a Simulator without --scheduler."
        )
    with connected(scheduler, own_modules(problem)) as cluster:
        course, work, traffic = SplitRun(cluster, problem).run(times)
    warn_of_small_course(problem, course)
    return Simulation(
        method=method.name,
        time=times,
        mean=course.mean,
        std=course.std,
        work=work,
        traffic=traffic,
        **record(problem, **simulation_arguments(method, times, ()), keep_cells=False),
    )


def _require_room(method: Method, points: int, levels: int, keep_cells: bool) -> None:
    problem = method.problem
    names, species = len(reported_names(problem)), len(problem.equations.species)
    outputs = f"{points} output times: lower --points, or --report fewer names"
    needs = {outputs: 2 * points * (1 + names * (2 + levels))}
    if method.coarse is not None:
        needs[outputs] += 2 * points * (names + species) * method.coarse.terms
    if method.draws_cells:
        needs |= problem.populations.cell_needs(problem.populations.count)
    if keep_cells:
        kept = "each cell's history: leave out --keep-cells, or lower --cells or --points"
        needs[kept] = points * problem.populations.count * (species + 2 * names)
    limits.require_memory(needs)
