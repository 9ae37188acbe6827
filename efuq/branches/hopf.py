"""Step from a Hopf point onto the cycles that are born there."""

import numpy as np

from efuq.branches.corrector import along_parameter, border, correct
from efuq.branches.curves import CycleCurve, SteadyCurve
from efuq.errors import ComputationError
from efuq.results.base import Array
from efuq.results.diagram import Bifurcation

_SMALLEST = 1e-3  # Of the species' size.
_TRIES = 8
_CLEAR_SHIFT = 1e-5  # Of the range. The side that the cycles lie on must stand out from noise.


def first_cycle(steady: SteadyCurve, cycles: CycleCurve, hopf: Bifurcation) -> tuple[Array, Array]:
    """A small cycle, and the direction in which the cycles grow."""
    x = hopf.location
    scale = steady.sizes(x)[0]
    modes = steady.modes(x, scale)
    mode = modes.vector(int(np.abs(modes.values - 2j * np.pi / hopf.period).argmin()))
    # At this phase the largest entry peaks.
    relative = mode / scale[:-1]
    growth = np.append((mode / relative[np.abs(relative).argmax()]).real, [0.0, 0.0])
    centre, scale = np.insert(x, -1, hopf.period), np.insert(scale, -1, hopf.period)
    found = None
    for size in _SMALLEST * 3.0 ** np.arange(_TRIES):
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


def expected_sizes(steady: SteadyCurve, hopf: Bifurcation, cycle: Array) -> Array:
    """How large each variable may get within the range, by the square-root law.

    A variable that rests at zero has no size of its own, and steps would be as small as the cycle.
    """
    sizes = steady.sizes(hopf.location)[0]
    shift = max(abs(cycle[-1] - hopf.parameter) / sizes[-1], _CLEAR_SHIFT)
    return np.minimum(sizes[:-1], np.abs(cycle[:-2] - hopf.location[:-1]).max() / np.sqrt(shift))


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
