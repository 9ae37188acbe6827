"""The limit cycle that a state leads to."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.options import Progress
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.evidence import is_ripple, require_closed
from efuq.dynamics.floquet import Spectrum, floquet_spectrum
from efuq.dynamics.orbit import NOISE, Extent, Orbit
from efuq.dynamics.shooting import close_orbit
from efuq.dynamics.strobing import forced_recurrences
from efuq.dynamics.transient import PEAK_BUDGET, Recurrence, recurrences
from efuq.steppers.protocol import Layout, TimeStepper

Stability = Callable[[Coordinates, Orbit], Spectrum]

# Distances as fractions of the amplitude.
_NEIGHBOURHOOD = 0.1
_SAME_STATE = 1e-5
_MOST_PEAKS = 100
_MOST_SKIPPED = 8
_MOST_EXACT_TRIES = 3


@dataclass(frozen=True, eq=False)
class LimitCycle:
    """An orbit of `stepper` that starts at the highest peak of `marker` unless it is forced."""

    stepper: TimeStepper
    orbit: Orbit
    marker: str
    spectrum: Spectrum


def find_cycle(
    stepper: TimeStepper,
    coordinates: Coordinates,
    state: Array,
    *,
    period_guess: float | None,
    marker: str | None,
    progress: Progress,
    stability: Stability | None = None,
    forcing: float | None = None,
) -> LimitCycle:
    """Follow the trajectory from `state`, and close it as soon as it nearly repeats."""
    candidates = worth_closing(
        stepper, near_returns(stepper, state, period_guess, forcing, progress)
    )
    while True:
        found = close_candidate(stepper, coordinates, next(candidates), marker, progress, stability)
        if found is not None:
            return found


def near_returns(
    stepper: TimeStepper,
    state: Array,
    period_guess: float | None,
    forcing: float | None,
    progress: Progress,
    budget: int = PEAK_BUDGET,
) -> Iterator[Recurrence]:
    """Those at the trajectory's peaks or, under a `forcing` of this period, once in each period."""
    if forcing is None:
        return recurrences(stepper, state, period_guess, progress, budget)
    return forced_recurrences(stepper, state, forcing, progress, budget)


def worth_closing(stepper: TimeStepper, candidates: Iterator[Recurrence]) -> Iterator[Recurrence]:
    """Those that are much nearer than the last one tried, or much later."""
    last_gap, skipped, patience, exact = np.inf, 0, 1, 0
    for candidate in candidates:
        if candidate.gap > last_gap / 4 and skipped < patience:
            skipped += 1
            continue
        last_gap, skipped, patience = candidate.gap, 0, min(2 * patience, _MOST_SKIPPED)
        yield candidate
        exact = exact + 1 if candidate.gap < _same(stepper) / 10 else 0
        if exact == _MOST_EXACT_TRIES:
            raise ComputationError(
                f"The population repeats itself with a period of about {candidate.orbit.period:.6g}"
                ", but Newton's method did not converge on that cycle. Lower --rtol; with a coarse "
                "method, raise --order or use --method ensemble."
            )


def close_candidate(
    stepper: TimeStepper,
    coordinates: Coordinates,
    candidate: Recurrence,
    marker: str | None,
    progress: Progress,
    stability: Stability | None = None,
    guide: TimeStepper | None = None,
) -> LimitCycle | None:
    """The cycle that a nearly repeating trajectory leads to, if that can be told yet.

    Newton's method lands as readily on a steady state, an unstable cycle or another attractor. So
    its answer counts only if the trajectory is approaching it.
    """
    progress("Closing the orbit", None)
    scaled = coordinates.scaled(candidate.extent.scale)
    try:
        near = close_orbit(stepper, scaled, candidate.orbit, guide)
        extent = Extent.of(guide or stepper, near.state, near.period)
        if not _is_approached(stepper, near, extent, candidate) or is_ripple(stepper, near, extent):
            return None
        name = _choose_marker(stepper.layout, extent, marker)
        if near.forced:
            orbit = _once_round(stepper, near, extent, candidate.forcings)
        else:
            orbit = _from_highest_peak(stepper, near, extent, name)
        # A coarse cycle depends on the phase at which it is restricted. Any other needs one run.
        orbit = close_orbit(stepper, scaled, orbit, guide)
        require_closed(stepper, scaled, orbit)
    except ComputationError:
        return None
    progress("Computing the multipliers", None)
    spectrum = stability(scaled, orbit) if stability else floquet_spectrum(stepper, scaled, orbit)
    # Identical cells stay identical, and so can reach a cycle that is unstable to differences.
    reached = spectrum.stable or _stays_on(stepper, near, candidate)
    return LimitCycle(stepper, orbit, name, spectrum) if reached else None


def _same(stepper: TimeStepper) -> float:
    return min(max(_SAME_STATE, NOISE * stepper.rtol), _NEIGHBOURHOOD / 10)


def _is_approached(stepper: TimeStepper, orbit: Orbit, own: Extent, candidate: Recurrence) -> bool:
    extent = candidate.extent
    now = extent.distance(orbit.state, candidate.orbit.state)
    before = extent.distance(orbit.state, candidate.earlier)
    if now > _NEIGHBOURHOOD or now > before + _same(stepper):
        return False
    swing = extent.length(own.swing)
    return swing > max(extent.amplitude / 2, 10 * NOISE * min(stepper.rtol, 1e-6))


def _stays_on(stepper: TimeStepper, orbit: Orbit, candidate: Recurrence) -> bool:
    """Whether the trajectory is on the orbit and remains there, as a chaotic one never does."""
    state, extent = candidate.orbit.state, candidate.extent
    if extent.distance(orbit.state, state) >= _same(stepper):
        return False
    try:
        later = stepper.advance(state, 3 * orbit.period).state
    except ComputationError:
        return False
    return extent.distance(orbit.state, later) < 10 * _same(stepper)


def _once_round(stepper: TimeStepper, orbit: Orbit, extent: Extent, forcings: int) -> Orbit:
    """The same forced cycle, in as few periods of the forcing as it takes."""
    for fewer in range(1, forcings):
        if forcings % fewer == 0:
            period = orbit.period / forcings * fewer
            later = stepper.advance(orbit.state, period).state
            if extent.distance(later, orbit.state) < 10 * _same(stepper):
                return Orbit(orbit.state, period, forced=True)
    return orbit


def _from_highest_peak(stepper: TimeStepper, orbit: Orbit, extent: Extent, name: str) -> Orbit:
    """The same cycle, gone round only once, from where a species' signal is highest."""
    normal = stepper.layout.signal(name)
    # A little more than a period, as the orbit may start on the peak itself.
    peaks = stepper.peaks(orbit.state, 1.05 * orbit.period, normal, _MOST_PEAKS)
    state = peaks.states[(peaks.states @ normal).argmax()] if len(peaks.times) else orbit.state
    for turns in range(len(peaks.times), 1, -1):
        later = stepper.advance(state, orbit.period / turns).state
        if extent.distance(later, state) < 10 * _same(stepper):
            return Orbit(state, orbit.period / turns)
    return Orbit(state, orbit.period)


def _choose_marker(layout: Layout, extent: Extent, marker: str | None) -> str:
    """The model's marker, or else its first species, provided that its signal oscillates."""
    sizes = [extent.scale[layout.place(name)][0] for name in layout.names]
    swings = dict(zip(layout.names, extent.signal_swing / sizes, strict=True))
    lively = [name for name, swing in swings.items() if swing >= 0.01 * max(swings.values())]
    return marker if marker is not None and marker in lively else lively[0]
