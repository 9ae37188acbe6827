"""Find a problem's cycle by one method, choosing the coarse variables on the way."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from efuq.coarse import verdicts
from efuq.coarse.expansion import Expansion
from efuq.core.errors import ComputationError, NoCycleError
from efuq.core.options import Progress
from efuq.core.types import Array
from efuq.drivers.resolution import attractor_residual
from efuq.dynamics.limit_cycle import LimitCycle, close_candidate, find_cycle, worth_closing
from efuq.dynamics.orbit import Extent, Orbit
from efuq.dynamics.transient import IrregularError, OutOfStepError, Recurrence, recurrences
from efuq.problem import Problem
from efuq.problem.methods import (
    EquationFreeMethod,
    Method,
)

_SNAPSHOTS = 17
_SAMPLE = 32
_COSTLY_CELLS = 2000
_MANY_COLUMNS = 4
_LOCKED = 1e-4  # The gap, as a share of the amplitude, at which cells plainly repeat.
_MOST_SETTLING_PERIODS = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundCycle(LimitCycle):
    """A cycle in the variables of `method`, and what restriction loses along it."""

    method: Method
    residual: float | None = None


def search_cycle(method: Method, period_guess: float | None = None) -> FoundCycle:
    """The cycle that the initial state leads to."""
    problem = method.problem

    def progress(task: str, fraction: float | None) -> None:
        problem.log.progress(f"{task} ({method.name})", fraction)

    if method.lifting is not None:
        return _lifted_cycle(method.lifting, period_guess, progress)
    found = find_cycle(
        method.stepper,
        method.coordinates,
        method.stepper.initial(),
        period_guess=period_guess,
        marker=problem.model.marker,
        progress=progress,
        stability=method.multipliers,
        when_slow=partial(_try_a_sample, problem, period_guess) if method.draws_cells else None,
    )
    return _with_residual(method, found)


def _lifted_cycle(
    method: EquationFreeMethod, period_guess: float | None, progress: Progress
) -> FoundCycle:
    """The cells themselves run the transient, so no rogue is smoothed away before it shows."""
    problem, fine = method.problem, method.stepper.fine
    when_slow = partial(_try_a_sample, problem, period_guess)
    returns = recurrences(fine, fine.initial(), period_guess, progress, when_slow)
    candidates = worth_closing(fine, returns)
    while True:
        try:
            candidate = next(candidates)
        except IrregularError as error:
            raise _with_culprits(method, error) from None
        closed = _close(method, candidate, progress)
        if closed is None:
            continue
        fitted, cycle = closed
        if fitted.is_divided:
            # A cell that was still ringing in the transient is no rogue on the cycle itself.
            orbit = Orbit(fitted.stepper.lift(cycle.orbit.state), cycle.orbit.period)
            settled = Recurrence(orbit, orbit.state, 0.0, candidate.extent)
            fitted, cycle = _close(method, settled, progress) or closed
        found = _with_residual(fitted, cycle)
        # Cells that slowly part show only later, and may change the description or end the cycle.
        resolved = (found.residual or 0.0) <= problem.settings.residual_tol
        if resolved or not _would_change(fitted, found):
            return found


def _try_a_sample(problem: Problem, period_guess: float | None) -> None:
    """Raise `NoCycleError` if a few cells of a large population, on their own, fall apart.

    Telling that takes thousands of oscillations, which would be slow with all the cells.
    """
    sampled = problem.table is None and problem.populations.sampling in (
        "quantile",
        "random",
        "sobol",
    )
    if not (sampled and problem.model.varied and problem.populations.count > 8 * _SAMPLE):
        return
    sample = problem.changed(
        cells=_SAMPLE, sampling="sobol", order=2, rogue="auto", lifting="cells"
    )
    if sample.basis.size > _SAMPLE / 2:
        return
    method = EquationFreeMethod(sample)
    fine = method.fine
    try:
        for each in recurrences(
            fine,
            fine.initial(),
            period_guess,
            lambda *_: problem.log.progress("Following a sample", None),
        ):
            if each.gap < _LOCKED:
                return
    except IrregularError as error:
        apart = len(_describe(method, error.state, error.duration).rogues)
        if apart > _SAMPLE / 2:
            raise OutOfStepError(
                f"A sample of {_SAMPLE} cells was followed in place of all "
                f"{problem.populations.count}, and "
                f"{apart} of them ended out of step with their neighbours. {error}"
            ) from None
    except ComputationError:
        return  # What else a sample does says nothing of the whole population.


def _describe(method: EquationFreeMethod, cells: Array, duration: float) -> Expansion:
    describer, fine = method.describer, method.fine
    snapshots = fine.sample(cells, np.linspace(0, duration, _SNAPSHOTS))
    return describer.fit(fine.layout, snapshots, describer.sizes(fine.layout, snapshots))


def _close(
    method: EquationFreeMethod, candidate: Recurrence, progress: Progress
) -> tuple[EquationFreeMethod, LimitCycle] | None:
    """Close a near-return of the cells, in the coarse variables that it calls for."""
    problem, cells, period = method.problem, candidate.orbit.state, candidate.orbit.period
    fitted = method.with_expansion(_describe(method, cells, period))
    stepper = fitted.stepper
    if stepper.layout.columns > _MANY_COLUMNS * problem.basis.size and candidate.gap > _LOCKED:
        return None  # Cells that are still apart pass near each other by chance.
    orbit = Orbit(stepper.restrict(cells), period)
    guide = fitted.guide
    extent = Extent.of(guide or stepper, orbit.state, period)
    coarse = Recurrence(orbit, stepper.restrict(candidate.earlier), candidate.gap, extent)
    coordinates, marker = fitted.coordinates, problem.model.marker
    costly = stepper.fine.layout.columns > _COSTLY_CELLS and guide not in (None, stepper)
    if guide is not None and costly and candidate.gap > _LOCKED:
        # Most early candidates come to nothing, which a few cells show as well as many.
        trial = close_candidate(guide, coordinates, coarse, marker, progress, guide=guide)
        if trial is None:
            return None
    found = close_candidate(
        stepper, coordinates, coarse, marker, progress, fitted.multipliers, guide
    )
    return None if found is None else (fitted, found)


def _settling_time(found: LimitCycle) -> float:
    """Whole periods in which the slowest deviation from the cycle mostly dies out."""
    if not found.spectrum.stable:
        return 0.0
    periods = min(2 / (1 - found.spectrum.radius), _MOST_SETTLING_PERIODS)
    return math.floor(periods) * found.orbit.period


def _with_residual(method: Method, cycle: LimitCycle) -> FoundCycle:
    found = FoundCycle(**vars(cycle), method=method)
    if method.coarse is None:
        return found
    state, period = found.orbit.state, found.orbit.period
    residual = attractor_residual(method.coarse, state, 0.0, period)
    # What a period leaves out builds up over those that follow, which matters only near the limit.
    settling = _settling_time(found)
    if settling and residual * settling / period > method.problem.settings.residual_tol / 10:
        residual = attractor_residual(method.coarse, state, settling, period)
    return replace(found, residual=residual)


def _would_change(method: EquationFreeMethod, found: LimitCycle) -> bool:
    period, lifted = found.orbit.period, method.stepper.lift(found.orbit.state)
    cells = method.fine.advance(lifted, _settling_time(found) + period)
    return _describe(method, cells.state, period) is not method.describer.plain


def _with_culprits(method: EquationFreeMethod, error: IrregularError) -> NoCycleError:
    expansion = _describe(method, error.state, error.duration)
    if not expansion.rogues or expansion is method.describer.plain:
        return error
    return OutOfStepError(
        f"{error} No expansion holds {verdicts.out_of_step(expansion)}; "
        "`efuq simulate --method equation-free` carries those individually."
    )
