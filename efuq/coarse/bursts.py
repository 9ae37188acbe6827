"""A coarse run in long bursts of the cells, whose description is renewed between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from efuq.coarse.describer import Describer, Snapshots
from efuq.coarse.expansion import Expansion
from efuq.coarse.scales import Scales
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.types import Array
from efuq.steppers.sampling import watch_in_pieces

# What one restriction loses shrinks with the burst before it. So short bursts would hide a failing
# expansion, and make the result depend on the number of outputs.
_BURSTS = 10
_PROBES = 17
_MOST_ATTEMPTS = 3
_WORST_KEPT = 8  # Of the outputs, beside the snapshots.


@dataclass(frozen=True, eq=False)
class Burst:
    """The coarse `states` of `stepper` at `times`, and what restriction loses at each.

    That is the largest loss in any cell, `residuals`, and its root mean square, `errors`.
    """

    stepper: EquationFreeStepper
    times: Array
    states: Array
    residuals: Array
    errors: Array


def windows(times: Array) -> Iterator[Array]:
    """The run in even parts. Each has its outputs, and a few more times from start to end."""
    for start, end in pairwise(np.linspace(times[0], times[-1], _BURSTS + 1)):
        yield np.union1d(times[(times >= start) & (times <= end)], np.linspace(start, end, _PROBES))


def coarse_run(
    describer: Describer,
    stepper_for: Callable[[Expansion], EquationFreeStepper],
    times: Array,
    progress: Callable[[float], None],
) -> Iterator[Burst]:
    """Lift, run the cells, restrict, and again, from the initial state to the last of `times`."""
    stepper = stepper_for(describer.plain)
    layout, cells = stepper.fine.layout, stepper.fine.initial()
    scales = describer.scales or Scales.of(stepper.fine, cells)
    for window in windows(times):
        progress(window[0])
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            lifted = stepper.lift(stepper.restrict(cells), window[0])
            if stepper.expansion.is_learned and _would_harm(stepper, cells, scales, describer):
                lifted = cells
            burst, kept, scales = _observe(stepper, lifted, window, scales, bool(describer.freedom))
            # The cells before the restriction count too: initial values may be far from smooth.
            seen = Snapshots(layout, np.vstack([cells, kept]), scales)
            present = stepper.expansion
            better = describer.fit(seen, present=present)
            if better is not present:
                stepper = stepper_for(better)
            if better is present or attempt == _MOST_ATTEMPTS or describer.holds(present, seen):
                break
        first = present.loss(layout.split(cells)[0] / scales.size)
        burst.residuals[0], burst.errors[0] = first
        yield burst
        cells = kept[-1]


def _would_harm(
    stepper: EquationFreeStepper, cells: Array, scales: Scales, describer: Describer
) -> bool:
    """Whether restricting now, as in mid-spike, would spoil cells or turn a species negative.

    An expansion that cannot be refined lets the burst go on instead.
    """
    rows, expansion = stepper.fine.layout.split(cells)[0], stepper.expansion
    fitted = expansion.lift(expansion.restrict(rows))
    turned = (rows.min(axis=1) >= 0) & (fitted.min(axis=1) < -scales.atol[:, 0])
    return bool(turned.any() or expansion.loss(rows / scales.size)[0] > describer.tolerance)


def _observe(
    stepper: EquationFreeStepper, lifted: Array, times: Array, scales: Scales, watch: bool
) -> tuple[Burst, Array, Scales]:
    """One burst, snapshots of its cells that end with their last state, and the scales so far."""
    layout, coarse, lost, kept = stepper.fine.layout, [], [], []
    closely = not stepper.expansion.is_whole
    for states, snapshots in watch_in_pieces(stepper.fine, lifted, times, closely=closely):
        scales = scales | Scales.of(stepper.fine, states)
        coarse.append(stepper.restrict(states))
        lost.append(stepper.expansion.loss(layout.split(states)[0] / scales.size))
        kept += [snapshots, states[np.argsort(lost[-1][0])[-_WORST_KEPT:]]] if watch else []
    residuals, errors = np.concatenate(lost, axis=1)
    burst = Burst(stepper, times, np.concatenate(coarse), residuals, errors)
    return burst, np.vstack([*kept, states[-1]]), scales
