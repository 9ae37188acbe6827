"""Pseudo-arclength steps along one branch."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from efuq.bifurcation import endings
from efuq.bifurcation.adapting import better_curve, carried_over
from efuq.bifurcation.corrector import (
    Point,
    along_parameter,
    border,
    correct,
    examined,
    heading_at,
    inner,
    start_point,
)
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.bifurcation.draft import DiagramDraft
from efuq.bifurcation.events import FLAT, Chord, Crossing
from efuq.bifurcation.meshing import is_strained, remeshed
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from modelspec import InputError

# Lengths are in units of the parameter's range and of each species' size.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.01, 0.035, 1e-6
_LONGEST_IF_UPRIGHT = 0.12
_SHARPEST_TURN = 0.3  # Radians in a step.
_MOST_SWELLING = 2.5  # Of a cycle's amplitude, in a step.
_MOST_POINTS = 1000
_FEW_VARIABLES, _MOVERS_PER_FASTEST = 100, 5
_MOST_CHANGES = 4  # Of the coarse variables, in one step.
_POINTS_PER_MESH = 4
_DAMPING = 1e-3
_ARRIVED = endings.STALLED / 100
_CANARD = "The cycle changes its size at one value of the parameter, in a canard explosion."
_ENDS = {
    "saddle": "The period grows without bound, at a homoclinic orbit of a saddle.",
    "saddle-node": "The period grows without bound, at a saddle-node on the cycle.",
}


@dataclass
class Tracer:
    """Follows `curve` from `point` until its branch ends, and enters what it finds in `draft`."""

    curve: Curve
    point: Point
    draft: DiagramDraft
    report: Callable[[float], None]
    step: float = _FIRST_STEP
    _before: Point | None = None  # Where the last step started, in the unknowns of `point`.
    _saddle: str = ""  # What the cycle was last seen to close in on.

    def run(self) -> None:
        """Go on until the draft's branch has an end."""
        self._keep_place_in_family()
        widest = self.point.amplitude
        for number in range(_MOST_POINTS):
            self.report(float(self.point.x[-1]))
            if number % _POINTS_PER_MESH == 0 and (
                not number or is_strained(self.curve, self.point)
            ):
                self._remesh()
            self._weigh_movers()
            if not self._take_step():
                return
            widest = max(widest, self.point.amplitude)
            if self._has_ended(is_small=self.point.amplitude < 0.02 * widest):
                return
        self.draft.end("failed", f"It has not ended after {_MOST_POINTS} further points.")

    def _keep_place_in_family(self) -> None:
        """Equal parts that are not coupled have a cycle for each difference of their phases."""
        curve, point = self.curve, self.point
        is_free = self.draft.free_start is not None
        if isinstance(curve, CycleCurve) and is_free and point.modes.neutral:
            curve.damping = _DAMPING
            sense = np.sign(point.heading[-1]) * along_parameter(len(point.x))
            self.point = start_point(curve, point.x, sense)

    def _has_ended(self, is_small: bool) -> bool:
        curve, before, point, draft = self.curve, self._before, self.point, self.draft
        assert before is not None
        if point.x[-1] in (curve.low, curve.high):
            draft.end("bound", "It reaches the end of the range.")
        elif endings.runs_away(curve, before, point):
            draft.end("ended", "A species grows without bound.", "unbounded")
        elif isinstance(curve, CycleCurve):
            self._saddle = endings.saddle_ahead(curve, before, point)
            if self._saddle and max(endings.drift(curve, p) for p in (before, point)) < _ARRIVED:
                self._end_at_saddle()
            elif is_small and endings.nears_hopf(curve, point):
                reason = "The cycle shrinks onto a steady state, at a Hopf point."
                draft.end("ended", reason, "hopf")
        return not draft.is_open

    def _end_at_saddle(self) -> None:
        self.draft.end("ended", _ENDS[self._saddle], "homoclinic", saddle=self._saddle)

    def _remesh(self) -> bool:
        if isinstance(self.curve, CycleCurve):
            with suppress(ComputationError, np.linalg.LinAlgError):
                if point := remeshed(self.curve, self.point):
                    self.point = point
                    self._weigh_movers()
                    return True
        return False

    def _weigh_movers(self) -> None:
        """Where one cell in a thousand turns back, a mean over all would make a sharp corner."""
        curve, here = self.curve, self.point
        squares = np.square(curve.states(here.heading / here.scale)).mean(axis=0)
        if len(squares) > _FEW_VARIABLES and squares.max() > 0:
            curve.moving = _MOVERS_PER_FASTEST * squares.sum() / squares.max()
            length = np.sqrt(inner(here.heading, here.heading, here.scale, curve))
            self.point = replace(here, heading=here.heading / length)

    def _take_step(self) -> bool:
        """False if the branch ends here instead."""
        changes = failures = 0
        while True:
            # A cycle must not shrink through its Hopf point and come back as itself.
            self.step = min(self.step, 0.15 * self.point.amplitude)
            try:
                x = self._corrected()
                residual = self.curve.residual(x)
                if changes < _MOST_CHANGES and self._adapt(x, residual, may_merge=not changes):
                    changes += 1
                    continue
                if residual > self.curve.family.problem.settings.residual_tol:
                    if self.step > _FIRST_STEP / 2:
                        raise ComputationError("The step passes where the expansion fails.")
                    self._give_up_expansion(x, residual)
                    return False
                ahead, turn = self._examined(x)
                if self._halves_before(ahead):
                    reason = "The period halves, at a shorter cycle's period doubling."
                    self.draft.end("ended", reason, "period-halving")
                    return False
                start = self._own_start_before(ahead)
                crossings = self._crossings(start or ahead)
                if not self._saddle and endings.is_steep_canard(self.curve, ahead, crossings):
                    self.draft.end("ended", _CANARD, "canard")
                    return False
                break
            except ComputationError as error:
                failures += 1
                if failures == 1 and self._remesh():
                    continue
                self.step /= 2
                if self._saddle and self.step < _FIRST_STEP / 4:
                    self._end_at_saddle()
                    return False
                if self.step < 30 * _SHORTEST_STEP and endings.is_canard(self.curve, self.point):
                    self.draft.end("ended", _CANARD, "canard")
                    return False
                if self.step < _SHORTEST_STEP:
                    self.draft.end("failed", f"No step from there succeeds. {error}")
                    return False
        self.draft.enter(self.curve, start or ahead, residual, crossings)
        if start and self.draft.is_open:
            self.draft.end("ended", "It closes on itself.", "closed")
        self._before, self.point = self.point, ahead
        pace = max(abs(ahead.heading[-1]) / ahead.scale[-1], 1e-3)
        longest = np.clip(_LONGEST_STEP / 3 / pace, _LONGEST_STEP, _LONGEST_IF_UPRIGHT)
        is_easy = turn < _SHARPEST_TURN / 3 and not failures
        self.step = min(self.step * (1.6 if is_easy else 1.0), longest)
        return self.draft.is_open

    def _corrected(self) -> Array:
        curve, here = self.curve, self.point
        guess = here.x + self.step * here.heading
        if curve.low < guess[-1] < curve.high:
            x = correct(curve, guess, border(curve, here.x, here.heading, here.scale), here.scale)
            if inner(x - guess, x - guess, here.scale, curve) > (_SHARPEST_TURN * self.step) ** 2:
                raise ComputationError("The branch bends too sharply.")
            if curve.low < x[-1] < curve.high:
                return x
            guess = x
        bound = float(np.clip(guess[-1], curve.low, curve.high))
        if bound == here.x[-1]:
            raise ComputationError("The branch leaves the range where it entered.")
        return self._at_value(bound, guess)

    def _at_value(self, value: float, beyond: Array) -> Array:
        curve, here = self.curve, self.point
        guess = here.x + (value - here.x[-1]) / (beyond[-1] - here.x[-1]) * (beyond - here.x)
        guess[-1] = value
        rows = border(curve, here.x, along_parameter(len(guess)), here.scale)
        return correct(curve, guess, rows, here.scale)

    def _examined(self, x: Array) -> tuple[Point, float]:
        """The point with its heading and modes, and the angle that the heading has turned by."""
        curve, here = self.curve, self.point
        scale, amplitude = curve.sizes(x, curve.states(here.scale)[0])
        heading = heading_at(curve, x, here.heading, scale)
        cosine = inner(heading, here.heading, scale, curve)
        cosine /= np.sqrt(inner(here.heading, here.heading, scale, curve))
        turn = float(np.arccos(np.clip(cosine, -1, 1)))
        # Another cycle may pass the same nodes, as a small one does that is run through twice.
        is_other = min(amplitude, here.amplitude) * _MOST_SWELLING < max(amplitude, here.amplitude)
        if (turn > _SHARPEST_TURN or is_other) and self.step > 100 * _SHORTEST_STEP:
            raise ComputationError("The branch bends too sharply.")
        return examined(curve, x, heading, scale, amplitude), turn

    def _own_start_before(self, ahead: Point) -> Point | None:
        """The branch's first point, if that lies within the range and on the way `ahead`."""
        value = self.draft.free_start
        if value is None or (self.point.x[-1] - value) * (ahead.x[-1] - value) >= 0:
            return None
        there = self._examined(self._at_value(value, ahead.x))[0]
        return there if self.draft.starts_at(self.curve, there) else None

    def _halves_before(self, ahead: Point) -> bool:
        """Beyond a halving lie the same cycles again, half a period on."""
        curve, here = self.curve, self.point
        if not isinstance(curve, CycleCurve):
            return False
        if here.heading[-1] * ahead.heading[-1] > 0 and _pace(here, ahead) > FLAT:
            return False
        distance = endings.distance_to_halving(curve, here, ahead)
        if distance is not None and distance > _FIRST_STEP / 4:
            self.step = 2 * (distance - _FIRST_STEP / 8)  # The failure halves it.
            raise ComputationError("The step passes where the period halves.")
        return distance is not None

    def _crossings(self, ahead: Point) -> list[Crossing]:
        here = self.point
        crossings = Chord(self.curve, here, ahead).crossings()
        if not crossings and _pace(here, ahead) <= FLAT:
            if here.orientation * ahead.orientation < 0:
                raise ComputationError("The step lands on the far arm of a sharp bend.")
            return []
        if crossings or here.heading[-1] * ahead.heading[-1] >= 0:
            return crossings
        if self.step > _FIRST_STEP / 10:
            raise ComputationError("A fold and another crossing may have cancelled.")
        tip = endings.pitchfork(self.curve, here, ahead)
        return [tip] if tip else []

    def _adapt(self, ahead: Array, residual: float, may_merge: bool) -> bool:
        """Put the present point into variables that suit the one `ahead`, if those are others."""
        curve, here = self.curve, self.point
        try:
            other = better_curve(curve, ahead, residual, may_merge=may_merge)
            if other is None:
                return False
            x, heading = (carried_over(curve, other, here.x, each) for each in (None, here.heading))
            scale = other.sizes(x)[0]
            normal = along_parameter(len(x)) if x[-1] in (curve.low, curve.high) else heading
            x = correct(other, x, border(other, x, normal, scale), scale)
            point = start_point(other, x, heading)
        except (ComputationError, InputError):
            return False
        if point.heading[-1] * here.heading[-1] < 0 or not curve.low <= x[-1] <= curve.high:
            return False  # The change would pass a fold, or an end, unseen.
        curve.family.release()
        self.curve, self.point = other, point
        self._weigh_movers()
        self.draft.enter(other, point, other.residual(x), [])
        return True

    def _give_up_expansion(self, x: Array, residual: float) -> None:
        self.draft.end(
            "ended",
            f"The expansion of order {self.curve.family.resolution.order} no longer holds: at "
            f"{x[-1]:.6g} its residual is {residual:.1e}. The cells are about to part; follow them "
            "with --method ensemble.",
            "unresolved",
        )


def _pace(*points: Point) -> float:
    """The least share of the range that the parameter covers in a unit of arclength."""
    return min(abs(float(each.heading[-1] / each.scale[-1])) for each in points)
