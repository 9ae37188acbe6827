"""Projective integration that chooses its own bursts and jumps.

The jump is an Adams predictor through the slopes of the last few bursts. The burst after it gives
the corrector, and their difference is the error estimate. So each step costs one burst.
"""

from dataclasses import dataclass

import numpy as np

from efuq.coarse.projective.cells import Cells
from efuq.coarse.projective.recording import Recorder
from efuq.core.errors import ComputationError
from efuq.core.types import Array

_PIECE = 3.0  # The runs that make up a burst, in units of the fastest time.
_MOST_PIECES = 30
_SLOPES = 5
_SLOPE_SHARE = 0.1  # Of the tolerance.
_STEPS_PER_PROBE = 10
_TRIAL_BURSTS = 15  # How far projecting may fall behind plain stepping, while its jumps grow.
_MOST_GROWTH = 3.0


@dataclass(frozen=True, eq=False)
class _Burst:
    """Coarse `bundles` at `times`, the fine bundle at the end, and the jump its slope supports."""

    times: Array
    bundles: Array
    cells: Array
    reach: float

    @property
    def slope(self) -> tuple[float, Array]:
        """The last chord, and its middle."""
        first, last = self.times[-2:]
        return (first + last) / 2, (self.bundles[-1] - self.bundles[-2]) / (last - first)


class AdaptiveRun:
    """One run. It projects where that is cheaper than running the cells, and else runs them."""

    def __init__(self, cells: Cells, recorder: Recorder) -> None:
        self._cells = cells
        self._recorder = recorder
        self._piece = np.inf

    def march(self, bundle: Array, start: float, end: float) -> Array:
        """The coarse bundle at `end`."""
        cells, recorder = self._cells, self._recorder
        fine, time, stretch = cells.lift(bundle, start), start, 20.0
        while True:
            self._probe(fine, time, (end - start) / 100)
            # The first part lets a transient pass; the second shows the price of plain stepping.
            for pieces in (stretch / 2, stretch):
                stop, spent = time + pieces * self._piece, cells.cost
                if stop + (_MOST_PIECES + pieces) * self._piece >= end:
                    return cells.restrict(cells.run(fine, time, end, recorder, continued=True))
                fine, time = cells.run(fine, time, stop, recorder, continued=True), stop
            price = (cells.cost - spent) / stretch
            fine, time, paid = self._project(fine, time, cells.next_stop(time, end), price)
            stretch = 20.0 if paid else 4 * stretch

    def _probe(self, fine: Array, time: float, fallback: float) -> None:
        rate = self._cells.fastest_rate(fine[0], time)
        self._piece = max(_PIECE / rate, 1e-12 * abs(time)) if rate else fallback

    def _project(
        self, fine: Array, time: float, end: float, price: float
    ) -> tuple[Array, float, bool]:
        """Jump for as long as it pays, against the `price` of a piece of plain stepping.

        Returns the fine bundle, its time, and whether anything was saved.
        """
        cells, recorder = self._cells, self._recorder
        spent = cells.cost
        burst = self._burst(fine, time, np.inf)
        if len(due := recorder.due(burst.times[-1])):
            recorder.states.extend(cells.sample(fine[0], np.append(time, due))[0][1:])
        recorder.ran(burst.times, burst.bundles[:, 0], continued=True)
        fine, time, state = burst.cells, float(burst.times[-1]), burst.bundles[-1]
        allowance = _TRIAL_BURSTS * (cells.cost - spent)
        bend = self._error(np.diff(burst.bundles[-3:], 2, axis=0)[0], state)
        slopes, jump = [burst.slope], self._piece / np.sqrt(max(bend, 1e-12))
        credit, saved, attempts = allowance, 0.0, 0
        while credit > 0 and burst.reach > time - burst.times[0]:
            attempts, spent, before = attempts + 1, cells.cost, time
            if attempts % _STEPS_PER_PROBE == 0:
                self._probe(fine, time, self._piece)
            room = end - time - (_MOST_PIECES + 1) * self._piece
            if room < len(burst.times) * self._piece:
                break
            jump = min(jump, burst.reach, room)
            predicted = state + _integral(slopes, time, time + jump)
            trial = self._trial(predicted, time + jump, _MOST_GROWTH * jump)
            error = np.inf
            if trial is not None:
                known = [*slopes, trial.slope]
                correction = state + _integral(known, time, time + jump) - predicted
                error = self._error(correction, np.maximum(np.abs(state), np.abs(predicted)))
            factor = 0.8 * max(error, 1e-12) ** (-1 / (len(slopes) + 1))
            if trial is not None and error <= 1:
                due = recorder.due(trial.times[-1])
                recorder.states.extend([(state + _integral(known, time, at))[0] for at in due])
                recorder.ran(trial.times, trial.bundles[:, 0])
                burst, slopes, time = trial, known[-_SLOPES:], float(trial.times[-1])
                state = trial.bundles[-1] + correction
                fine = trial.cells + cells.coarse.evaluate(correction)
            jump *= min(max(factor, 0.2), _MOST_GROWTH)
            gain = price * (time - before) / self._piece - (cells.cost - spent)
            credit, saved = min(credit + gain, allowance), saved + gain
        return fine, time, saved > 0

    def _trial(self, predicted: Array, time: float, jump: float) -> _Burst | None:
        """The burst from a projected bundle, unless that lies where the cells cannot be run."""
        if not np.isfinite(predicted).all():
            return None
        try:
            return self._burst(self._cells.lift(predicted, time), time, jump)
        except ComputationError:
            return None

    def _burst(self, fine: Array, time: float, jump: float) -> _Burst:
        """Run the cells until their slope is good for `jump`, or stops improving."""
        cells = self._cells
        times, bundles, reach = [time], [cells.restrict(fine)], 0.0
        while len(times) <= _MOST_PIECES:
            times.append(times[-1] + self._piece)
            fine = cells.advance(fine, times[-2], times[-1] - times[-2])
            bundles.append(cells.restrict(fine))
            if len(times) < 4:
                continue
            # Slow motion hardly shows in a third difference. Fast transients and noise do.
            wobble = self._error(np.diff(bundles[-4:], 3, axis=0)[0], bundles[-1])
            last, reach = reach, self._piece / max(wobble, 1e-100)
            if _SLOPE_SHARE * reach >= jump or reach < 1.3 * last:
                break
        return _Burst(np.array(times), np.array(bundles), fine, max(reach, last))

    def _error(self, change: Array, bundle: Array) -> float:
        return float(np.abs(change / self._cells.tolerances(bundle)).max(initial=0.0))


def _integral(slopes: list[tuple[float, Array]], start: float, end: float) -> Array:
    """Of the polynomial through the slopes."""
    times = np.array([time for time, _ in slopes]) - start
    unit = max(np.abs(times).max(), end - start)
    powers = np.arange(1, len(times) + 1)
    moments = unit * ((end - start) / unit) ** powers / powers
    weights = np.linalg.solve(np.vander(times / unit, increasing=True).T, moments)
    return np.tensordot(weights, [slope for _, slope in slopes], 1)
