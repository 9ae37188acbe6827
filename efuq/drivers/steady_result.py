"""One method's steady state as a result, with its statistics and its warnings."""

import numpy as np

from efuq.core.types import Array
from efuq.drivers.outer_cells import warn_of_unstable_cells
from efuq.drivers.recording import record
from efuq.drivers.reporting import course_from
from efuq.drivers.resolution import warn_of_description
from efuq.drivers.small_values import warn_of_small_species
from efuq.drivers.steady_search import search_steady
from efuq.dynamics.spectrum import SteadySpectrum, steady_spectrum
from efuq.dynamics.steady_state import turned_negative
from efuq.problem import Problem
from efuq.problem.methods import Method
from efuq.results.steady import SteadyState
from efuq.steppers.protocol import TimeStepper


def steady_result(method: Method) -> SteadyState:
    """The steady state near the initial state."""
    found = search_steady(method)
    problem, coarse = method.problem, found.method.coarse
    stepper, state, initial = found.method.stepper, found.state, found.method.stepper.initial()
    if coarse is not None and found.accuracy is not None:
        warn_of_description(coarse, found.accuracy)
    problem.log.progress(f"Computing the eigenvalues ({method.name})", None)
    spectrum = steady_spectrum(stepper, found.method.coordinates, state)
    _warn_of_doubts(problem, spectrum)
    if spectrum.stable and coarse is not None:
        warn_of_unstable_cells(coarse, state)
    _warn_of_signs(problem, stepper, initial, state)
    # One species may well rest at zero, so only the size of them all tells.
    size = float(np.abs([initial, state]).max(initial=0.0))
    warn_of_small_species(problem, dict.fromkeys(stepper.layout.names, size))

    course = course_from(found.method, state, np.zeros(1))
    return SteadyState(
        method=method.name,
        mean={name: float(each[0]) for name, each in course.mean.items()},
        std={name: float(each[0]) for name, each in course.std.items()},
        eigenvalues=spectrum.eigenvalues,
        stable=spectrum.stable,
        neutral=spectrum.neutral,
        work=stepper.work,
        coefficients=coarse.coefficients(state) if coarse else {},
        collective=spectrum.collective,
        bands=spectrum.bands,
        rogue_cells=coarse.expansion.rogues if coarse else (),
        residual=found.residual,
        estimated_error=None if found.accuracy is None else found.accuracy.error,
        variables=stepper.layout.size,
        elements=len(coarse.expansion.partition.elements) if coarse else 0,
        **record(problem, method=method.name, order=found.method.order),
    )


def _warn_of_doubts(problem: Problem, spectrum: SteadySpectrum) -> None:
    for doubt in spectrum.doubts:
        problem.log.warn(doubt)
    if spectrum.neutral:
        problem.log.warn(
            "The leading eigenvalue's real part cannot be told from zero, so the steady state is "
            "not shown to be stable. It may lie at a bifurcation, or be one of a family, as when the "
            "model conserves something other than a weighted sum. It then need not be the one that "
            "the initial state leads to: compare with `efuq simulate`."
        )


def _warn_of_signs(problem: Problem, stepper: TimeStepper, initial: Array, state: Array) -> None:
    if (negative := turned_negative(stepper, initial, state)).any():
        names = ", ".join(repr(stepper.layout.names[each]) for each in np.flatnonzero(negative))
        problem.log.warn(
            f"Only a steady state with negative {names} was found. If that is a concentration, the "
            "population cannot reach it: look with `efuq simulate`, or start elsewhere with --set."
        )
