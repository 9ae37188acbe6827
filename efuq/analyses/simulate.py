"""A population's course in time."""

from itertools import pairwise
from typing import Unpack

import numpy as np

from efuq.analyses.recording import announce, record
from efuq.analyses.reporting import Course, coarse_course, ensemble_course, reported_names
from efuq.coarse.moments import sobol_indices
from efuq.integration import Work
from efuq.options import Method, Options, require_positive, require_whole
from efuq.problem import Problem
from efuq.results.base import Array
from efuq.results.kinds import Simulation
from modelspec import InputError
from modelspec.loading import ModelSource

Indices = dict[str, dict[str, Array]]


def simulate(
    model: ModelSource,
    until: float,
    *,
    points: int = 201,
    method: Method | None = None,
    keep_cells: bool = False,
    **options: Unpack[Options],
) -> Simulation:
    """Means and standard deviations at `points` even times from 0 to `until`.

    The default method is the ensemble; with `keep_cells` it also keeps each cell's history.
    """
    require_positive("until", until)
    require_whole("points", points, 2)
    problem = Problem(model, options)
    chosen = problem.choose_method(method, "ensemble")
    if keep_cells and chosen != "ensemble":
        raise InputError(f"The {chosen} method has no cells to keep. Use --method ensemble.")
    return announce(run_simulation(problem, chosen, np.linspace(0, until, points), keep_cells))


def run_simulation(
    problem: Problem, method: Method, times: Array, keep_cells: bool = False
) -> Simulation:
    """`simulate` on a resolved problem."""
    reported_names(problem)  # A mistaken name should not cost a run.
    arguments = {"until": times[-1], "points": len(times), "method": method}
    if method == "ensemble":
        course, work = _ensemble(problem, times, keep_cells)
        population = problem.population
        values = {name: population.per_cell(name) for name in population.varied}
        return Simulation(
            method=method,
            time=times,
            mean=course.mean,
            std=course.std,
            work=work,
            cells=course.columns,
            cell_values=values if keep_cells else {},
            weights=population.weights if keep_cells else None,
            **record(problem, **arguments, keep_cells=keep_cells),
        )
    course, work = (_galerkin if method == "galerkin" else _equation_free)(problem, times)
    first, total = _sobol(problem, course.columns)
    return Simulation(
        method=method,
        time=times,
        mean=course.mean,
        std=course.std,
        work=work,
        coefficients=course.columns,
        sobol_first=first,
        sobol_total=total,
        **record(problem, **arguments),
    )


def _ensemble(problem: Problem, times: Array, keep_cells: bool) -> tuple[Course, Work]:
    stepper = problem.ensemble_stepper(problem.population)
    course = ensemble_course(
        problem,
        stepper,
        stepper.initial(),
        times,
        keep_cells=keep_cells,
        progress=lambda time: problem.progress("Simulating the cells", time / times[-1]),
    )
    return course, stepper.work


def _galerkin(problem: Problem, times: Array) -> tuple[Course, Work]:
    stepper = problem.galerkin_stepper()
    states = stepper.run(
        stepper.initial(),
        0.0,
        times[-1],
        times=times,
        keep_states=True,
        progress=lambda time: problem.progress("Integrating the coefficients", time / times[-1]),
    ).states
    assert states is not None
    nodes, projection = problem.quadrature, problem.projection
    return coarse_course(problem, stepper.layout, nodes, projection, times, states), stepper.work


def _equation_free(problem: Problem, times: Array) -> tuple[Course, Work]:
    """One coarse step, from lifting to restriction, between each output and the next."""
    stepper = problem.equation_free_stepper()
    states = [stepper.initial()]
    for start, end in pairwise(times):
        problem.progress("Taking coarse steps", start / times[-1])
        states.append(stepper.advance(states[-1], end - start, start=start).state)
    cells, expansion = problem.population, stepper.expansion
    course = coarse_course(problem, stepper.layout, cells, expansion, times, np.array(states))
    return course, stepper.work


def _sobol(problem: Problem, coefficients: dict[str, Array]) -> tuple[Indices, Indices]:
    varied = [name for name, _ in problem.model.varied]
    first: Indices = {}
    total: Indices = {}
    for name, history in coefficients.items():
        alone, involved = sobol_indices(problem.basis, history, floor=1e-12)
        first[name] = dict(zip(varied, alone, strict=True))
        total[name] = dict(zip(varied, involved, strict=True))
    return first, total
