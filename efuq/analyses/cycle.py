"""The limit cycle that a population's initial state leads to."""

from typing import Unpack

import numpy as np

from efuq.analyses.recording import announce, record
from efuq.analyses.reporting import coarse_course, ensemble_course, reported_names
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import Spectrum
from efuq.dynamics.limit_cycle import find_cycle
from efuq.options import Method, Options, require_positive
from efuq.problem import Problem
from efuq.results.kinds import Cycle
from efuq.steppers.direct import DirectStepper
from efuq.steppers.equation_free import EquationFreeStepper
from efuq.steppers.protocol import Layout
from modelspec import InputError
from modelspec.conservation import conservation_laws
from modelspec.loading import ModelSource
from modelspec.values import followers, input_values

_POINTS = 201
_DOUBTFUL_MULTIPLIERS = 1e-4


def cycle(
    model: ModelSource,
    *,
    method: Method | None = None,
    period_guess: float | None = None,
    **options: Unpack[Options],
) -> Cycle:
    """The cycle with its period and Floquet multipliers, or `NoCycleError` with the reason.

    The default method is equation-free, or the ensemble where nothing varies. `period_guess` only
    sets the time scale on which the search starts.
    """
    if period_guess is not None:
        require_positive("period_guess", period_guess)
    problem = Problem(model, options)
    return announce(
        run_cycle(problem, problem.choose_method(method, "equation-free"), period_guess)
    )


def run_cycle(problem: Problem, method: Method, period_guess: float | None) -> Cycle:
    """`cycle` on a resolved problem."""
    require_autonomous(problem, "limit cycle")
    reported_names(problem)  # A mistaken name should not cost a run.
    stepper = problem.stepper(method)
    layout = stepper.layout
    found = find_cycle(
        stepper,
        free_coordinates(problem, layout),
        stepper.initial(),
        period_guess=period_guess,
        marker=problem.model.marker,
        progress=lambda task, fraction: problem.progress(f"{task} ({method})", fraction),
    )
    _warn_of_doubts(problem, method, found.spectrum)

    state, times = found.orbit.state, np.linspace(0, found.orbit.period, _POINTS)
    if method == "ensemble":
        assert isinstance(stepper, DirectStepper)
        course, coefficients = ensemble_course(problem, stepper, state, times), {}
    else:
        if isinstance(stepper, EquationFreeStepper):
            cells, expansion = problem.population, stepper.expansion
        else:
            cells, expansion = problem.quadrature, problem.projection
        states = stepper.sample(state, times)
        course = coarse_course(problem, layout, cells, expansion, times, states)
        coefficients = {name: state[layout.place(name)] for name in layout.names}
    return Cycle(
        method=method,
        period=found.orbit.period,
        multipliers=found.spectrum.multipliers,
        stable=found.spectrum.stable,
        marker=found.marker,
        time=times,
        mean=course.mean,
        std=course.std,
        work=stepper.work,
        coefficients=coefficients,
        **record(problem, method=method, period_guess=period_guess),
    )


def require_autonomous(problem: Problem, sought: str) -> None:
    """Raise `InputError` unless the model has states that evolve regardless of the clock."""
    if problem.equations.uses_time:
        raise InputError(
            f"The rates of {problem.model.name!r} depend on time, so it has no {sought} of its "
            "own. Follow it with `efuq simulate`, or replace the input by a parameter."
        )
    if not problem.equations.species + problem.equations.shared:
        raise InputError(f"{problem.model.name!r} has no {sought}: declare a species first.")


def free_coordinates(problem: Problem, layout: Layout) -> Coordinates:
    """Coordinates that hold the model's conserved totals fixed."""
    model = problem.model
    laws = conservation_laws(model, followers(model, {name for name, _ in model.varied}))
    return Coordinates.conserving(layout, laws, input_values(model))


def _warn_of_doubts(problem: Problem, method: Method, spectrum: Spectrum) -> None:
    if spectrum.error > _DOUBTFUL_MULTIPLIERS:
        remedy = "Lower --rtol" if method == "ensemble" else "Raise --order, or lower --rtol"
        problem.warn(
            f"The {method} multiplier along the cycle is off 1 by {spectrum.error:.1e}, and the "
            f"others are no more accurate. {remedy}."
        )
    if spectrum.neutral:
        problem.warn(
            f"A second {method} multiplier cannot be told from the unit circle, so the cycle is "
            "not shown to be stable. It may be one of a family, as when cells are not coupled."
        )
