"""Each species' own size and absolute tolerance, from a short and rough run of a few cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codegen.runtime.ensemble import Ensemble
from efuq.core.errors import ComputationError
from efuq.core.tolerances import ATOL_SHARE
from efuq.core.types import Array
from efuq.integration.inputs.switching import Switching
from efuq.integration.integrator import Integrator
from modelspec.errors import InputError

_TROUGH_SHARE = 1e-8  # For the tolerance, of a low level that a species holds or comes back from.
_SMALLEST, _LARGEST = 1e-250, 1e250

_RTOL = 1e-4
# The pilot's own absolute tolerance, as a share of the size: for a species that has just appeared,
# and for one whose fall it has to follow.
_FIRST_SHARE, _DEEP_SHARE = 1e-7, 1e-24
_GROWTH = 4.0  # Of the time, from one window to the next.
_MOST_WINDOWS, _MOST_REPEATS = 40, 4
_ENOUGH_STEPS, _MOST_STEPS = 40, 1500
_SNAPSHOTS = 256
# Relative moves, so small that only rounding bends the slope. Their spacing is uneven, or the
# rounding errors could lie on a line.
_NUDGES = 1e-11 * (np.arange(1, 65) + 0.4 * np.sin(np.arange(64) ** 2))
_FEW_NUDGES = 8


@dataclass(frozen=True, eq=False)
class Sizes:
    """For the species, then the shared ones: how large each gets, and its absolute tolerance.

    Those that are `guessed` stayed at zero, and have the size of the others.
    """

    reach: Array
    atol: Array
    guessed: NDArray[np.bool_]

    @classmethod
    def of(cls, reach: Array, atol: Array | None = None) -> Sizes:
        """As powers of ten, on which the last digits of a pilot run have no bearing."""
        guessed = ~(reach > 0)
        known = np.sort(reach[~guessed])
        guess = min(known[(len(known) - 1) // 2], 1.0) if len(known) else 1.0
        reach = np.where(guessed, guess, reach)
        atol = ATOL_SHARE * reach if atol is None else np.where(guessed, ATOL_SHARE * guess, atol)
        return cls(_rounded(reach), _rounded(atol), guessed)

    def or_else(self, other: Sizes) -> Sizes:
        """With the other's in place of guesses."""
        return Sizes(
            np.where(self.guessed, other.reach, self.reach),
            np.where(self.guessed, other.atol, self.atol),
            self.guessed & other.guessed,
        )


def _rounded(values: Array) -> Array:
    return np.asarray(10.0 ** np.round(np.log10(np.clip(values, _SMALLEST, _LARGEST))))


def pilot_sizes(
    system: Ensemble, initial: Array, switching: Switching | None, until: float | None
) -> Sizes:
    """Those of these cells, on a run to `until` or until it shows nothing new."""
    pilot = _Pilot(system, initial, switching)
    with np.errstate(all="ignore"):
        pilot.run(until)
        return pilot.sizes(until)


class _Pilot:
    """Runs in windows that grow longer, each under tolerances from what it has seen so far."""

    def __init__(self, system: Ensemble, initial: Array, switching: Switching | None) -> None:
        self._system = system
        self._integrator = Integrator(system, rtol=_RTOL, switching=switching, threads=1)
        self._initial = initial
        self._times, self._states = np.zeros(1), initial[None]
        self._peaks = [self._largest(initial)]  # By the end of each window.
        self._changes = [np.zeros_like(self._peaks[0])]  # Likewise, from the initial state.
        self._noise = np.zeros_like(self._peaks[0])
        self._steps = 0

    def run(self, until: float | None) -> None:
        """A failure ends it quietly: the real run will meet and explain it, if it gets there."""
        end = self._first_window(until)
        for _ in range(_MOST_WINDOWS):
            before, lowest = self._steps, self._largest(self._states[-1])
            end = self._advance(end)
            if self._times[-1] != end or end == until or self._steps >= _MOST_STEPS:
                return
            peak, last = self._peaks[-1], self._largest(self._states[-1])
            waiting = until is not None and not peak.all()
            if not waiting and np.all(self._changes[-1] <= 2 * self._changes[-2] + self._noise):
                falling = (last < 1e-3 * peak) & (last < lowest / 2) & (last > self._resolved)
                busy = self._steps - before >= _ENOUGH_STEPS
                if not falling.any() and (busy or (until is None and self._is_at_rest())):
                    return
            end = min(_GROWTH * end, until or np.inf)

    def sizes(self, until: float | None) -> Sizes:
        """What the run has shown."""
        peaks, changes = np.array(self._peaks), np.array(self._changes)
        # An error in a seed grows with it, so the size that counts is that before it takes off.
        ratios = np.where(changes[:-1] > 0, changes[1:] / changes[:-1], np.inf)
        takes_off = ratios[1:] > 3 * np.maximum(ratios[:-1], _GROWTH)
        seeds = np.where(takes_off, peaks[1:-1], np.inf).min(axis=0, initial=np.inf)
        seeds = np.minimum(np.where(seeds > 0, seeds, np.inf), peaks[-1])
        reach = peaks[-1]
        if len(peaks) > 2 and self._times[-1] != until:
            # What grows for ever has the size of its early days, or the run's length would decide.
            early = np.where(peaks[2:] > 0, peaks[2:], np.inf)[2:].min(axis=0, initial=np.inf)
            endless = (peaks[-1] > 2 * peaks[-2]) & (self._steps < _MOST_STEPS)
            seeds = np.where(endless, np.minimum(seeds, early), seeds)
            reach = np.where(peaks[-1] > 2 * peaks[-2], seeds, reach)
        atol = np.minimum(ATOL_SHARE * seeds, _TROUGH_SHARE * self._troughs(until is not None))
        return Sizes.of(np.maximum(reach, self._noise / ATOL_SHARE), np.maximum(atol, self._noise))

    def _by_species(self, values: Array) -> Array:
        """The largest over the cells, along the last axis."""
        count, cells = len(self._system.kernels.species), self._system.cells
        rows = values[..., : count * cells].reshape(*values.shape[:-1], count, cells)
        return np.concatenate([rows.max(axis=-1), values[..., count * cells :]], axis=-1)

    def _largest(self, states: Array) -> Array:
        return self._by_species(np.abs(np.atleast_2d(states)).max(axis=0))

    def _by_entry(self, values: Array) -> Array:
        count = len(self._system.kernels.species)
        return np.append(np.repeat(values[:count], self._system.cells), values[count:])

    @property
    def _resolved(self) -> Array:
        return np.asarray(1e3 * (_DEEP_SHARE * self._peaks[-1] + self._noise))

    def _decay_rates(self, time: float, state: Array) -> Array:
        """The Jacobian's diagonal, by species."""
        arrow, shared = self._system.arrow(time, state), len(self._system.kernels.shared)
        own = np.abs(np.einsum("cii->ci", arrow.blocks)).max(axis=0)
        rates = np.append(own, np.abs(np.diag(arrow.corner)[:shared]))
        return np.where(np.isfinite(rates), rates, 0.0)

    def _first_window(self, until: float | None) -> float:
        """A fraction of the shortest time in which anything happens."""
        speeds = self._largest(self._integrator.slope(0.0, self._initial)) / self._peaks[0]
        decay = self._decay_rates(0.0, self._initial).max(initial=0.0)
        # A tiny initial value may just stand for zero.
        speed = min(speeds[np.isfinite(speeds)].max(initial=0.0), 1e6 * decay or np.inf)
        longest = np.inf if until is None else until / _GROWTH**3
        first = min(0.25 / max(decay, speed), longest) if decay or speed else longest
        return float(first) if first < np.inf else 1e-9

    def _advance(self, end: float) -> float:
        """Take a window, and return the end that it aimed at."""
        for _ in range(_MOST_REPEATS):
            if self._window(end) or self._peaks[-1].all():
                break
            # A species that was left free may have run away.
            end = self._times[-1] + (end - self._times[-1]) / _GROWTH**4
        return end

    def _window(self, end: float) -> bool:
        """Run towards `end`, again if the tolerances did not fit. False if every run failed."""
        start, state, known = self._times[-1], self._states[-1], self._peaks[-1]
        # A species that has not yet appeared is left free, to learn its order of magnitude.
        atol = np.where(known > 0, _DEEP_SHARE * known + self._noise, _LARGEST)
        found = None
        for _ in range(_MOST_REPEATS):
            try:
                times, states = self._attempt(state, start, end, atol)
            except (ComputationError, InputError):
                if found is not None or np.all(atol >= ATOL_SHARE * known):
                    break
                atol = np.maximum(atol, ATOL_SHARE * known)
                continue
            peak = np.maximum(known, self._largest(states))
            # A rate that is nothing but rounding error is often exactly zero, so look harder.
            doubtful = times[-1] < end or np.any((known == 0) & ((peak > 0) | (start == 0)))
            noise = self._rounding(times, states, _NUDGES[: None if doubtful else _FEW_NUDGES])
            noise = np.maximum(self._noise, noise)
            found = times, states, peak, noise
            unfit = (peak > 0) & (atol > 1e-3 * peak + 10 * noise)
            hampered = times[-1] < end and np.any(noise > 1e3 * atol)
            if not (unfit.any() or hampered):
                break
            atol = np.maximum(np.where(unfit, _FIRST_SHARE * peak, atol), noise)
        if found is None:
            return False
        times, states, peak, self._noise = found
        self._times = np.append(self._times, times[1:])
        self._states = np.vstack([self._states, states[1:]])
        self._peaks.append(peak)
        self._changes.append(np.maximum(self._changes[-1], self._largest(states - self._initial)))
        return True

    def _attempt(self, state: Array, start: float, end: float, atol: Array) -> tuple[Array, Array]:
        self._integrator.atol = self._by_entry(np.clip(atol, _SMALLEST, _LARGEST))
        run = self._integrator.run(
            state, start, end, snapshots=_SNAPSHOTS, most_attempts=_MOST_STEPS // 2
        )
        self._steps += run.work.steps
        inner = run.snapshot_times < run.time
        times = np.concatenate([[start], run.snapshot_times[inner], [run.time]])
        return times, np.vstack([state, run.snapshots[inner], run.state])

    def _rounding(self, times: Array, states: Array, nudges: Array) -> Array:
        """The error that rounding in its rate gives a species, where that is not negligible."""
        time, state = times[-1], states[-1]
        signs = np.cos(np.arange(len(state)))
        slopes = np.array(
            [self._integrator.slope(time * (1 - x), state * (1 + x * signs)) for x in nudges]
        )
        bends = np.diff(np.diff(slopes, axis=0) / np.diff(nudges)[:, None], axis=0) * nudges[0]
        # A jump in the rate spoils two of them.
        noise = self._by_species(np.nan_to_num(np.sort(np.abs(bends), axis=0)[-3], posinf=0.0))
        speed = self._largest(np.diff(states, axis=0) / np.diff(times)[:, None])
        lasting = np.where(speed > 0, self._largest(states - states[0]) / speed, time - times[0])
        error, negligible = 10 * noise * lasting, ATOL_SHARE * self._largest(states)
        if np.any(error > negligible):
            error = np.fmin(error, 10 * noise / self._decay_rates(time, state))
        return np.where(error > negligible, error, 0.0)

    def _is_at_rest(self) -> bool:
        """Whether nothing has moved for much longer than it took to get there."""
        recent = self._states[self._times >= self._times[-1] / _GROWTH**3]
        swing = self._by_species(np.ptp(recent, axis=0))
        return len(self._peaks) > 8 and bool(np.all(swing <= 10 * _RTOL * self._peaks[-1]))

    def _troughs(self, ends: bool) -> Array:
        """The lowest level that each species falls to, and then holds or comes back from.

        In a run that `ends`, the last level counts as well.
        """
        floor = self._by_entry(self._resolved)
        values = self._states * np.sign(self._states.sum(axis=0))
        levels = np.maximum(values, floor)
        fallen = levels < np.maximum.accumulate(levels) / 2
        returns = np.maximum.accumulate(levels[::-1])[::-1] > 2 * levels
        recent = levels[self._times >= self._times[-1] / _GROWTH]
        returns[-1] = ends | ((len(recent) > 1) & (recent.max(axis=0) < 2 * recent.min(axis=0)))
        returns[-1] &= levels[-1] > floor
        counts = fallen & returns & np.all(values > -floor, axis=0)
        return -self._by_species(-np.where(counts, levels, np.inf).min(axis=0))
