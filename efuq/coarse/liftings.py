"""Liftings other than evaluating the expansion."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.steppers.probing import fastest_rate, sizes
from efuq.steppers.protocol import Step, TimeStepper

_BURST = 2.0  # In units of the fastest time.
# Fixed, so that the lifting is a smooth function of the coefficients, as Newton's method needs.
_ROUNDS = 10


class ConstrainedStepper(EquationFreeStepper):
    """Lifts onto the slow manifold, by the constrained runs of Gear, Kaper, Kevrekidis and Zagaris.

    Each round runs the cells for two short bursts, extrapolates back to the start, and resets the
    coefficients. That damps the fast part of what the expansion leaves out. Where the rounds
    do not converge it raises or, if it can `warn`, lifts plainly.
    """

    lifts_plainly = False

    def __init__(
        self, fine: TimeStepper, expansion: Expansion, warn: Callable[[str], None] | None = None
    ) -> None:
        super().__init__(fine, expansion)
        self._warn = warn
        self._probing = Work()

    @property
    def work(self) -> Work:
        return self.fine.work + self._probing

    @cached_property
    def burst(self) -> float:
        """The length of a burst, from the fastest rate at the initial state."""
        rate, self._probing = fastest_rate(self.fine, self.fine.initial(), 0.0)
        return _BURST / rate if rate else 0.0

    def lift(self, states: Array, time: float = 0.0) -> Array:
        flat = states.reshape(-1, self.layout.size)
        lifted = np.array([self._relaxed(state[None], time)[0] for state in flat])
        return lifted.reshape(*states.shape[:-1], self.fine.layout.size)

    def lift_with_tangents(self, state: Array, tangents: Array, time: float = 0.0) -> Step:
        lifted = self._relaxed(np.vstack([state, tangents]), time)
        return Step(lifted[0], lifted[1:])

    def _relaxed(self, coarse: Array, time: float) -> Array:
        """Rows are a state and then its tangents."""
        cells = self.evaluate(coarse)
        scale, changes = sizes(self.fine, cells[0]), []
        for _ in range(_ROUNDS):
            once = self._run(cells, time)
            change = 2 * once - self._run(once, time + self.burst) - cells
            change -= self.evaluate(self.restrict(change))
            cells = cells + change
            changes.append(float(np.abs(change[0] / scale).max(initial=0.0)))
            if changes[-1] > max(10 * changes[0], 1e-3):
                break
        if changes[-1] > max(changes[0] / 2, 1e3 * self.rtol, 1e-6):
            if self._warn is not None:
                self._warn(
                    "At some times the constrained runs did not converge, as what the expansion "
                    "leaves out is not fast. The cells were lifted plainly there."
                )
                return self.evaluate(coarse)
            raise ComputationError(
                f"The constrained runs did not converge at t = {time:.4g}: a round still changes "
                f"the cells by {changes[-1]:.1e} of their size. What the expansion leaves out is "
                "not fast here. Raise --order, or use --lifting cells."
            )
        return cells

    def _run(self, cells: Array, time: float) -> Array:
        step = self.fine.advance(cells[0], self.burst, cells[1:] if len(cells) > 1 else None, time)
        return np.vstack([step.state, step.tangents])


class ScrambledStepper(EquationFreeStepper):
    """A wrong lifting, to compare with: each species' values are shuffled between the cells.

    That keeps each species' distribution over equally weighted cells, and destroys its correlation
    with the parameters and the other species. Every lifting uses the same shuffles.
    """

    lifts_plainly = False

    def __init__(self, fine: TimeStepper, expansion: Expansion, seed: int) -> None:
        super().__init__(fine, expansion)
        rows, shared = fine.layout.split(np.arange(float(fine.layout.size)))
        shuffled = np.random.default_rng(seed).permuted(rows, axis=1)
        self._sources = fine.layout.join(shuffled, shared).astype(np.intp)

    def lift(self, states: Array, time: float = 0.0) -> Array:
        return np.ascontiguousarray(self.evaluate(states)[..., self._sources])
