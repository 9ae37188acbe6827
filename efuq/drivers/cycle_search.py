"""Find a problem's cycle by one method, choosing the coarse variables on the way."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from efuq.coarse import verdicts
from efuq.coarse.expansion import Expansion
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.errors import ComputationError, NoCycleError
from efuq.core.options import Method, Progress
from efuq.core.types import Array
from efuq.drivers.resolution import attractor_residual
from efuq.dynamics.floquet import floquet_spectrum, guided_spectrum
from efuq.dynamics.limit_cycle import LimitCycle, close_candidate, find_cycle, worth_closing
from efuq.dynamics.orbit import Extent, Orbit
from efuq.dynamics.spectrum import ensemble_spectrum
from efuq.dynamics.transient import IrregularError, OutOfStepError, Recurrence, recurrences
from efuq.population.cells import Population
from efuq.problem import Problem
from efuq.steppers.protocol import TimeStepper
from modelspec.distributions.measure import Measure

_SNAPSHOTS = 17
_SAMPLE = 32
_COSTLY_CELLS = 2000
_MOST_GUIDED_TERMS = 15
_MANY_COLUMNS = 4
_LOCKED = 1e-4  # The gap, as a share of the amplitude, at which cells plainly repeat.
_MOST_SETTLING_PERIODS = 30


def search_cycle(problem: Problem, method: Method, period_guess: float | None = None) -> LimitCycle:
    """The cycle that the initial state leads to, with the stepper that it belongs to."""

    def progress(task: str, fraction: float | None) -> None:
        problem.progress(f"{task} ({method})", fraction)

    if method == "equation-free":
        return _coarse_cycle(problem, period_guess, progress)
    stepper = problem.stepper(method)
    found = find_cycle(
        stepper,
        problem.coordinates(stepper.layout),
        stepper.initial(),
        period_guess=period_guess,
        marker=problem.model.marker,
        progress=progress,
        stability=ensemble_spectrum if method == "ensemble" else floquet_spectrum,
        when_slow=partial(_try_a_sample, problem, period_guess) if method == "ensemble" else None,
    )
    return found if method == "ensemble" else _with_residual(problem, found)


def _coarse_cycle(problem: Problem, period_guess: float | None, progress: Progress) -> LimitCycle:
    """The cells themselves run the transient, so no rogue is smoothed away before it shows."""
    fine = problem.equation_free_stepper().fine
    when_slow = partial(_try_a_sample, problem, period_guess)
    returns = recurrences(fine, fine.initial(), period_guess, progress, when_slow)
    candidates = worth_closing(fine, returns)
    while True:
        try:
            candidate = next(candidates)
        except IrregularError as error:
            raise _with_culprits(problem, fine, error) from None
        found = _close(problem, fine, candidate, progress)
        if found is None:
            continue
        assert isinstance(found.stepper, EquationFreeStepper)
        if found.stepper.expansion is not problem.describer.plain:
            # A cell that was still ringing in the transient is no rogue on the cycle itself.
            orbit = Orbit(found.stepper.lift(found.orbit.state), found.orbit.period)
            settled = Recurrence(orbit, orbit.state, 0.0, candidate.extent)
            found = _close(problem, fine, settled, progress) or found
        found = _with_residual(problem, found)
        # Cells that slowly part show only later, and may change the description or end the cycle.
        if found.residual <= problem.settings.residual_tol or not _would_change(problem, found):
            return found


def _try_a_sample(problem: Problem, period_guess: float | None) -> None:
    """Raise `NoCycleError` if a few cells of a large population, on their own, fall apart.

    Telling that takes thousands of oscillations, which would be slow with all the cells.
    """
    sampled = problem.table is None and problem.sampling in ("quantile", "random", "sobol")
    if not (sampled and problem.model.varied and problem.cells > 8 * _SAMPLE):
        return
    sample = problem.changed(
        cells=_SAMPLE, sampling="sobol", order=2, rogue="auto", lifting="cells"
    )
    if sample.basis.size > _SAMPLE / 2:
        return
    fine = sample.stepper("ensemble")
    try:
        for each in recurrences(
            fine,
            fine.initial(),
            period_guess,
            lambda *_: problem.progress("Following a sample", None),
        ):
            if each.gap < _LOCKED:
                return
    except IrregularError as error:
        apart = len(_describe(sample, fine, error.state, error.duration).rogues)
        if apart > _SAMPLE / 2:
            raise OutOfStepError(
                f"A sample of {_SAMPLE} cells was followed in place of all {problem.cells}, and "
                f"{apart} of them ended out of step with their neighbours. {error}"
            ) from None
    except ComputationError:
        return  # What else a sample does says nothing of the whole population.


def _describe(problem: Problem, fine: TimeStepper, cells: Array, duration: float) -> Expansion:
    snapshots = fine.sample(cells, np.linspace(0, duration, _SNAPSHOTS))
    describer = problem.describer
    return describer.fit(fine.layout, snapshots, describer.sizes(fine.layout, snapshots))


def _close(
    problem: Problem, fine: TimeStepper, candidate: Recurrence, progress: Progress
) -> LimitCycle | None:
    """Close a near-return of the cells, in the coarse variables that it calls for."""
    cells, period = candidate.orbit.state, candidate.orbit.period
    stepper = problem.equation_free_stepper(_describe(problem, fine, cells, period), fine)
    if stepper.layout.columns > _MANY_COLUMNS * problem.basis.size and candidate.gap > _LOCKED:
        return None  # Cells that are still apart pass near each other by chance.
    orbit = Orbit(stepper.restrict(cells), period)
    guide = guide_for(problem, stepper)
    extent = Extent.of(guide or stepper, orbit.state, period)
    coarse = Recurrence(orbit, stepper.restrict(candidate.earlier), candidate.gap, extent)
    coordinates, marker = problem.coordinates(stepper.layout), problem.model.marker
    costly = stepper.fine.layout.columns > _COSTLY_CELLS and guide not in (None, stepper)
    if guide is not None and costly and candidate.gap > _LOCKED:
        # Most early candidates come to nothing, which a few cells show as well as many.
        trial = close_candidate(guide, coordinates, coarse, marker, progress, guide=guide)
        if trial is None:
            return None
    stability = floquet_spectrum if guide in (None, stepper) else partial(guided_spectrum, guide)
    return close_candidate(stepper, coordinates, coarse, marker, progress, stability, guide)


def guide_for(problem: Problem, stepper: EquationFreeStepper) -> TimeStepper | None:
    """The same expansion over a few Gauss cells, whose whole matrix costs less than one tangent."""
    few = problem.simulator is None and stepper.expansion.is_whole and problem.table is None
    if not few or problem.basis.size > _MOST_GUIDED_TERMS:
        return None
    if problem.lifted.size <= 2 * problem.quadrature.size:
        return stepper if problem.lifted.size <= _SAMPLE else None
    cells, expansion = problem.quadrature, problem.projection
    if len(problem.basis.distributions) == 1:
        cells = Population.at(problem.model, *gauss_rule_of_cells(problem))
        expansion = Expansion.chaos(problem.basis, cells.germs, cells.weights)
    return EquationFreeStepper(problem.fine_stepper(cells), expansion)


def gauss_rule_of_cells(problem: Problem) -> tuple[Array, Array]:
    """Germs and weights that stand for the lifted cells, in which one name varies.

    Unlike the distribution's own rule, it has no node beyond the outermost cell.
    """
    measure = Measure(problem.lifted.germs[0], problem.lifted.weights)
    nodes, weights = measure.recurrence(max(2 * problem.basis.order + 1, 7)).gauss_rule()
    return measure.mean + measure.sd * nodes[None], weights


def _settling_time(found: LimitCycle) -> float:
    """Whole periods in which the slowest deviation from the cycle mostly dies out."""
    if not found.spectrum.stable:
        return 0.0
    periods = min(2 / (1 - found.spectrum.radius), _MOST_SETTLING_PERIODS)
    return math.floor(periods) * found.orbit.period


def _with_residual(problem: Problem, found: LimitCycle) -> LimitCycle:
    state, period = found.orbit.state, found.orbit.period
    residual = attractor_residual(problem, found.stepper, state, 0.0, period)
    # What a period leaves out builds up over those that follow, which matters only near the limit.
    settling = _settling_time(found)
    if settling and residual * settling / period > problem.settings.residual_tol / 10:
        residual = attractor_residual(problem, found.stepper, state, settling, period)
    return replace(found, residual=residual)


def _would_change(problem: Problem, found: LimitCycle) -> bool:
    stepper = found.stepper
    assert isinstance(stepper, EquationFreeStepper)
    period = found.orbit.period
    cells = stepper.fine.advance(stepper.lift(found.orbit.state), _settling_time(found) + period)
    return _describe(problem, stepper.fine, cells.state, period) is not problem.describer.plain


def _with_culprits(problem: Problem, fine: TimeStepper, error: IrregularError) -> NoCycleError:
    expansion = _describe(problem, fine, error.state, error.duration)
    if not expansion.rogues or expansion is problem.describer.plain:
        return error
    return OutOfStepError(
        f"{error} No expansion holds {verdicts.out_of_step(expansion)}; "
        "`efuq simulate --method equation-free` carries those individually."
    )
