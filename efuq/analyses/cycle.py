"""The limit cycle that a population's initial state leads to."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.errors import ComputationError
from efuq.core.options import Method, Options, Scheme, require_positive
from efuq.drivers.cycle_search import search_cycle
from efuq.drivers.outer_cells import warn_of_unstable_cells
from efuq.drivers.projection import Projection, projective_options
from efuq.drivers.recording import announce, record
from efuq.drivers.reporting import coarse_course, ensemble_course, reported_names
from efuq.drivers.resolution import (
    warn_of_description,
    warn_of_small_course,
    with_order_chosen,
)
from efuq.dynamics.floquet import Spectrum, floquet_spectrum
from efuq.dynamics.limit_cycle import LimitCycle
from efuq.dynamics.orbit import Extent
from efuq.dynamics.shooting import close_orbit
from efuq.problem import Problem
from efuq.problem.problem import Source
from efuq.results.kinds import Cycle
from modelspec import InputError

_POINTS = 201
_DOUBTFUL_PERIOD = 1e-3
_DOUBTFUL_MULTIPLIERS = 1e-4


def cycle(
    model: Source,
    *,
    method: Method | None = None,
    period_guess: float | None = None,
    projective: Scheme | None = None,
    projective_steps: Sequence[float] | None = None,
    **options: Unpack[Options],
) -> Cycle:
    """The cycle with its period and Floquet multipliers, or `NoCycleError` with the reason.

    The default method is equation-free, or the ensemble where nothing varies. `period_guess` only
    sets the time scale on which the search starts. With `projective`, the Poincaré map is that of
    the projective integrator, whose error the cycle then shares.
    """
    if period_guess is not None:
        require_positive("period_guess", period_guess)
    projection = Projection.from_options(projective, projective_steps, method)
    problem = Problem(model, options)
    chosen = problem.choose_method("equation-free" if projection else method, "equation-free")
    require_autonomous(problem, "limit cycle")
    reported_names(problem)  # A mistaken name should not cost a run.
    problem = with_order_chosen(
        problem, chosen, lambda trial: search_cycle(trial, "equation-free", period_guess).residual
    )
    return announce(run_cycle(problem, chosen, period_guess, projection))


def run_cycle(
    problem: Problem,
    method: Method,
    period_guess: float | None,
    projection: Projection | None = None,
) -> Cycle:
    """`cycle` on a resolved problem."""
    found = search_cycle(problem, method, period_guess)
    source = found.stepper
    if method != "ensemble":
        warn_of_description(problem, source, found.residual)
        if found.spectrum.stable:
            warn_of_unstable_cells(problem, source, found.orbit.state, found.orbit.period)
    if projection is not None:
        found = _projected(problem, found, projection)
    _warn_of_doubts(problem, method, found.spectrum, projected=projection is not None)

    stepper, layout = found.stepper, found.stepper.layout
    state, times = found.orbit.state, np.linspace(0, found.orbit.period, _POINTS)
    if method == "ensemble":
        course, coefficients, expansion = ensemble_course(problem, stepper, state, times), {}, None
    else:
        cells, expansion = problem.cells_behind(source)
        course = coarse_course(
            problem, layout, cells, expansion, times, stepper.sample(state, times)
        )
        rows, shared = layout.split(state)
        coefficients = dict(
            zip(layout.names, (*expansion.coefficients(rows), *shared[:, None]), strict=True)
        )
    warn_of_small_course(problem, course)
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
        collective=found.spectrum.collective,
        bands=found.spectrum.bands,
        residual=None if expansion is None else found.residual,
        variables=layout.size,
        rogue_cells=() if expansion is None else expansion.rogues,
        elements=0 if expansion is None else len(expansion.partition.elements),
        **record(
            problem, method=method, period_guess=period_guess, **projective_options(projection)
        ),
    )


def _projected(problem: Problem, exact: LimitCycle, projection: Projection) -> LimitCycle:
    """The projective map's counterpart of the exact cycle. It may be unstable where that is not."""
    assert isinstance(exact.stepper, EquationFreeStepper)
    problem.progress("Closing the projective orbit", None)
    stepper = projection.stepper(exact.stepper)
    scale = Extent.of(exact.stepper, exact.orbit.state, exact.orbit.period).scale
    coordinates = problem.coordinates(stepper.layout).scaled(scale)
    try:
        orbit = close_orbit(stepper, coordinates, exact.orbit)
    except ComputationError as error:
        raise ComputationError(
            f"Projective {projection.scheme} has no cycle near that of the cells. Shorten the jump "
            f"of --projective-steps, or take a scheme of higher order. ({error})"
        ) from None
    spectrum = floquet_spectrum(stepper, coordinates, orbit)
    found = replace(exact, stepper=stepper, orbit=orbit, spectrum=spectrum)
    if spectrum.stable != exact.spectrum.stable:
        problem.warn(
            f"The cells' cycle is {'stable' if exact.spectrum.stable else 'unstable'}. The error "
            f"of projective {projection.scheme} changes that; shorten the jump."
        )
    if (shift := abs(orbit.period / exact.orbit.period - 1)) > _DOUBTFUL_PERIOD:
        problem.warn(
            f"This is the cycle of projective {projection.scheme}. Its period is {shift:.1%} off "
            f"that of the cells, {exact.orbit.period:.7g}. Shorten the jump to come nearer."
        )
    return found


def require_autonomous(problem: Problem, sought: str) -> None:
    """Raise `InputError` unless the model has states that evolve regardless of the clock."""
    if problem.equations.uses_time:
        raise InputError(
            f"The rates of {problem.model.name!r} depend on time, so it has no {sought} of its "
            "own. Follow it with `efuq simulate`, or replace the input by a parameter."
        )
    if not problem.equations.species + problem.equations.shared:
        raise InputError(f"{problem.model.name!r} has no {sought}: declare a species first.")


def _warn_of_doubts(problem: Problem, method: Method, spectrum: Spectrum, projected: bool) -> None:
    for doubt in spectrum.doubts:
        problem.warn(doubt)
    if spectrum.error > _DOUBTFUL_MULTIPLIERS:
        remedy = "Lower --rtol" if method == "ensemble" else "Raise --order, or lower --rtol"
        remedy = "Shorten the jump" if projected else remedy
        problem.warn(
            f"The {method} multiplier along the cycle is off 1 by {spectrum.error:.1e}, and the "
            f"others are no more accurate. {remedy}."
        )
    if spectrum.neutral:
        problem.warn(
            f"A second {method} multiplier cannot be told from the unit circle, so the cycle is "
            "not shown to be stable. It may be one of a family, as when cells are not coupled."
        )
