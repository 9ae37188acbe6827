"""A steady state near a population's initial state."""

from typing import Unpack

import numpy as np

from efuq.analyses.cycle import require_autonomous
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.options import Method, Options
from efuq.core.types import Array
from efuq.drivers.outer_cells import warn_of_unstable_cells
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import Course, coarse_course, ensemble_course, reported_names
from efuq.drivers.resolution import (
    warn_of_description,
    warn_of_small_species,
    with_order_chosen,
)
from efuq.drivers.steady_search import search_steady
from efuq.dynamics.spectrum import SteadySpectrum, steady_spectrum
from efuq.dynamics.steady_state import turned_negative
from efuq.problem import Problem
from efuq.problem.problem import Source
from efuq.results.steady import SteadyState
from efuq.steppers.protocol import TimeStepper


def steady(
    model: Source, *, method: Method | None = None, **options: Unpack[Options]
) -> SteadyState:
    """A steady state near the initial state, stable or not, or `ComputationError` if none is found.

    Conserved totals keep their initial values. The default method is equation-free, or the ensemble
    where nothing varies.
    """
    problem = Problem(model, options)
    chosen = problem.choose_method(method, "equation-free")
    require_autonomous(problem, "steady state")
    reported_names(problem)  # A mistaken name should not cost a run.
    problem = with_order_chosen(
        problem, chosen, lambda trial: search_steady(trial, "equation-free").residual
    )
    return announce(run_steady(problem, chosen))


def run_steady(problem: Problem, method: Method) -> SteadyState:
    """`steady` on a resolved problem."""
    found = search_steady(problem, method)
    stepper, state, initial = found.stepper, found.state, found.stepper.initial()
    coordinates = problem.coordinates(stepper.layout)
    if found.residual is not None:
        warn_of_description(problem, stepper, found.residual)
    problem.progress(f"Computing the eigenvalues ({method})", None)
    spectrum = steady_spectrum(stepper, coordinates, state)
    _warn_of_doubts(problem, spectrum)
    if spectrum.stable and method != "ensemble":
        warn_of_unstable_cells(problem, stepper, state)
    _warn_of_signs(problem, stepper, initial, state)
    # One species may well rest at zero, so only the size of them all tells.
    size = float(np.abs([initial, state]).max(initial=0.0))
    warn_of_small_species(problem, dict.fromkeys(stepper.layout.names, size))

    course, coefficients = _statistics(problem, method, stepper, state)
    return SteadyState(
        method=method,
        mean={name: float(each[0]) for name, each in course.mean.items()},
        std={name: float(each[0]) for name, each in course.std.items()},
        eigenvalues=spectrum.eigenvalues,
        stable=spectrum.stable,
        work=stepper.work,
        coefficients=coefficients,
        collective=spectrum.collective,
        bands=spectrum.bands,
        rogue_cells=stepper.expansion.rogues if isinstance(stepper, EquationFreeStepper) else (),
        residual=found.residual,
        **record(problem, method=method),
    )


def _statistics(
    problem: Problem, method: Method, stepper: TimeStepper, state: Array
) -> tuple[Course, dict[str, Array]]:
    """The reported names at one instant, and a coarse state's coefficients."""
    now, layout = np.zeros(1), stepper.layout
    if method == "ensemble":
        return ensemble_course(problem, stepper, state, now), {}
    cells, expansion = problem.cells_behind(stepper)
    rows, shared = layout.split(state)
    coefficients = zip(layout.names, (*expansion.coefficients(rows), *shared[:, None]), strict=True)
    return coarse_course(problem, layout, cells, expansion, now, state[None]), dict(coefficients)


def _warn_of_doubts(problem: Problem, spectrum: SteadySpectrum) -> None:
    for doubt in spectrum.doubts:
        problem.warn(doubt)
    if spectrum.neutral:
        problem.warn(
            "The leading eigenvalue's real part cannot be told from zero, so the steady state is "
            "not shown to be stable. It may lie at a bifurcation, or be one of a family, and then "
            "need not be the one that the initial state leads to: compare with `efuq simulate`."
        )


def _warn_of_signs(problem: Problem, stepper: TimeStepper, initial: Array, state: Array) -> None:
    if (negative := turned_negative(stepper, initial, state)).any():
        names = ", ".join(repr(stepper.layout.names[each]) for each in np.flatnonzero(negative))
        problem.warn(
            f"Only a steady state with negative {names} was found. If that is a concentration, the "
            "population cannot reach it: look with `efuq simulate`, or start elsewhere with --set."
        )
