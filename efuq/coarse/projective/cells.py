"""The cells as the projective schemes see them.

A bundle is an array whose first row is a state, and whose other rows are its tangents.
"""

from itertools import pairwise

import numpy as np

from efuq.coarse.projective.recording import Recorder
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.steppers.probing import fastest_rate
from efuq.steppers.sampling import sample_in_pieces


class Cells:
    """Lifts, runs and restricts bundles, and keeps account of the cost."""

    def __init__(self, coarse: EquationFreeStepper) -> None:
        self.coarse = coarse
        self.fine = coarse.fine
        self.restrict = coarse.restrict
        self._probing = Work()
        self._simulated = 0.0

    @property
    def work(self) -> Work:
        """All fine-scale work so far."""
        return self.coarse.work + self._probing

    @property
    def cost(self) -> float:
        """Right-hand-side calls so far; or the time simulated, if the simulator hides those."""
        return self.work.rhs_calls or self._simulated

    def lift(self, bundle: Array, time: float) -> Array:
        """A fine bundle from a coarse one."""
        if len(bundle) == 1:
            return self.coarse.lift(bundle[0], time)[None]
        lifted = self.coarse.lift_with_tangents(bundle[0], bundle[1:], time)
        return np.vstack([lifted.state, lifted.tangents])

    def advance(self, cells: Array, start: float, duration: float) -> Array:
        """A fine bundle, `duration` later."""
        self._simulated += duration
        step = self.fine.advance(cells[0], duration, cells[1:] if len(cells) > 1 else None, start)
        return np.vstack([step.state, step.tangents])

    def sample(self, state: Array, times: Array) -> tuple[Array, Array]:
        """The coarse states of one run from a fine `state`, and the fine state at its end."""
        self._simulated += times[-1] - times[0]
        states = []
        for piece in sample_in_pieces(self.fine, state, times):
            states.append(self.restrict(piece))
        return np.concatenate(states), piece[-1]

    def run(
        self, cells: Array, start: float, end: float, recorder: Recorder, *, continued: bool = False
    ) -> Array:
        """Plain fine stepping of a fine bundle, with its outputs."""
        due = recorder.due(end)
        if len(due):
            times = np.unique([start, *due, end])
            states, last = self.sample(cells[0], times)
            recorder.states.extend(states[np.searchsorted(times, due)])
            later = last[None]
        else:
            later = self.advance(cells, start, end - start)
            times, states = np.array([start, end]), self.restrict(np.array([cells[0], later[0]]))
        recorder.ran(times, states, continued=continued)
        return later

    def restarted(self, cells: Array, start: float, offsets: Array, longest: float) -> Array:
        """The coarse bundles at `offsets`, from runs of at most `longest` each.

        One long run of an explicit integrator keeps fast modes alive at its tolerance, and a jump
        magnifies them. Short runs damp them to rounding error.
        """
        bundles = []
        for first, last in pairwise([0.0, *offsets]):
            pieces = min(int(np.ceil((last - first) / longest)), 20)
            for piece in range(pieces):
                length = (last - first) / pieces
                cells = self.advance(cells, start + first + piece * length, length)
            bundles.append(self.restrict(cells))
        return np.array(bundles)

    def next_stop(self, start: float, end: float) -> float:
        """When an input first switches or pulses after `start`; `end` at the latest."""
        return self.fine.next_stop(start, end)

    def fastest_rate(self, state: Array, time: float) -> float:
        """Of the cells, at a fine `state`."""
        rate, work = fastest_rate(self.fine, state, time)
        self._probing += work
        return rate

    def tolerances(self, bundle: Array) -> Array:
        """The error allowed in each entry of a coarse bundle."""
        coarse = self.coarse
        largest = np.abs(bundle / coarse.sizes).max(axis=1, keepdims=True, initial=0.0)
        allowed = np.maximum(coarse.rtol * largest * coarse.sizes, np.finfo(float).tiny)
        allowed[0] = coarse.atol + coarse.rtol * coarse.layout.magnitudes(bundle[0])
        return allowed
