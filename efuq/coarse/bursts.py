"""A coarse run in long bursts of the cells, whose description is renewed between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from efuq.coarse.describer import Describer
from efuq.coarse.expansion import Expansion
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.types import Array
from efuq.steppers.sampling import sample_in_pieces

# What one restriction loses shrinks with the burst before it. So short bursts would hide a failing
# expansion, and make the result depend on the number of outputs.
_BURSTS = 10
_PROBES = 17
_MOST_REFINEMENTS = 4


@dataclass(frozen=True, eq=False)
class Burst:
    """The coarse `states` of `stepper` at those output `times` that lie in one burst.

    `residuals` belong to the same times. `worst` is the largest at any time looked at, and
    `failing` the first time at which the plain expansion missed the tolerance.
    """

    stepper: EquationFreeStepper
    times: Array
    states: Array
    residuals: Array
    worst: float
    failing: float | None


def coarse_run(
    describer: Describer,
    stepper_for: Callable[[Expansion], EquationFreeStepper],
    times: Array,
    progress: Callable[[float], None],
) -> list[Burst]:
    """Lift, run the cells, restrict, and again, from the initial state to the last of `times`."""
    bursts: list[Burst] = []
    for burst in _bursts(describer, stepper_for, times, progress, strict=False):
        bursts.append(burst)
        divides = burst.stepper.expansion is not describer.plain
        if divides and any(each.worst > describer.tolerance for each in bursts[:-1]):
            # What was lost while the cells still looked smooth has moved the place where they part.
            return list(_bursts(describer, stepper_for, times, progress, strict=True))
    return bursts


def _bursts(
    describer: Describer,
    stepper_for: Callable[[Expansion], EquationFreeStepper],
    times: Array,
    progress: Callable[[float], None],
    *,
    strict: bool,
) -> Iterator[Burst]:
    stepper = stepper_for(describer.plain)
    layout, cells = stepper.fine.layout, stepper.fine.initial()
    sizes = describer.sizes(layout, cells)
    for index, (start, end) in enumerate(pairwise(np.linspace(times[0], times[-1], _BURSTS + 1))):
        progress(start)
        outputs = times[((times > start) | (index == 0)) & (times <= end)]
        probes = np.linspace(start, end, _PROBES)
        seen = cells[None]  # They count too: initial values may be far from smooth.
        for _ in range(_MOST_REFINEMENTS):
            lifted = stepper.lift(stepper.restrict(cells), start)
            burst, snapshots, sizes = _observe(describer, stepper, lifted, outputs, probes, sizes)
            seen = np.vstack([seen, snapshots])
            lost = describer.residuals(stepper.expansion, layout, cells, sizes)
            if max(float(lost), burst.worst) <= describer.tolerance:
                break
            better = describer.fit(layout, seen, sizes, strict=strict)
            if better is stepper.expansion:
                break
            stepper = stepper_for(better)
        yield burst
        cells = snapshots[-1]
        if stepper.expansion is not describer.plain:
            # Cells may also come together again.
            stepper = stepper_for(
                describer.fit(layout, snapshots[-_PROBES // 2 :], sizes, strict=True)
            )


def _observe(
    describer: Describer,
    stepper: EquationFreeStepper,
    lifted: Array,
    outputs: Array,
    probes: Array,
    sizes: Array,
) -> tuple[Burst, Array, Array]:
    """One burst, the cells at its worst moment and at the probes, and the species' sizes so far."""
    layout, times = stepper.fine.layout, np.union1d(outputs, probes)
    coarse, lost, lost_plainly, kept, done = [], [], [], [], 0
    worst = (-1.0, lifted)
    for states in sample_in_pieces(stepper.fine, lifted, times):
        span, done = times[done : done + len(states)], done + len(states)
        sizes = np.maximum(sizes, describer.sizes(layout, states))
        coarse.append(stepper.restrict(states))
        lost.append(describer.residuals(stepper.expansion, layout, states, sizes))
        plain = stepper.expansion is describer.plain
        lost_plainly.append(
            lost[-1] if plain else describer.residuals(describer.plain, layout, states, sizes)
        )
        if lost[-1].max() > worst[0]:
            worst = (float(lost[-1].max()), states[lost[-1].argmax()].copy())
        kept.append(states[np.isin(span, probes)])
    chosen = np.searchsorted(times, outputs)
    failing = times[np.concatenate(lost_plainly) > describer.tolerance]
    burst = Burst(
        stepper,
        outputs,
        np.concatenate(coarse)[chosen],
        np.concatenate(lost)[chosen],
        worst[0],
        float(failing[0]) if len(failing) else None,
    )
    return burst, np.vstack([worst[1], *kept]), sizes
