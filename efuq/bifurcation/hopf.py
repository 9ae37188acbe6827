"""Step from a Hopf point onto the cycles that are born there."""

from contextlib import suppress

import numpy as np

from efuq.bifurcation.corrector import along_parameter, border, correct
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.bifurcation.steady_curve import SteadyCurve
from efuq.core.errors import ComputationError
from efuq.core.types import Array, Complexes
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.orbit import NOISE
from efuq.results.diagram import Bifurcation

_SMALLEST = 1e-3  # Of the species' size.
_LEAST_CYCLE = 1e6  # In units of atol.
_TRIES = 8
_GROWTH_PER_RUN, _MOST_RUNS = 3.0, 300
_BENT = 0.1  # The share of the slope that is not linear, at a third of a variable's own scale.
_CLEAR_SHIFT = 1e-5  # Of the range. The side that the cycles lie on must stand out from noise.


def first_cycle(steady: SteadyCurve, cycles: CycleCurve, hopf: Bifurcation) -> tuple[Array, Array]:
    """A small cycle, and the direction in which the cycles grow."""
    x = hopf.location
    scale, mode = _scale_and_mode(steady, hopf)
    fastest = steady.modes(x, scale).growth[0]
    count = int(np.clip(np.ceil(fastest * hopf.period / _GROWTH_PER_RUN), 1, _MOST_RUNS))
    durations, phases = np.full(count, hopf.period / count), np.arange(count) / count
    # At the first phase the largest entry peaks.
    relative = mode / scale[:-1]
    mode = mode / relative[np.abs(relative).argmax()]
    growth = cycles.joined(np.outer(np.exp(2j * np.pi * phases), mode).real, 0 * durations, 0.0)
    centre, scale = (cycles.joined(np.tile(u[:-1], count), durations, u[-1]) for u in (x, scale))
    found = None
    # A cycle near the absolute tolerance would lie on the side that integration error puts it.
    member = steady.unpack(x)[0]
    atol = member.stepper.atol[member.coordinates.free]
    resolved = _LEAST_CYCLE / np.abs(mode.real / atol).max()
    for size in np.clip(resolved, _SMALLEST, 0.1) * 3.0 ** np.arange(_TRIES):
        guess = centre + size * growth
        try:
            found = correct(cycles, guess, border(cycles, guess, growth, scale), scale)
        except ComputationError:
            if found is not None:
                break
            continue
        if abs(found[-1] - x[-1]) > _CLEAR_SHIFT * scale[-1]:
            break
    if found is None:
        raise ComputationError("Newton's method found no small cycle there.")
    return found, growth


def _scale_and_mode(steady: SteadyCurve, hopf: Bifurcation) -> tuple[Array, Complexes]:
    scale = steady.sizes(hopf.location)[0]
    modes = steady.modes(hopf.location, scale)
    mode = modes.vector(int(np.abs(modes.values - 2j * np.pi / hopf.period).argmin()))
    return _own_scale(steady, hopf.location, scale, mode), mode


def _own_scale(steady: SteadyCurve, x: Array, scale: Array, mode: Complexes) -> Array:
    """`scale`, but variables that swing about zero get the size at which the rates bend."""
    member, state = steady.unpack(x)
    stepper, coordinates = member.stepper, member.coordinates
    absent = (stepper.layout.magnitudes(state) <= NOISE * stepper.atol)[coordinates.free]
    lead = np.abs(mode / scale[:-1]).argmax()
    if not absent[lead]:
        return scale
    direction = coordinates.expand((mode / mode[lead]).real) * scale[lead]
    scaled = Coordinates(coordinates.free, coordinates.embedding, scale[:-1])

    def response(size: float) -> Array:
        return scaled.reduce(stepper.slope(state + size * direction) - rest) / size

    rest, size = stepper.slope(state), NOISE * stepper.atol[coordinates.free[lead]] / scale[lead]
    with np.errstate(all="ignore"), suppress(ComputationError):
        linear = response(size)
        for _ in range(100):
            size *= 3
            if not np.abs(response(size) - linear).max() <= _BENT * np.abs(linear).max():
                return scale * np.append(np.where(absent, 3 * size, 1.0), 1.0)
    return scale


def expected_sizes(steady: SteadyCurve, hopf: Bifurcation, cycle: Array) -> Array:
    """How large each variable may get within the range, by the square-root law.

    A variable that rests at zero has no size of its own, and steps would be as small as the cycle.
    """
    sizes = _scale_and_mode(steady, hopf)[0]
    shift = max(abs(cycle[-1] - hopf.parameter) / sizes[-1], _CLEAR_SHIFT)
    swing = np.abs((cycle[: len(sizes) - 1] - hopf.location[:-1]) / sizes[:-1]).max()
    return np.asarray(sizes[:-1] * min(1.0, swing / np.sqrt(shift)))


def criticality(steady: SteadyCurve, hopf: Bifurcation, cycle: Array) -> str:
    """Supercritical if the small cycle surrounds a steady state at which that pair grows."""
    guess = np.append(hopf.location[:-1], cycle[-1])
    scale = steady.sizes(hopf.location)[0]
    if abs(cycle[-1] - hopf.parameter) <= _CLEAR_SHIFT / 10 * scale[-1]:
        return ""
    pinned = border(steady, guess, along_parameter(len(guess)), scale)
    modes = steady.modes(correct(steady, guess, pinned, scale), scale)
    pair = np.abs(modes.values - 2j * np.pi / hopf.period).argmin()
    return "supercritical" if modes.growth[pair] > 0 else "subcritical"
