"""Find a problem's cycle by one method, choosing the coarse variables on the way."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from efuq.coarse import verdicts
from efuq.coarse.describer import Describer, Freedom, Snapshots
from efuq.coarse.edges import resolves_edge, with_edge_resolved
from efuq.coarse.expansion import Expansion
from efuq.core.errors import ComputationError, NoCycleError
from efuq.core.types import Array, Complexes
from efuq.drivers.cycle_start import LOCKED, CellOrbit, sample_orbit, with_totals
from efuq.drivers.resolution import (
    TIGHTNESS,
    Accuracy,
    attractor_residual,
    cycle_accuracy,
    watch,
)
from efuq.dynamics.floquet import Spectrum
from efuq.dynamics.limit_cycle import (
    LimitCycle,
    close_candidate,
    find_cycle,
    near_returns,
    worth_closing,
)
from efuq.dynamics.orbit import Extent
from efuq.dynamics.transient import (
    IrregularError,
    OutOfStepError,
    Recurrence,
    SettledError,
)
from efuq.problem.methods import CoarseMethod, Method
from efuq.problem.methods.base import coordinates_of

_PROBES = 17
_MANY_ROGUES = 12
_GAIN = 0.8  # A finer division must leave less than this share of the error.
_FIT_TO_LEARN = 10 * LOCKED
_WORTH_CLOSING = 0.85  # Again, in this share of the variables.
_MOST_SETTLING_PERIODS = 30
_MOST_HALVINGS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundCycle(LimitCycle):
    """A cycle in the variables of `method`, and their `accuracy` if they are coarse ones."""

    method: Method
    accuracy: Accuracy | None = None

    @property
    def residual(self) -> float | None:
        return None if self.accuracy is None else self.accuracy.residual


class KnownBands(Protocol):
    """What is known of the cells' multipliers."""

    @property
    def edge(self) -> Array | None:
        """The modulus of each cell's leading own one, if those decide the stability."""

    def excess(self, coarse: Spectrum) -> float:
        """How far these lie from them, in multiples of what is aimed for."""

    def strays(self, own: Complexes) -> np.ndarray:
        """Marks the rows of multipliers of which one lies too far from them."""


def search_cycle(
    method: Method,
    period_guess: float | None = None,
    near: CellOrbit | None = None,
    bands: KnownBands | None = None,
) -> FoundCycle:
    """The cycle that the initial state leads to. `near` is that of some cells, if it is known.

    `bands` are those cells' multipliers, which a coarse method then resolves too.
    Where the rates repeat only later, the cycle is one of the problem `from_onset`.
    """
    if onset := method.problem.forcing.onset:
        try:
            return search_cycle(type(method)(method.problem.from_onset), period_guess, near, bands)
        except SettledError as error:
            raise SettledError(onset + error.time, error.state) from None
    if method.coarse is not None:
        return _CoarseSearch(method.coarse, period_guess, near, bands).run()
    cells, stepper = method.problem.populations.ensemble, method.stepper
    if near := near or sample_orbit(method.problem, cells, period_guess):
        start = with_totals(near.state_of(cells, stepper.layout), stepper, method.coordinates)
        with suppress(SettledError):
            return FoundCycle(
                **vars(_by_transient(method, start, near.orbit.period)), method=method
            )
    return FoundCycle(**vars(_by_transient(method, stepper.initial(), period_guess)), method=method)


def _by_transient(method: Method, start: Array, period_guess: float | None) -> LimitCycle:
    return find_cycle(
        method.stepper,
        method.coordinates,
        start,
        period_guess=period_guess,
        marker=method.problem.model.marker,
        progress=_Progress(method),
        stability=method.multipliers,
        forcing=method.problem.forcing_period,
    )


@dataclass(frozen=True)
class _Progress:
    method: Method

    def __call__(self, task: str, fraction: float | None) -> None:
        self.method.problem.log.progress(f"{task} ({self.method.name})", fraction)


class _CoarseSearch:
    """The cells run the transient and choose the variables, so no rogue is smoothed away unseen.

    A method with equations of its own does without them where its first variables will do.
    """

    def __init__(
        self,
        method: CoarseMethod,
        period_guess: float | None,
        near: CellOrbit | None,
        bands: KnownBands | None,
    ) -> None:
        self._method, self._problem = method, method.problem
        self._guess, self._near, self._bands = period_guess, near, bands
        self._edge = None if bands is None else bands.edge
        self._tolerance = method.problem.settings.residual_tol

    def run(self) -> FoundCycle:
        method = self._method
        method.check()
        if method.lifting is None and not method.adapts:
            return self._from_own_equations()
        if method.learns and self._problem.simulator is None:
            # Only for its prompt verdict on cells that do not lock: its states go by the germs.
            sample_orbit(self._problem, method.cells, self._guess)
        cells = method.describer.population
        self._near = self._near or sample_orbit(self._problem, cells, self._guess)
        if method.lifting is None and self._near is not None and self._looks_smooth(self._near):
            with suppress(ComputationError):
                found = self._from_own_equations()
                if found.accuracy is not None and not found.accuracy.needs_more:
                    return found
        if self._near is not None:
            with suppress(SettledError):
                return self._from_cells(self._near)
        return self._from_cells(None)

    def _looks_smooth(self, near: CellOrbit) -> bool:
        settings = replace(self._problem.settings, rogue="none", restriction="least-squares")
        describer = Describer(self._problem.basis, near.cells, settings, Freedom())
        if near.cells.size <= 2 * self._problem.basis.size:
            return True  # Too few to tell.
        if self._edge is not None and not resolves_edge(describer.plain, self._edge):
            return False
        seen = watch(near.stepper, near.orbit.state, np.array([0, near.orbit.period]))
        return describer.holds(describer.plain, seen)

    def _from_own_equations(self) -> FoundCycle:
        method, near = self._method, self._near
        if near is None:
            return self._assessed(
                method, _by_transient(method, method.stepper.initial(), self._guess)
            )
        cells = method.on_cells()
        start = cells.restrict(near.state_of(method.checking_cells, cells.fine.layout))
        start = with_totals(start, method.stepper, method.coordinates)
        return self._assessed(method, _by_transient(method, start, near.orbit.period))

    def _from_cells(self, near: CellOrbit | None) -> FoundCycle:
        candidates = self._candidates(near)
        while True:
            try:
                candidate = next(candidates)
            except IrregularError as error:
                raise self._with_culprits(error) from None
            # Coordinates learned from cells that still drift would close a cycle that they lack.
            if self._method.learns and candidate.gap > _FIT_TO_LEARN:
                continue
            found = self._closed(candidate)
            if found is None:
                continue
            if self._method.learns:
                return found
            fitted = found.method.coarse
            assert fitted is not None
            if not fitted.is_as_asked and candidate.gap:
                # Cells that were still ringing in the transient may need more than on the cycle.
                orbit = found.orbit.through(fitted.on_cells().lift(found.orbit.state))
                needed = self._fit(self._watch(orbit.state, orbit.period), None, 1.0)
                if fitted.is_parted or needed.columns < _WORTH_CLOSING * fitted.expansion.columns:
                    settled = Recurrence(orbit, orbit.state, 0.0, candidate.extent)
                    found = self._closed(settled) or found
            # Cells that slowly part show only later, and may change the variables or end the cycle.
            if (found.residual or 0.0) <= self._tolerance or not self._would_change(found):
                return found

    def _candidates(self, near: CellOrbit | None) -> Iterator[Recurrence]:
        fine, cells = self._method.fine, self._method.describer.population
        start, guess = fine.initial(), self._guess
        if near is not None:
            start, guess = near.state_of(cells, fine.layout), near.orbit.period
            start = with_totals(start, fine, coordinates_of(self._problem, fine.layout))
            if near.closed and near.cells is cells:
                yield Recurrence(near.orbit, start, 0.0, Extent.of(fine, start, guess))
        forcing, progress = self._problem.forcing_period, _Progress(self._method)
        yield from worth_closing(fine, near_returns(fine, start, guess, forcing, progress))

    def _closed(self, candidate: Recurrence) -> FoundCycle | None:
        """Close a near-return of the cells, in the variables that it calls for."""
        method = self._method
        best: FoundCycle | None = None
        seen = self._watch(candidate.orbit.state, candidate.orbit.period)
        tried = None
        for tightness in TIGHTNESS if method.adapts and not method.learns else TIGHTNESS[:1]:
            order = None if best is None else best.method.order
            expansion = self._without_strays(best) or self._fit(seen, order, tightness)
            if expansion.columns == tried:
                continue
            tried = expansion.columns
            if len(expansion.rogues) > _MANY_ROGUES and candidate.gap > LOCKED:
                return None  # Cells that are still apart pass near each other by chance.
            found = self._close_in(method.with_expansion(expansion), candidate)
            if found is None and candidate.gap > LOCKED:
                return best
            if found is not None and found.accuracy is not None:
                before = best.accuracy.excess if best and best.accuracy else np.inf
                best = found if found.accuracy.excess < max(_GAIN * before, 1) else best
                if not found.accuracy.needs_more or found.accuracy.excess > _GAIN * before:
                    break
        return None if best is None else self._within_bands(best, candidate)

    def _within_bands(self, found: FoundCycle, candidate: Recurrence) -> FoundCycle:
        """Finer elements for as long as they bring its multipliers nearer to the cells' bands.

        An element's highest polynomial has a false multiplier, however well the states are held.
        """
        for _ in range(_MOST_HALVINGS):
            coarse, accuracy = found.method.coarse, found.accuracy
            if coarse is None or accuracy is None or self._bands is None or not coarse.adapts:
                break
            excess = self._bands.excess(found.spectrum)
            if excess <= 1 or coarse.learns or len(coarse.cells.germs) != 1:
                break
            every = np.arange(len(coarse.expansion.partition.elements))
            finer = self._without_strays(found) or _halved(coarse, every)
            better = finer and self._close_in(self._method.with_expansion(finer), candidate)
            if not better or self._bands.excess(better.spectrum) > _GAIN * excess:
                break
            found = better
        return found

    def _without_strays(self, found: FoundCycle | None) -> Expansion | None:
        """Its variables with those elements halved whose own multipliers miss the cells' bands."""
        coarse = None if found is None else found.method.coarse
        if found is None or coarse is None or self._bands is None or coarse.draws_cells:
            return None
        expansion, own = coarse.expansion, found.spectrum.own
        if len(own) != len(expansion.partition.elements) or len(coarse.cells.germs) != 1:
            return None
        return _halved(coarse, np.flatnonzero(self._bands.strays(own)))

    def _fit(self, seen: Snapshots, order: int | None, tightness: float) -> Expansion:
        describer = self._method.describer
        expansion = describer.fit(seen, order=order, tightness=tightness)
        if self._edge is None or self._near is None:
            return expansion
        edge = self._near.values_in(describer.population, self._edge)
        return with_edge_resolved(describer, expansion, edge)

    def _close_in(self, fitted: CoarseMethod, candidate: Recurrence) -> FoundCycle | None:
        stepper, restrict = fitted.stepper, fitted.on_cells().restrict
        guide = fitted.guide if fitted.expansion.is_whole else None  # Else plain runs cost less.
        orbit = candidate.orbit.through(restrict(candidate.orbit.state))
        try:
            extent = Extent.of(guide or stepper, orbit.state, orbit.period)
        except ComputationError:
            return None
        coarse = replace(candidate, orbit=orbit, earlier=restrict(candidate.earlier), extent=extent)
        cycle = close_candidate(
            stepper,
            fitted.coordinates,
            coarse,
            self._problem.model.marker,
            _Progress(fitted),
            fitted.multipliers,
            guide,
        )
        return None if cycle is None else self._assessed(fitted, cycle)

    def _assessed(self, method: CoarseMethod, cycle: LimitCycle) -> FoundCycle:
        state, period = cycle.orbit.state, cycle.orbit.period
        accuracy = cycle_accuracy(method, state, period)
        # What a period leaves out builds up over those that follow, which matters near the limit.
        settling = _settling_time(cycle)
        if settling and accuracy.residual * settling / period > self._tolerance:
            residual = attractor_residual(method, state, settling, period)
            accuracy = replace(accuracy, residual=residual)
        # A grid in several names has corners that no drawn cell reaches, and so wider bands.
        alike = method.draws_cells or len(method.cells.germs) == 1
        if alike and self._bands is not None and (excess := self._bands.excess(cycle.spectrum)) > 1:
            accuracy = replace(accuracy, excess=max(accuracy.excess, excess), needs_more=True)
        return FoundCycle(**vars(cycle), method=method, accuracy=accuracy)

    def _watch(self, cells: Array, duration: float) -> Snapshots:
        return watch(self._method.fine, cells, np.linspace(0, duration, _PROBES))

    def _would_change(self, found: FoundCycle) -> bool:
        method, period = found.method.coarse, found.orbit.period
        assert method is not None
        lifted = method.on_cells().lift(found.orbit.state)
        cells = method.fine.advance(lifted, _settling_time(found) + period).state
        later = method.describer.fit(self._watch(cells, period))
        same = later.is_whole and method.expansion.is_whole and later.basis.order == method.order
        return not same and later is not method.describer.plain

    def _with_culprits(self, error: IrregularError) -> NoCycleError:
        if self._method.lifting is None:
            return error
        expansion = self._method.describer.fit(self._watch(error.state, 10 * error.oscillation))
        if not self._method.with_expansion(expansion).is_parted or not expansion.rogues:
            return error
        return OutOfStepError(
            f"{error} No expansion holds {verdicts.out_of_step(expansion)}; "
            "`efuq simulate --method equation-free` carries those individually.",
            error.oscillation,
        )


def _halved(method: CoarseMethod, numbers: np.ndarray) -> Expansion | None:
    """Its variables with these elements halved, or None if none of them can be."""
    expansion = method.expansion
    finer, curve = expansion, method.cells.germs ** (expansion.basis.order + 1)
    for number in numbers:
        once = iter([int(expansion.partition.elements[number][0])])
        finer = method.describer.refined(finer, curve, lambda _, once=once: next(once, None))  # type: ignore[misc]
    return None if finer is expansion else finer


def _settling_time(found: LimitCycle) -> float:
    """Whole periods in which the slowest deviation from the cycle mostly dies out."""
    if not found.spectrum.stable:
        return 0.0
    periods = min(2 / (1 - found.spectrum.radius), _MOST_SETTLING_PERIODS)
    return math.floor(periods) * found.orbit.period
