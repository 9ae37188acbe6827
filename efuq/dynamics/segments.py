"""A cycle as consecutive runs, each from a node of its own, for one that no single run stays on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import monodromy_product
from efuq.dynamics.orbit import Orbit
from efuq.steppers.protocol import TimeStepper


@dataclass(frozen=True, eq=False)
class Segments:
    """Run number i goes from `nodes[i]` at `times[i]` to `times[i + 1]`, where the next starts."""

    nodes: Array
    times: Array

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[tuple[Array, float, float]]:
        """Each run's node, start and duration."""
        return zip(self.nodes, self.times.tolist(), np.diff(self.times).tolist(), strict=False)

    @property
    def period(self) -> float:
        return float(self.times[-1])

    def grids(self, intervals: int, fewest: int = 1) -> Iterator[tuple[Array, Array]]:
        """Each node with even times over its run. In all there are `intervals` or a few more."""
        for node, start, end in zip(self.nodes, self.times, self.times[1:], strict=False):
            count = int(np.ceil(intervals * (end - start) / self.period - 1e-9))
            yield node, np.linspace(start, end, max(count, fewest) + 1)

    def ends(self, stepper: TimeStepper) -> Array:
        """Where each run ends."""
        return np.array([stepper.advance(u, length, None, at).state for u, at, length in self])

    def images(
        self, stepper: TimeStepper, coordinates: Coordinates, number: int, directions: Array
    ) -> Array:
        """Where one run takes each row of `directions`."""
        start, end = self.times[number : number + 2].tolist()
        run = Orbit(self.nodes[number], end - start)
        return monodromy_product(stepper, coordinates, run, directions, start)

    def blocks(self, stepper: TimeStepper, coordinates: Coordinates) -> Array:
        """The derivative of each run's end by its node."""
        units = np.eye(coordinates.size)
        return np.array([self.images(stepper, coordinates, k, units).T for k in range(len(self))])

    def states_at(self, stepper: TimeStepper, times: Array) -> Array:
        """At rising times within the period, each from the last node before it."""
        numbers = np.searchsorted(self.times[:-1], times, side="right") - 1
        states = self.nodes[numbers]
        for number in np.unique(numbers[times > self.times[numbers]]):
            later = (numbers == number) & (times > self.times[number])
            grid = np.append(self.times[number], times[later])
            states[later] = stepper.sample(self.nodes[number], grid)[1:]
        return states

    def divided(self, stepper: TimeStepper, pieces: int, fewest: int = 1) -> Segments:
        """In about so many `pieces`, and at least `fewest` in each run. The nodes stay.

        Half of them are even. The others crowd in spikes, if the stepper shows its steps.
        """
        lifting = stepper.as_lifting()
        runner = (stepper if lifting is None else lifting.fine).as_runner()
        nodes, starts, most = [], [], max(pieces // (2 * len(self)), fewest - 1)
        for node, times in self.grids(pieces // (2 if runner else 1), fewest):
            if runner is None or most < 2:
                states = stepper.sample(node, times)
            else:
                state = node if lifting is None else lifting.lift(node)
                run = runner.run(
                    state, times[0], times[-1], times=times, keep_states=True, snapshots=2 * most
                )
                assert run.states is not None
                gaps = np.abs(run.snapshot_times[:, None] - times).min(axis=1)
                apart = gaps > 1e-6 * (times[1] - times[0])
                times, order = np.unique(np.append(times, run.snapshot_times[apart]), True)
                states = np.vstack([run.states, run.snapshots[apart]])[order]
                states = states if lifting is None else lifting.restrict(states)
            nodes.append(states[:-1])
            starts.append(times[:-1])
        return Segments(np.vstack(nodes), np.append(np.concatenate(starts), self.period))
