"""One method's cycle as a result, with its statistics and its warnings."""

from dataclasses import replace

import numpy as np

from efuq.core.errors import ComputationError
from efuq.drivers.cycle_search import FoundCycle
from efuq.drivers.measuring import by_name, cycle_figures
from efuq.drivers.outer_cells import warn_of_unstable_cells
from efuq.drivers.projection import Projection, projective_options
from efuq.drivers.recording import record
from efuq.drivers.reporting import course_from
from efuq.drivers.resolution import warn_of_description
from efuq.drivers.small_values import warn_of_small_course
from efuq.dynamics.evidence import require_closed
from efuq.dynamics.floquet import Spectrum, floquet_spectrum
from efuq.dynamics.orbit import Extent
from efuq.dynamics.shooting import close_orbit
from efuq.problem.methods import Method
from efuq.results.kinds import Cycle
from efuq.results.stability import verdict

_POINTS = 201
_DOUBTFUL_PERIOD = 1e-3
_DOUBTFUL_MULTIPLIERS = 1e-4
_DOUBTFUL_IF_LEARNED = 1e-3  # Such an expansion is approximate by design.


def cycle_result(
    found: FoundCycle, period_guess: float | None, projection: Projection | None = None
) -> Cycle:
    """The result of a search, or of its counterpart under a projective scheme."""
    method, problem, coarse = found.method, found.method.problem, found.method.coarse
    warn_of_variables(found)
    if projection is not None:
        found = _projected(found, projection)
    _warn_of_doubts(method, found.spectrum, projected=projection is not None)

    stepper, state = found.stepper, found.orbit.state
    times = np.linspace(0, found.orbit.period, _POINTS)
    course = course_from(found.method, state, times, stepper)
    figures = cycle_figures(found.method, state, found.orbit.period, stepper)
    warn_of_small_course(problem, course)
    return Cycle(
        method=method.name,
        period=found.orbit.period,
        multipliers=found.spectrum.multipliers,
        stable=found.spectrum.stable,
        marker=found.marker,
        time=times,
        mean=course.mean,
        std=course.std,
        low=by_name(problem, figures.low),
        high=by_name(problem, figures.high),
        average=by_name(problem, figures.average),
        highest_std=by_name(problem, figures.highest_std),
        average_std=by_name(problem, figures.average_std),
        synchrony=by_name(problem, figures.synchrony),
        outline=dict(zip(course.mean, figures.outlines, strict=True)),
        forcing_period=problem.forcing_period,
        neutral=found.spectrum.neutral,
        clustered=bool(coarse and coarse.expansion.has_jump),
        work=stepper.work,
        coefficients=coarse.coefficients(state) if coarse else {},
        collective=found.spectrum.collective,
        bands=found.spectrum.bands,
        residual=found.residual,
        estimated_error=None if found.accuracy is None else found.accuracy.error,
        variables=stepper.layout.size,
        rogue_cells=coarse.expansion.rogues if coarse else (),
        elements=len(coarse.expansion.partition.elements) if coarse else 0,
        **record(
            problem,
            method=method.name,
            period_guess=period_guess,
            order=method.order,
            **projective_options(projection),
        ),
    )


def warn_of_variables(found: FoundCycle) -> None:
    """Warn of what coarse variables leave out."""
    if (coarse := found.method.coarse) is not None and found.accuracy is not None:
        warn_of_description(coarse, found.accuracy)
        if found.spectrum.stable:
            warn_of_unstable_cells(coarse, found.orbit.state, found.orbit.period)


def _projected(exact: FoundCycle, projection: Projection) -> FoundCycle:
    """The projective map's counterpart of the exact cycle. It may be unstable where that is not."""
    problem, method = exact.method.problem, exact.method.lifting
    assert method is not None
    problem.log.progress("Closing the projective orbit", None)
    stepper = projection.stepper(method.stepper)
    scale = Extent.of(exact.stepper, exact.orbit.state, exact.orbit.period).scale
    coordinates = method.coordinates.scaled(scale)
    try:
        orbit = close_orbit(stepper, coordinates, exact.orbit)
        require_closed(stepper, coordinates, orbit)
    except ComputationError as error:
        raise ComputationError(
            f"Projective {projection.scheme} has no cycle near that of the cells. Shorten the jump "
            f"of --projective-steps, or take a scheme of higher order. ({error})"
        ) from None
    spectrum = floquet_spectrum(stepper, coordinates, orbit)
    found = replace(exact, stepper=stepper, orbit=orbit, spectrum=spectrum)
    if spectrum.stable != exact.spectrum.stable:
        problem.log.warn(
            f"The cells' cycle is {verdict(exact.spectrum)}. The error "
            f"of projective {projection.scheme} changes that; shorten the jump."
        )
    if (shift := abs(orbit.period / exact.orbit.period - 1)) > _DOUBTFUL_PERIOD:
        problem.log.warn(
            f"This is the cycle of projective {projection.scheme}. Its period is {shift:.1%} off "
            f"that of the cells, {exact.orbit.period:.7g}. Shorten the jump to come nearer."
        )
    return found


def _warn_of_doubts(method: Method, spectrum: Spectrum, projected: bool) -> None:
    problem = method.problem
    for doubt in spectrum.doubts:
        problem.log.warn(doubt)
    if spectrum.error > (_DOUBTFUL_IF_LEARNED if method.learns else _DOUBTFUL_MULTIPLIERS):
        remedy = "Shorten the jump" if projected else method.accuracy_remedy
        problem.log.warn(
            f"The {method.name} multiplier along the cycle is off 1 by {spectrum.error:.1e}, and "
            f"the others are no more accurate. {remedy}."
        )
    if spectrum.neutral and spectrum.forced:
        problem.log.warn(
            f"A {method.name} multiplier cannot be told from the unit circle, so the cycle is not "
            "shown to be stable. The forcing may be too weak to set its phase, or the model may "
            "conserve something other than a weighted sum."
        )
    elif spectrum.neutral:
        problem.log.warn(
            f"A second {method.name} multiplier cannot be told from the unit circle, so the "
            "cycle is not shown to be stable. It may be one of a family, as when cells are not "
            "coupled, or when the model conserves something other than a weighted sum."
        )
