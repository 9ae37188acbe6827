"""A cycle as a chain of legs, along which an adjoint is carried back from its end to its start."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from efuq.core import limits
from efuq.core.types import Array
from efuq.dynamics.adjoint.jacobians import Jacobians
from efuq.dynamics.adjoint.legs import STAGES, Leg, stage_times
from efuq.integration import StepLog
from efuq.steppers.direct import DirectStepper

_LOGGED_STEPS = 16
_SHORTEST = 1e-12  # Of the period.
_MOST_GROWTH, _SPARE_LEGS = 8, 2000
_KEPT_SHARE = 0.25  # Of the memory limit.
_NEGLIGIBLE = 1e-4  # Of the adjoint of the species that matters most.


@dataclass(frozen=True, eq=False)
class Passage:
    """The adjoint on one leg: at its later end, and at its stages."""

    leg: Leg
    later: Array
    stages: Array


class Path:
    """The run of `stepper` from `state`. Its legs start as the steps of that run.

    The adjoint passes from leg to leg only by `back` and `stages`. A jump of the state is thus a
    leg without length, which applies the transposed saltation matrix.
    """

    def __init__(
        self,
        stepper: DirectStepper,
        state: Array,
        period: float,
        *,
        timeless: bool,
        progress: Callable[[float], None],
    ) -> None:
        self.stepper, self.period = stepper, period
        self.jacobians = Jacobians(stepper, timeless=timeless)
        self._progress = progress
        # The error at the ends of legs, and of integrals, is about the square of the estimate.
        self._tolerance = np.sqrt(stepper.rtol) / 3
        mesh = self._steps(state)
        what = f"{len(mesh)} steps of the cycle: lower --cells"
        limits.require_memory({what: 2 * STAGES * len(mesh) * len(state)})
        self._room = _KEPT_SHARE * limits.memory_limit() / 8
        self._most_legs = _MOST_GROWTH * len(mesh) + _SPARE_LEGS
        self.legs = self._legs(state, mesh)
        sizes = [stepper.layout.magnitudes(leg.states) for leg in self.legs]
        self.scale: Array = np.max(sizes, axis=0) + stepper.atol / stepper.rtol

    def back(self, adjoint: Array) -> Array:
        """The transposed monodromy matrix times `adjoint`."""
        for leg in reversed(self.legs):
            adjoint = leg.back(adjoint)
        return adjoint

    def passages(self, adjoint: Array) -> Iterator[Passage]:
        """Carry `adjoint` back, and halve for good each leg that is too long for it."""
        floor, pending = self._floor(adjoint), self.legs
        done: list[Leg] = []
        while pending:
            leg = pending.pop()
            stages = leg.stages(adjoint)
            allowed = self._tolerance * (self._by_species(np.abs(stages).max(axis=0)) + floor)
            if (
                (self._by_species(np.abs(leg.error(adjoint, stages))) > allowed).any()
                and leg.end - leg.start > _SHORTEST * self.period
                and len(pending) + len(done) < self._most_legs
            ):
                pending += self._legs(leg.states[-1], np.linspace(leg.start, leg.end, 3))
                continue
            self._progress(1 - leg.start / self.period)
            yield Passage(leg, adjoint, stages)
            done.append(leg)
            adjoint = stages[-1]
        self.legs = done[::-1]

    @property
    def is_exhausted(self) -> bool:
        """Whether legs were left too long, because there are so many."""
        return len(self.legs) >= self._most_legs

    def _floor(self, adjoint: Array) -> Array:
        """The size of each species' adjoint that counts where it passes through zero."""
        average = np.zeros(len(adjoint))
        for leg in reversed(self.legs):
            adjoint = leg.back(adjoint)
            average += np.abs(adjoint) * ((leg.end - leg.start) / self.period)
        typical, scale = self._by_species(average), self.stepper.layout.by_name(self.scale)
        return np.asarray(typical + _NEGLIGIBLE * (typical * scale).max() / scale)

    def _by_species(self, vector: Array) -> Array:
        rows, shared = self.stepper.layout.split(vector)
        return np.concatenate([rows.sum(axis=1), shared])

    def _steps(self, state: Array) -> Array:
        ends = [np.array([0.0, self.period])]
        log = StepLog(_LOGGED_STEPS, lambda times, *_: ends.append(times.copy()))
        self.stepper.run(state, 0.0, self.period, step_log=log)
        mesh = np.unique(np.concatenate(ends))
        inner = mesh[1:-1][np.diff(mesh)[1:] > _SHORTEST * self.period]
        return np.concatenate([[0.0], inner[inner > _SHORTEST * self.period], [self.period]])

    def _legs(self, state: Array, mesh: Array) -> list[Leg]:
        times = np.concatenate([stage_times(*ends)[::-1] for ends in pairwise(mesh)])
        states = self.stepper.sample(state, times).reshape(len(mesh) - 1, STAGES, -1)
        legs = [
            Leg(self.jacobians, start, end, rising[::-1])
            for (start, end), rising in zip(pairwise(mesh), states, strict=True)
        ]
        for leg in legs:
            if self._room > 0:
                self._room -= leg.keep()
            if len(legs) > 2:
                self._progress(leg.end / self.period)
        return legs
