"""One method's steady state as a result, with its statistics and its warnings."""

from dataclasses import replace

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.all_steady import THOROUGH, Findings, survey_steady
from efuq.drivers.outer_cells import warn_of_unstable_cells
from efuq.drivers.recording import record
from efuq.drivers.reporting import course_from
from efuq.drivers.resolution import warn_of_description
from efuq.drivers.small_values import warn_of_small_species
from efuq.drivers.steady_search import Rest, search_steady
from efuq.dynamics.spectrum import SteadySpectrum, steady_spectrum
from efuq.dynamics.steady_state import turned_negative
from efuq.problem import Problem
from efuq.problem.methods import Method
from efuq.results.steady import SteadyState
from efuq.steppers.protocol import TimeStepper


def steady_result(method: Method) -> SteadyState:
    """The steady state near the initial state."""
    found = search_steady(method)
    stepper = found.method.stepper
    _warn_of_signs(method.problem, stepper, stepper.initial(), found.state)
    return _result(found, _spectrum(found))


def all_steady_result(method: Method) -> SteadyState:
    """The steady state near the initial state, with all that a search finds as its `states`."""
    problem, log = method.problem, method.problem.log
    findings = survey_steady(method, THOROUGH)
    if findings.nearest is None:
        raise ComputationError(
            "The search found no steady state in which no amount is negative. There may be none, "
            "as when a species accumulates: look with `efuq simulate`."
            if not findings.lost
            else f"The cells have a steady state, but the {method.name} variables cannot hold it. "
            "Use --method ensemble."
        )
    _warn_of_search(problem, findings)
    common, states = log.warnings, []
    for rest in findings.rests:
        log.warnings = []
        try:
            spectrum = _spectrum(rest)
        except ComputationError as error:
            log.warn(str(error))
            spectrum = None
        states.append(_result(rest, spectrum))
    log.warnings = common
    for message in dict.fromkeys(each for state in states for each in state.warnings):
        numbers = [str(n) for n, state in enumerate(states, 1) if message in state.warnings]
        label = f"State{'s' * (len(numbers) > 1)} {', '.join(numbers)}: "
        log.warn(label * (len(states) > 1) + message)
    return replace(
        states[findings.rests.index(findings.nearest)],
        states=tuple(states),
        **record(problem, method=method.name, order=findings.nearest.method.order, all=True),
    )


def _spectrum(found: Rest) -> SteadySpectrum:
    method = found.method
    method.problem.log.progress(f"Computing the eigenvalues ({method.name})", None)
    return steady_spectrum(method.stepper, method.coordinates, found.state)


def _result(found: Rest, spectrum: SteadySpectrum | None) -> SteadyState:
    """Without a `spectrum`, it is shown neither to be stable nor to be unstable."""
    method = found.method
    problem, coarse = method.problem, method.coarse
    stepper, state, initial = method.stepper, found.state, method.stepper.initial()
    if coarse is not None and found.accuracy is not None:
        warn_of_description(coarse, found.accuracy)
    if spectrum is not None:
        _warn_of_doubts(problem, spectrum, found.dimension)
        if spectrum.stable and coarse is not None:
            warn_of_unstable_cells(coarse, state)
    # One species may well rest at zero, so only the size of them all tells.
    size = float(np.abs([initial, state]).max(initial=0.0))
    warn_of_small_species(problem, dict.fromkeys(stepper.layout.names, size))

    course = course_from(found.method, state, np.zeros(1))
    return SteadyState(
        method=method.name,
        mean={name: float(each[0]) for name, each in course.mean.items()},
        std={name: float(each[0]) for name, each in course.std.items()},
        eigenvalues=spectrum.eigenvalues if spectrum else np.empty(0, complex),
        stable=spectrum is not None and spectrum.stable and not found.dimension,
        neutral=spectrum is None or spectrum.neutral or (spectrum.stable and found.dimension > 0),
        continuum=found.dimension,
        work=stepper.work,
        coefficients=coarse.coefficients(state) if coarse else {},
        collective=spectrum.collective if spectrum else np.empty(0, complex),
        bands=spectrum.bands if spectrum else (),
        rogue_cells=coarse.expansion.rogues if coarse else (),
        residual=found.residual,
        estimated_error=None if found.accuracy is None else found.accuracy.error,
        variables=stepper.layout.size,
        elements=len(coarse.expansion.partition.elements) if coarse else 0,
        **record(problem, method=method.name, order=found.method.order),
    )


def _warn_of_search(problem: Problem, findings: Findings) -> None:
    if not findings.exhausted:
        problem.log.warn(
            "The search was still finding new steady states when it ended, so there are probably "
            "more. There may be infinitely many, as when a variable is an angle."
        )
    if findings.mixtures_left:
        problem.log.warn(
            "A cell has several steady states. Those of the population were sought from starts at "
            "which all cells are alike. Unless the coupling is strong, there are also mixtures, "
            "in which some cells have one state and some another."
        )
    if findings.more_in_one_cell:
        problem.log.warn(
            f"Some cells have {findings.more_in_one_cell} steady states when alone, which is more "
            "than were found for the population. Others may lie beyond a fold, and lack some."
        )
    if findings.lost:
        problem.log.warn(
            f"The cells have {findings.lost} more than the steady states listed, which the coarse "
            "variables cannot hold. Use --method ensemble."
        )


def _warn_of_doubts(problem: Problem, spectrum: SteadySpectrum, dimension: int) -> None:
    for doubt in spectrum.doubts:
        problem.log.warn(doubt)
    if dimension:
        shape = "a curve" if dimension == 1 else f"a continuum in {dimension} dimensions"
        problem.log.warn(
            f"This is one point of {shape} of steady states, whose other points are not listed. "
            "Their stability may differ. `efuq simulate` shows where the initial state leads."
        )
    elif spectrum.neutral:
        problem.log.warn(
            "The leading eigenvalue's real part cannot be told from zero, so the steady state is "
            "not shown to be stable. It may lie at a bifurcation, or be one of a family, as when "
            "the model conserves something other than a weighted sum. It then need not be the one "
            "that the initial state leads to: compare with `efuq simulate`."
        )


def _warn_of_signs(problem: Problem, stepper: TimeStepper, initial: Array, state: Array) -> None:
    if (negative := turned_negative(stepper, initial, state)).any():
        names = ", ".join(repr(stepper.layout.names[each]) for each in np.flatnonzero(negative))
        problem.log.warn(
            f"Only a steady state with negative {names} was found. If that is a concentration, the "
            "population cannot reach it: look with `efuq simulate`, or start elsewhere with --set."
        )
