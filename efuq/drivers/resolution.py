"""How well a coarse method's variables resolve its population."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from efuq.coarse import verdicts
from efuq.coarse.describer import Snapshots
from efuq.coarse.moments import Moments
from efuq.coarse.scales import Scales
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.comparing import Mismatch, Stretch, compare
from efuq.problem.methods import CoarseMethod
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces, watch_in_pieces

TIGHTNESS = (1.0, 4.0, 16.0)
"""How far below the usual aim a fit goes, at each attempt."""

_PROBES = 37
_NUMBERS_KEPT = 2_000_000
_AIM = 1 / 2  # Of a tenth of the tolerance for values, and of the tolerance for spreads.
_WIDER = 1.5  # A distribution's spread is seldom this many times that of a sample.
_MOST_GROWTH = 1000  # From a truncation to the error that it causes.


@dataclass(frozen=True)
class Accuracy:
    """The `residual` and the estimated `error` of a steady state or cycle.

    `excess` is the error in multiples of the aim. It `needs_more` variables if they would help.
    It is `extrapolated` if much of its spread lies where there are no cells.
    """

    residual: float
    error: float
    excess: float
    needs_more: bool
    extrapolated: bool = False

    @classmethod
    def of(cls, mismatch: Mismatch, tolerance: float) -> Accuracy:
        return cls(
            float(mismatch.residuals.max()),
            float(mismatch.error(tolerance / 10).max()),
            excess_of(mismatch, tolerance),
            is_truncation(mismatch, tolerance),
        )


UNKNOWN = Accuracy(np.inf, np.inf, np.inf, needs_more=True)
"""That of coefficients whose cells cannot run."""


def excess_of(mismatch: Mismatch, tolerance: float) -> float:
    """The error of the values or of their spread, in multiples of what is aimed for."""
    values = float(mismatch.error(tolerance / 10).max()) / (tolerance / 10)
    return max(values, mismatch.spread_error(tolerance / 10, tolerance) / tolerance) / _AIM


def is_truncation(mismatch: Mismatch, tolerance: float) -> bool:
    """Whether the error is beyond the aim, and what the expansion leaves out could explain it."""
    explained = mismatch.error(tolerance / 10).max() < _MOST_GROWTH * mismatch.residuals.max()
    return bool(explained and excess_of(mismatch, tolerance) > 1)


def is_extrapolated(method: CoarseMethod, states: Array) -> bool:
    """Whether a fit to sampled cells has a far larger spread over the distribution than in them."""
    expansion, cells = method.expansion, method.cells
    beyond_cells = expansion.is_whole and not expansion.pieces
    if method.lifting is None or method.learns or cells.is_signed or not beyond_cells:
        return False
    rows = method.stepper.layout.split(np.atleast_2d(states))[0]
    weighted = expansion.lifting * cells.weights
    own = Moments(expansion.moments.constant, weighted.sum(axis=1), weighted @ expansion.lifting.T)
    settings, spread = method.problem.settings, own.std(rows)
    noise = method.fine.layout.split(method.fine.atol)[0][:, 0] / settings.rtol
    size = np.hypot(own.mean(rows), spread).max(axis=0) + noise
    beyond = expansion.moments.std(rows) - _WIDER * spread
    return bool((beyond > settings.residual_tol * size).any())


def watch(cells: TimeStepper, state: Array, times: Array) -> Snapshots:
    """Snapshots of a run, at its own steps and at some of `times`. The last is its end."""
    stride, kept = 1 + len(times) * len(state) // _NUMBERS_KEPT, [state[None]]
    for states, own in watch_in_pieces(cells, state, times, closely=True):
        kept += [own, states[::-stride][::-1].copy()]
    states = np.vstack(kept)
    return Snapshots(cells.layout, states, Scales.of(cells, states))


def losses_along(stepper: EquationFreeStepper, cells: Array, times: Array) -> Array:
    """`Expansion.loss` at each of `times`, on a run of these cells that never lifts."""
    fine, scales, lost = stepper.fine, Scales.of(stepper.fine, cells), []
    try:
        for states in sample_in_pieces(fine, cells, times):
            scales = scales | Scales.of(fine, states)
            lost.append(stepper.expansion.loss(fine.layout.split(states)[0] / scales.size))
    except ComputationError:
        return np.full((2, len(times)), np.inf)
    return np.concatenate(lost, axis=1)


def cycle_accuracy(method: CoarseMethod, state: Array, period: float) -> Accuracy:
    """From one period of the coarse cycle, beside one of the cells that it lifts to."""
    cells, times = method.on_cells(), np.linspace(0, period, _PROBES + 1)
    tolerance = method.problem.settings.residual_tol
    if method.lifting is not None:
        residual, error = losses_along(cells, cells.lift(state), times).max(axis=1)
        beyond = is_extrapolated(method, state)
        return Accuracy(float(residual), float(error), 0.0, needs_more=False, extrapolated=beyond)
    try:
        stretch = Stretch(cells.expansion, times, method.stepper.sample(state, times))
        return Accuracy.of(compare(cells.fine, cells.lift(state), [stretch]), tolerance)
    except ComputationError:
        return UNKNOWN


def attractor_residual(
    method: CoarseMethod, state: Array, settling: float, duration: float
) -> float:
    """The largest residual over `duration`, once the lifted cells have had time to settle."""
    cells = method.on_cells()
    times = np.append(0.0, settling + np.linspace(0, duration, _PROBES + 1)[1:])
    return float(losses_along(cells, cells.lift(state), times)[0].max())


def warn_of_description(method: CoarseMethod, accuracy: Accuracy) -> None:
    """Say if an attractor's cells have parted, or if its variables miss the tolerance."""
    problem, miss = method.problem, max(accuracy.residual, accuracy.error)
    if method.is_parted:
        problem.log.warn(verdicts.parted(method.expansion))
    if miss > problem.settings.residual_tol:
        problem.log.warn(method.unresolved(miss))
    elif accuracy.extrapolated:
        problem.log.warn(verdicts.extrapolated(method.order, method.cells.size))
