"""A closed orbit, and measures of how far a trajectory swings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from efuq.core.types import Array
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces

if TYPE_CHECKING:
    from efuq.dynamics.coordinates import Coordinates

# Prime, so that the samples of a multiple of the period do not fall on each other.
_INTERVALS = 37
# Below this many times the tolerance, a change cannot be told from integration error.
NOISE = 100


@dataclass(frozen=True, eq=False)
class Orbit:
    """A state that returns to itself after `period`.

    A `forced` one is the state at time 0, and its period is a multiple of the forcing's.
    """

    state: Array
    period: float
    forced: bool = False

    def through(self, state: Array) -> Orbit:
        """The orbit of the same period from another state, perhaps in other variables."""
        return Orbit(state, self.period, self.forced)

    def moved(self, coordinates: Coordinates, update: Array) -> Orbit:
        """After changes of the coordinates, and then a relative change of the period."""
        period = self.period if self.forced else self.period * (1 + update[-1])
        return Orbit(self.state + coordinates.expand(update[:-1]), period, self.forced)


@dataclass(frozen=True, eq=False)
class Extent:
    """For each entry of a state: how far it swings in a run, and the size of its species.

    `signal_swing` is how far each species' phase signal does.
    """

    swing: Array
    scale: Array
    signal_swing: Array

    @classmethod
    def of(cls, stepper: TimeStepper, state: Array, duration: float) -> Extent:
        """Measured on a run from `state`."""
        low, high, signals = state, state, []
        times = np.union1d(np.linspace(0, duration, _INTERVALS + 1), _stops(stepper, duration))
        for states in sample_in_pieces(stepper, state, times):
            low, high = np.minimum(low, states.min(axis=0)), np.maximum(high, states.max(axis=0))
            rows, shared = stepper.layout.split(states)
            signals.append(np.hstack([rows @ stepper.layout.phase_weights, shared]))
        size = stepper.layout.magnitudes(np.array([low, high]))
        return cls(
            high - low, size + stepper.atol / stepper.rtol, np.ptp(np.vstack(signals), axis=0)
        )

    @property
    def amplitude(self) -> float:
        """The largest swing, relative to its species' size."""
        return self.length(self.swing)

    def length(self, change: Array) -> float:
        """The largest entry of a change of state, relative to its species' size."""
        return float(np.max(np.abs(change) / self.scale, initial=0.0))

    def distance(self, first: Array, second: Array) -> float:
        """How far apart two states are, as a fraction of the amplitude."""
        return self.length(first - second) / self.amplitude


def _stops(stepper: TimeStepper, duration: float) -> list[float]:
    """The first few stops of the inputs. The answer to a short pulse may show only there."""
    stops = [0.0]
    while stops[-1] < duration and len(stops) < _INTERVALS:
        stops.append(stepper.next_stop(stops[-1], duration))
    return stops
