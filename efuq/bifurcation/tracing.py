"""Pseudo-arclength steps along one branch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from efuq.bifurcation.adapting import better_curve, carried_over
from efuq.bifurcation.anchoring import out_of_spike
from efuq.bifurcation.corrector import Point, along_parameter, border, correct, heading_at, inner
from efuq.bifurcation.curves import Curve
from efuq.bifurcation.draft import DiagramDraft
from efuq.bifurcation.endings import nears_hopf, pitchfork, repeats_twice, saddle_ahead
from efuq.bifurcation.events import Chord, Crossing
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from modelspec import InputError

# Lengths are in units of the parameter's range and of each species' size.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.01, 0.035, 1e-6
_SHARPEST_TURN = 0.3  # Radians in a step.
_MOST_POINTS = 600
_FEW_VARIABLES, _MOVERS_PER_FASTEST = 100, 5
_MOST_CHANGES = 4  # Of the coarse variables, in one step.


@dataclass
class Tracer:
    """Follows `curve` from `point` until its branch ends, and enters what it finds in `draft`."""

    curve: Curve
    point: Point
    draft: DiagramDraft
    report: Callable[[float], None]
    step: float = _FIRST_STEP

    def run(self) -> None:
        """Go on until the draft's branch has an end."""
        widest = self.point.amplitude
        for _ in range(_MOST_POINTS):
            if self.step < _LONGEST_STEP and self.curve.low < self.point.x[-1] < self.curve.high:
                self.point = out_of_spike(self.curve, self.point)
            before = self.point
            self.report(float(before.x[-1]))
            self._weigh_movers()
            if not self._take_step():
                return
            x, amplitude = self.point.x, self.point.amplitude
            if x[-1] in (self.curve.low, self.curve.high):
                return self.draft.end("bound", "It reaches the end of the range.")
            if saddle := saddle_ahead(self.curve, before, self.point):
                reason = f"The period grows without bound, at a homoclinic orbit of a {saddle}."
                return self.draft.end("ended", reason, "homoclinic")
            widest = max(widest, amplitude)
            if amplitude < 0.02 * widest and nears_hopf(self.curve, self.point):
                return self.draft.end(
                    "ended", "The cycle shrinks onto a steady state, at a Hopf point.", "hopf"
                )
        self.draft.end("failed", f"It has not ended after {_MOST_POINTS} further points.")

    def _weigh_movers(self) -> None:
        """Where one cell in a thousand turns back, a mean over all would make a sharp corner."""
        curve, here = self.curve, self.point
        squares = np.square(here.heading / here.scale)[: -1 - (curve.kind == "cycle")]
        if len(squares) > _FEW_VARIABLES and squares.max() > 0:
            curve.moving = _MOVERS_PER_FASTEST * squares.sum() / squares.max()
            length = np.sqrt(inner(here.heading, here.heading, here.scale, curve))
            self.point = replace(here, heading=here.heading / length)

    def _take_step(self) -> bool:
        """False if the branch ends here instead."""
        changes = 0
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
                crossings = self._crossings(ahead)
                break
            except ComputationError as error:
                self.step /= 2
                if self.step < _SHORTEST_STEP:
                    self.draft.end("failed", f"No step from there succeeds. {error}")
                    return False
        if any(not each.count and repeats_twice(self.curve, each, ahead) for each in crossings):
            # Beyond the tip lie the same cycles again, half a period on.
            reason = "The period halves, at a shorter cycle's period doubling."
            self.draft.end("ended", reason, "period-halving")
            return False
        self.draft.enter(self.curve, ahead, residual, crossings)
        self.point = ahead
        self.step = min(self.step * (1.6 if turn < _SHARPEST_TURN / 3 else 1.0), _LONGEST_STEP)
        return True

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
        guess = here.x + (bound - here.x[-1]) / (guess[-1] - here.x[-1]) * (guess - here.x)
        guess[-1] = bound
        rows = border(curve, here.x, along_parameter(len(guess)), here.scale)
        return correct(curve, guess, rows, here.scale)

    def _examined(self, x: Array) -> tuple[Point, float]:
        """The point with its heading and modes, and the angle that the heading has turned by."""
        curve, here = self.curve, self.point
        scale, amplitude = curve.sizes(x, here.scale[: len(x) - 1 - (curve.kind == "cycle")])
        heading = heading_at(curve, x, here.heading, scale)
        cosine = inner(heading, here.heading, scale, curve)
        cosine /= np.sqrt(inner(here.heading, here.heading, scale, curve))
        turn = float(np.arccos(np.clip(cosine, -1, 1)))
        if turn > _SHARPEST_TURN and self.step > 100 * _SHORTEST_STEP:
            raise ComputationError("The branch bends too sharply.")
        return Point(x, heading, scale, amplitude, curve.modes(x, scale)), turn

    def _crossings(self, ahead: Point) -> list[Crossing]:
        here = self.point
        turns = here.heading[-1] * ahead.heading[-1] < 0
        turns &= min(abs(each.heading[-1] / each.scale[-1]) for each in (here, ahead)) > 1e-6
        if turns and here.modes.unstable == ahead.modes.unstable:
            if self.step > _FIRST_STEP / 10:
                raise ComputationError("A fold and another crossing may have cancelled.")
            tip = pitchfork(self.curve, here, ahead)
            return [tip] if tip else []
        return Chord(self.curve, here, ahead).crossings()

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


def start_point(curve: Curve, x: Array, sense: Array, least: Array | float = 0.0) -> Point:
    """A solution as a point, heading the way of `sense`."""
    scale, amplitude = curve.sizes(x, least)
    return Point(x, heading_at(curve, x, sense, scale), scale, amplitude, curve.modes(x, scale))
