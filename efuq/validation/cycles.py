"""The checks of the three cycles and of their multipliers."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from efuq.coarse.scales import positive_shares, root_mean_square
from efuq.core.errors import ComputationError
from efuq.core.types import Array, Complexes
from efuq.drivers.cycle_search import FoundCycle
from efuq.drivers.cycle_start import with_totals
from efuq.dynamics.limit_cycle import LimitCycle, close_candidate
from efuq.dynamics.orbit import NOISE, Extent
from efuq.dynamics.spectrum import ensemble_spectrum
from efuq.dynamics.transient import Recurrence
from efuq.population.cells import Population
from efuq.problem.methods import METHODS, EnsembleMethod, EquationFreeMethod, GalerkinMethod
from efuq.problem.methods.base import coordinates_of
from efuq.results.kinds import Check
from efuq.validation.bands import collective, match, outside
from efuq.validation.checks import COEFFICIENTS, MULTIPLIERS, PERIOD, PUBLISHED, check
from efuq.validation.runs import Runs

_UNSAMPLED = (
    "If the other checks pass, the coarse cycle is right, but its polynomials are too few to show "
    "the cells' stability: take the multipliers from `efuq cycle --method ensemble`."
)


@dataclass(frozen=True)
class _Differences:
    """Those of a coarse cycle from the cycle of cells that sample the same population."""

    period: float
    state: float
    collective: float
    outside_bands: float
    leading: float
    matched: Complexes


def compare_cycles(runs: Runs) -> list[Check]:
    """Periods, states, multipliers and stability, unless every method settles instead."""
    if len(runs.settled) == len(METHODS):
        runs.problem.log.warn(
            "All three methods settle to a steady state; only trajectories are compared."
        )
        return []
    missing = {name: runs.failures[name] for name in METHODS if name not in runs.cycles}
    reason = " ".join(f"{name}: {why}" for name, why in missing.items())
    found = [Check("methods without a cycle", len(missing), 0, not missing, reason)]
    if missing:
        return found
    ensemble = runs.found[EnsembleMethod.name]
    coarse = {
        each.name: _differences(runs.found[each.name], ensemble)
        for each in (EquationFreeMethod, GalerkinMethod)
    }
    free, galerkin = coarse.values()
    dissenters = sum(
        each.spectrum.stable != ensemble.spectrum.stable for each in runs.found.values()
    )
    multipliers = {
        "multipliers: galerkin against equation-free": np.abs(free.matched - galerkin.matched).max(
            initial=0.0
        ),
        "collective multipliers: against ensemble": max(free.collective, galerkin.collective),
        "other multipliers: outside the ensemble's bands": max(
            free.outside_bands, galerkin.outside_bands
        ),
        **{f"leading multiplier: {name} against ensemble": x.leading for name, x in coarse.items()},
    }
    return [
        *found,
        *(
            check(f"period: {name} against ensemble", x.period, PERIOD)
            for name, x in coarse.items()
        ),
        check(
            "coefficients: galerkin against equation-free",
            free.state + galerkin.state,
            COEFFICIENTS,
        ),
        *(check(name, value, MULTIPLIERS, _UNSAMPLED) for name, value in multipliers.items()),
        check("stability: methods that differ from the ensemble", dissenters, 0),
    ]


def compare_published(multipliers: Complexes, published: Complexes) -> Check:
    """Whether the equation-free multipliers contain the published coarse ones."""
    error = np.abs(published - match(published, multipliers)[0]).max()
    reason = "The published multipliers are not reproduced. Check the model, and lower --rtol."
    return check("multipliers: equation-free against published", error, PUBLISHED, reason)


def _differences(found: FoundCycle, ensemble: FoundCycle) -> _Differences:
    method = found.method.coarse
    assert method is not None
    cells, like = _cells_cycle(found, ensemble)
    layout, stepper = like.stepper.layout, like.stepper
    scale = (
        Extent.of(stepper, like.orbit.state, like.orbit.period).scale - stepper.atol / stepper.rtol
    )
    sizes = np.array([scale[layout.place(name)][0] for name in layout.names])
    rows, shared = found.stepper.layout.split(found.orbit.state)
    lifted = layout.join(method.lifting_to(cells).lift(rows), shared)
    errors = _across_cycle(like, lifted - like.orbit.state, scale)
    own = found.spectrum.multipliers
    sought = collective(like.spectrum)
    matched, others = match(sought, own)
    radii = [each.spectrum.radius for each in (like, ensemble)]
    return _Differences(
        period=found.orbit.period / like.orbit.period - 1,
        state=float((errors / (sizes + NOISE * layout.by_name(stepper.atol) / COEFFICIENTS)).max()),
        collective=float(np.abs(sought - matched).max(initial=0.0)),
        outside_bands=outside(others, like.spectrum),
        leading=float(
            found.spectrum.radius - np.clip(found.spectrum.radius, min(radii), max(radii))
        ),
        matched=match(collective(ensemble.spectrum), own)[0],
    )


def _across_cycle(cycle: LimitCycle, change: Array, scale: Array) -> Array:
    """Each species' root mean square of a change, less any part that only shifts a free phase."""
    layout = cycle.stepper.layout
    shares = positive_shares(layout.mean_weights)
    if not cycle.orbit.forced:
        flow = cycle.stepper.slope(cycle.orbit.state)
        metric = layout.join(np.tile(shares, (len(layout.species), 1)), np.ones(len(layout.shared)))
        metric /= np.square(np.where(scale > 0, scale, np.inf))
        change = change - flow * np.dot(metric * flow, change) / np.dot(metric * flow, flow)
    rows, shared = layout.split(change)
    return np.append(root_mean_square(rows, shares), np.abs(shared))


def _cells_cycle(found: FoundCycle, ensemble: FoundCycle) -> tuple[Population, LimitCycle]:
    """The ensemble's cycle or, for a method that draws no cells, that of its checking cells.

    Those integrate over the same distribution as it does, so that sampling plays no part.
    """
    method, drawn = found.method.coarse, found.method.problem.populations.ensemble
    assert method is not None
    cells = method.checking_cells
    if method.draws_cells or cells is drawn or cells.is_signed:
        return drawn, ensemble
    coarse, period = method.on_cells(), found.orbit.period
    fine, coordinates = coarse.fine, coordinates_of(method.problem, coarse.fine.layout)
    with suppress(ComputationError):
        earlier = with_totals(coarse.lift(found.orbit.state), fine, coordinates)
        state = fine.advance(earlier, period).state
        cycle = close_candidate(
            fine,
            coordinates,
            Recurrence(found.orbit.through(state), state, 0.0, Extent.of(fine, state, period)),
            found.marker,
            lambda *_: method.problem.log.progress("Closing the checking cells' orbit", None),
            lambda scaled, orbit: ensemble_spectrum(fine, scaled, orbit),
        )
        if cycle is not None:
            return cells, cycle
    return drawn, ensemble
