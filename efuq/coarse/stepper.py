"""The coarse time-stepper: lift, evolve the cells, restrict."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.matrices import Matrix
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.steppers.capabilities import Product, Varied
from efuq.steppers.protocol import Layout, Peaks, Step, TimeStepper
from efuq.steppers.sampling import sample_in_pieces


class EquationFreeStepper(TimeStepper):
    """Advances chaos coefficients by means of a `fine` stepper, of which it knows nothing more."""

    lifts_plainly = True  # Whether `lift` is `evaluate`.

    def __init__(self, fine: TimeStepper, expansion: Expansion) -> None:
        self.fine = fine
        self.expansion = expansion
        self.rtol = fine.rtol
        self.layout = Layout(
            fine.layout.species,
            fine.layout.shared,
            mean_weights=expansion.lifting @ fine.layout.mean_weights,
            phase_weights=expansion.moments.mean_weights,
        )
        self.atol = self.layout.like(fine.layout, fine.atol)
        self.sizes = self.layout.like(fine.layout, fine.sizes)

    @property
    def work(self) -> Work:
        return self.fine.work

    def evaluate(self, states: Array) -> Array:
        """The expansion's value in each cell."""
        rows, shared = self.layout.split(states)
        return self.fine.layout.join(self.expansion.lift(rows), shared)

    def lift(self, states: Array, time: float = 0.0) -> Array:
        """The cells' states from which a run starts, from coarse ones."""
        return self.evaluate(states)

    def lift_with_tangents(self, state: Array, tangents: Array, time: float = 0.0) -> Step:
        """`lift`, and its derivative applied to `tangents`. A nonlinear lifting overrides it."""
        return Step(self.lift(state, time), self.lift(tangents, time))

    def restrict(self, states: Array) -> Array:
        """Coarse states from cells' ones."""
        rows, shared = self.fine.layout.split(states)
        return self.layout.join(self.expansion.restrict(rows), shared)

    def initial(self) -> Array:
        return self.restrict(self.fine.initial())

    def advance(
        self, state: Array, duration: float, tangents: Array | None = None, start: float = 0.0
    ) -> Step:
        if tangents is None:
            step = self.fine.advance(self.lift(state, start), duration, None, start)
        else:
            lifted = self.lift_with_tangents(state, tangents, start)
            step = self.fine.advance(lifted.state, duration, lifted.tangents, start)
        return Step(self.restrict(step.state), self.restrict(step.tangents))

    def slope(self, state: Array, time: float = 0.0) -> Array:
        return self.restrict(self.fine.slope(self.lift(state, time), time))

    def sample(self, state: Array, times: Array) -> Array:
        pieces = sample_in_pieces(self.fine, self.lift(state, times[0]), times)
        return np.concatenate([self.restrict(states) for states in pieces])

    def peaks(self, state: Array, duration: float, normal: Array, most: int) -> Peaks:
        rows, shared = self.layout.split(normal)
        on_cells = self.fine.layout.join(self.expansion.pull_back(rows), shared)
        found = self.fine.peaks(self.lift(state), duration, on_cells, most)
        return Peaks(
            found.times, self.restrict(found.states), found.end, self.restrict(found.state)
        )

    def next_stop(self, start: float, end: float) -> float:
        return self.fine.next_stop(start, end)

    def loosened(self, rtol: float) -> Self:
        if not self.lifts_plainly:
            return self
        other = copy(self)
        other.fine = self.fine.loosened(rtol)
        other.rtol, other.atol = (
            other.fine.rtol,
            self.layout.like(self.fine.layout, other.fine.atol),
        )
        return other

    def towards(self, other: TimeStepper, step: float) -> Varied | None:
        theirs = other.as_lifting()
        if not self.lifts_plainly or theirs is None:
            return None
        if not all(map(_is_same, self.matrices, theirs.matrices)):
            return None
        fine = self.fine.towards(theirs.fine, step)
        return None if fine is None else _VariedCoarsely(self, fine)

    def as_lifting(self) -> Self | None:
        return self if self.lifts_plainly else None

    @property
    def matrices(self) -> tuple[Matrix, Matrix]:
        """Lifting (columns, cells) and restriction (cells, columns)."""
        return self.expansion.lifting, self.expansion.restriction

    def jacobian_product(self, state: Array) -> Product | None:
        fine = self.fine.jacobian_product(self.lift(state)) if self.lifts_plainly else None
        return None if fine is None else lambda change: self.restrict(fine(self.lift(change)))


@dataclass(frozen=True, eq=False)
class _VariedCoarsely(Varied):
    coarse: EquationFreeStepper
    fine: Varied

    def slope_change(self, state: Array, time: float = 0.0) -> Array:
        return self.coarse.restrict(self.fine.slope_change(self.coarse.lift(state), time))

    def advance(self, state: Array, duration: float, tangents: Array, start: float = 0.0) -> Step:
        lift, restrict = self.coarse.lift, self.coarse.restrict
        step = self.fine.advance(lift(state), duration, lift(tangents), start)
        return Step(restrict(step.state), restrict(step.tangents))


def _is_same(ours: Matrix, theirs: Matrix) -> bool:
    """Up to rounding."""
    if ours is theirs:
        return True
    return ours.shape == theirs.shape and bool(abs(ours - theirs).max() <= 1e-12 * abs(ours).max())
