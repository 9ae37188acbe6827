"""Many steady states of a small system: Newton's method from many starts, with deflation.

Deflation (Farrell, Birkisson and Funke, 2015) multiplies the rates by a factor that is infinite at
each known steady state, so that Newton's method is driven to another.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from codegen.runtime.arrow import Arrow
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.evidence import is_steady
from efuq.dynamics.linearisation import Linearisation
from efuq.dynamics.region import Region
from efuq.dynamics.steady_state import newton
from efuq.steppers.protocol import TimeStepper

MOST_STATES = 100
_MOST_ITERATIONS, _MOST_WANDERING = 60, 25
_TRACE = 1e-6  # Of a species' size: smaller values are not told apart.
_CONVERGED = 1e-7
_SAME, _SAME_IF_SINGULAR = 1e-5, 1e-3
_SINGULAR, _NEARLY_SINGULAR = 1e-12, 1e-6
_LEAST_LEFT = 0.02  # Of an amount, after one step.
_ALONG = 0.02  # The step by which a continuum is told from a bifurcation.
_FAILURES = (ComputationError, np.linalg.LinAlgError)

_Way = Literal["plain", "deflated", "flow"]
"""Deflation hides a state that lies close to a known one, and the flow finds the stable ones."""
_LEVELS: tuple[tuple[float, _Way], ...] = (
    (10.0, "flow"),
    (0.0, "plain"),
    (1.0, "deflated"),
    (1e4, "plain"),
    (1e7, "plain"),
    (5e11, "plain"),  # From the far edge of the region, the highest state is met first.
)


@dataclass(frozen=True, eq=False)
class Root:
    """A steady `state`. It lies in a continuum of them if its `dimension` is not 0."""

    state: Array
    dimension: int = 0


class Search:
    """Gathers the `roots` in a `region` that have the totals of the stepper's initial state."""

    def __init__(self, stepper: TimeStepper, coordinates: Coordinates, region: Region) -> None:
        self.roots: list[Root] = []
        self._stepper, self._coordinates, self._region = stepper, coordinates, region
        self._initial = stepper.initial()
        size, free = len(self._initial), coordinates.free
        self._bound = np.setdiff1d(np.arange(size), free)
        self._totals = np.eye(size)[self._bound]
        self._totals[:, free] = -coordinates.embedding.toarray()[self._bound]
        # A variable that changes sign is not small just because it is near zero.
        self._floor = np.where(region.amounts, _TRACE, 0.1) * region.sizes
        self._whole = Coordinates.conserving(stepper.layout, (), {})
        self._spent = 0

    def run(self, patience: int) -> bool:
        """Search until `patience` Jacobians have brought nothing new. False if it ended sooner."""
        last = self._spent
        with np.errstate(all="ignore"):
            for start, way in self._starts():
                self._spent += 1
                if self._finds_new(start, way):
                    while len(self.roots) < MOST_STATES and self._finds_new(start, "deflated"):
                        pass
                    last = self._spent
                if self._spent - last > patience or not self._coordinates.size:
                    return True
                if len(self.roots) >= MOST_STATES or self._spent > 10 * patience:
                    break
        return False

    def add(self, state: Array) -> bool:
        """Take in a steady state, and tell whether it is new."""
        with np.errstate(all="ignore"):
            if not self._region.holds(state) or self._nearest(state) < _SAME:
                return False
            state = self._cleared(state)
            flatness, directions = self._flat_directions(state)
            dimension = sum(self._goes_on(state, each) for each in directions)
            if dimension:
                if any(self._is_beside(each, state) for each in self.roots if each.dimension):
                    return False
            elif flatness < _NEARLY_SINGULAR and self._nearest(state) < _SAME_IF_SINGULAR:
                return False
        self.roots.append(Root(state, dimension))
        return True

    def _cleared(self, state: Array) -> Array:
        """With zero for what rounding has left of an absent species, if the rates allow it."""
        cleared = np.where(self._region.amounts & (state < 1e-18 * self._floor), 0.0, state)
        with suppress(*_FAILURES):
            if is_steady(self._stepper, cleared):
                return cleared
        return np.where(self._region.amounts, np.maximum(state, 0.0), state)

    def _starts(self) -> Iterator[tuple[Array, _Way]]:
        random, region = np.random.default_rng(0), self._region
        yield self._initial, "plain"
        yield self._initial, "flow"
        for level, way in _LEVELS:
            yield self._with_totals(region.inside(level * region.sizes)), way
        visited = 0
        while True:
            if visited < len(self.roots):
                yield from self._starts_beside(self.roots[visited].state)
                visited += 1
            for way in ("deflated", "flow", "plain"):
                yield self._with_totals(region.draw(random)), way
            if not self.roots:
                continue
            one, other = (
                self.roots[random.integers(len(self.roots))].state for _ in ("one", "other")
            )
            near, halves = region.draw(random, around=one), random.random(len(one)) < 0.5
            # Some species may be absent, as where one drives out another.
            yield self._with_totals(np.where(halves & region.amounts, 0.0, near)), "plain"
            if one is other:
                yield self._with_totals(near), "deflated"
            else:
                # Saddles lie between the others, and loosely joined parts choose separately.
                yield one + random.uniform(0.02, 0.98) * (other - one), "deflated"
                yield self._with_totals(region.inside(np.where(halves, one, other))), "plain"

    def _starts_beside(self, state: Array) -> Iterator[tuple[Array, _Way]]:
        """Toward the partner that a fold would give it, and with a species less or more."""
        wide = np.abs(state) + 0.01 * self._region.sizes
        try:
            matrix, _, scale = self._system(state)
            matrix = matrix * wide / scale
            sizes = np.abs(matrix).max(axis=1, keepdims=True)
            softest = np.linalg.svd(matrix / np.where(sizes > 0, sizes, 1.0))[2][-1] * wide
        except _FAILURES:
            return
        for side in (_ALONG, -_ALONG):
            yield self._kept_positive(state, state + side * softest), "plain"
        for index in np.flatnonzero(self._region.amounts):
            other = state.copy()
            other[index] = 0.0
            # Only a species that cannot arise from the others makes such a boundary.
            with suppress(*_FAILURES):
                if self._stepper.slope(other)[index] != 0:
                    continue
            if state[index] < self._floor[index]:
                other[index] = 30 * self._region.sizes[index]  # From below, it would vanish.
            yield self._with_totals(self._region.inside(other)), "plain"

    def _with_totals(self, state: Array) -> Array:
        """A state of like proportions that has the right totals."""
        for _ in range(_MOST_ITERATIONS if len(self._bound) else 0):
            scale, miss = self._scale(state), self._totals @ (self._initial - state)
            if (np.abs(miss) <= _CONVERGED * np.abs(self._totals) @ scale).all():
                break
            root = np.sqrt(scale)
            change = root * _solution(self._totals * root, miss)
            state = self._kept_positive(state, state + change)
        return state

    def _finds_new(self, start: Array, way: _Way) -> bool:
        with suppress(*_FAILURES):
            end = self._iterate(self._flow(start) if way == "flow" else start, way == "deflated")
            if end is not None and self._region.holds(end) and self._nearest(end) >= _SAME:
                self._spent += 5
                return self.add(self._checked(end))
        return False

    def _checked(self, state: Array) -> Array:
        """The steady state to full accuracy, by the test that every other one has to pass."""
        state = state.copy()
        state[self._bound] += self._totals @ (self._initial - state)
        try:
            return newton(self._stepper, self._coordinates, state)
        except _FAILURES:
            # Newton's method cannot end where the root of a species vanishes.
            gone = self._region.amounts & (state < _SAME * self._floor)
            state[gone] = 0.0
            if not (gone.any() and is_steady(self._stepper, state)):
                raise
            return state

    def _iterate(self, state: Array, deflating: bool) -> Array | None:
        """Where Newton's method ends, if it comes to rest."""
        length = np.inf
        for count in range(_MOST_ITERATIONS):
            if deflating and count >= _MOST_WANDERING and length > 0.1:
                return None
            matrix, residual, scale = self._system(state)
            step = _solution(matrix, -residual)
            length = np.abs(step).max(initial=0.0)
            if length < _CONVERGED:
                sizes = np.abs(matrix).max(axis=1, initial=0.0)
                return state + scale * step if (np.abs(residual) <= 1e-5 * sizes).all() else None
            change = scale * step
            if deflating and self.roots:
                change = change * self._deflation(state, change)
            reach = np.abs(change) / (3 * np.abs(state) + self._region.sizes)
            state = self._kept_positive(state, state + change / max(1.0, reach.max()))
            if self._region.is_far(state):
                return None
        # At a multiple root the steps shrink slowly.
        return state if length < _SAME_IF_SINGULAR else None

    def _deflation(self, state: Array, change: Array) -> float:
        """What the factor, a product of 1 + 1 / distance**2, makes of a Newton step's length."""
        unit = 1e3 * np.where(self._region.amounts, self._floor, 1e-3 * self._floor)
        known = np.array([each.state for each in self.roots])
        apart = np.arcsinh(state / unit) - np.arcsinh(known / unit)
        squares = np.square(apart).sum(axis=1)
        falling = 2 * (apart @ (change / np.hypot(state, unit))) / (squares * (1 + squares))
        return float(1 / (1 + falling.sum()))

    def _flow(self, state: Array) -> Array:
        """Implicit Euler steps that grow, until they are those of Newton's method."""
        shift = slowest = None
        for _ in range(_MOST_ITERATIONS):
            slope, jacobian = self._stepper.slope(state), self._jacobian(state)
            room = np.abs(state) + 0.01 * self._region.sizes
            if shift is None or slowest is None:
                shift = float(np.abs(slope / room).max(initial=0.0))
                slowest = 1e-10 * shift
            if not slowest < shift < np.inf:
                break
            change = np.linalg.solve(shift * np.eye(len(state)) - jacobian, slope)
            length = np.abs(change / room).max()
            if not length <= 2:
                shift *= 4
                continue
            state = self._kept_positive(state, state + change)
            shift *= max(0.1, 1.5 * length)
            if length < _SAME or self._region.is_far(state):
                break
        return state

    def _system(self, state: Array) -> tuple[Array, Array, Array]:
        """The Jacobian and the residual of the rates and the totals, in units of the third."""
        scale = self._scale(state)
        matrix, residual = self._jacobian(state), self._stepper.slope(state)
        matrix[self._bound] = self._totals
        residual[self._bound] = self._totals @ (state - self._initial)
        if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
            raise ComputationError("A rate is not defined there.")
        return matrix * scale, residual, scale

    def _jacobian(self, state: Array) -> Array:
        self._spent += 1
        if (cells := self._stepper.as_cells()) is not None:
            return _dense(cells.arrow(state))
        self._spent += len(state)
        scale = self._scale(state)
        matrix = Linearisation(self._stepper, self._whole.scaled(scale), state).matrix
        return matrix * scale[:, None] / scale

    def _flat_directions(self, state: Array) -> tuple[float, Array]:
        """How near the Jacobian is to singular, and the changes that leave the rates at zero."""
        try:
            matrix, _, scale = self._system(state)
        except _FAILURES:
            return 0.0, np.empty((0, len(state)))
        wide = np.abs(state) + 0.01 * self._region.sizes
        matrix = matrix * wide / scale
        # Beside a fold, a rate is flat only compared with what it is a little way off.
        with suppress(*_FAILURES):
            aside = self._system(state + _ALONG * wide)
            sizes = np.maximum(np.abs(matrix), np.abs(aside[0] * wide / aside[2])).max(axis=1)
            matrix = matrix / np.where(sizes > 0, sizes, 1.0)[:, None]
        _, values, directions = np.linalg.svd(matrix)
        return float(values.min(initial=1.0)), directions[values < _NEARLY_SINGULAR] * wide

    def _goes_on(self, state: Array, direction: Array) -> bool:
        """Whether there is another steady state a short step away in this direction."""
        wide = np.abs(state) + 0.01 * self._region.sizes
        for side in (_ALONG, -_ALONG):
            with suppress(*_FAILURES):
                start = self._kept_positive(state, state + side * direction)
                end = self._iterate(start, deflating=False)
                if end is not None and 0.5 < np.linalg.norm((end - state) / wide) / _ALONG < 2:
                    return True
        return False

    def _is_beside(self, root: Root, state: Array) -> bool:
        """Two points count as on one continuum unless each lacks a species that the other has."""
        ours, theirs = (np.abs(each) > _TRACE * self._region.sizes for each in (state, root.state))
        return not ((ours & ~theirs).any() and (theirs & ~ours).any())

    def _nearest(self, state: Array) -> float:
        gaps = (np.abs(state - each.state) / self._scale(state) for each in self.roots)
        return float(min((each.max(initial=0.0) for each in gaps), default=np.inf))

    def _scale(self, state: Array) -> Array:
        return np.asarray(np.abs(state) + self._floor)

    def _kept_positive(self, before: Array, after: Array) -> Array:
        return np.where(self._region.amounts, np.maximum(after, _LEAST_LEFT * before), after)


def _dense(arrow: Arrow) -> Array:
    if arrow.blocks.shape[:2] == (1, arrow.size) and not arrow.right.size:
        return arrow.blocks[0]
    return np.asarray(arrow.tosparse().toarray())


def _solution(matrix: Array, vector: Array) -> Array:
    """The shortest one that fits best, which on a continuum leads to its nearest point."""
    sizes = np.abs(matrix).max(axis=1, initial=0.0)
    sizes[sizes == 0] = 1.0
    solution = linalg.lstsq(
        matrix / sizes[:, None],
        vector / sizes,
        cond=_SINGULAR,
        check_finite=False,
        lapack_driver="gelsy",
    )[0]
    return np.asarray(solution)
