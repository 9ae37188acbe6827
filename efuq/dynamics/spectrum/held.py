"""What each cell does by itself while the shared species and mean fields are held to a run."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from efuq.core.types import Array, Complexes
from efuq.dynamics.orbit import Orbit
from efuq.steppers.protocol import TimeStepper


@dataclass(frozen=True, eq=False)
class Held:
    """Each cell's own linear map, `blocks` (cells, n, n), and how the coupling sees the cells.

    `below` (readings, m, n, cells) is what m shared species and mean fields sense of a change.
    """

    blocks: Array
    below: Array

    @classmethod
    def at_rest(cls, stepper: TimeStepper, state: Array) -> Held:
        """The parts of the Jacobian."""
        cells = stepper.as_cells()
        assert cells is not None
        arrow = cells.arrow(state)
        return cls(arrow.blocks, arrow.below.transpose(1, 2, 0)[None])

    @classmethod
    def along(cls, stepper: TimeStepper, orbit: Orbit, readings: int) -> Held:
        """Monodromy blocks, and what is sensed on the way of a change at the start."""
        cells, state = stepper.as_cells(), orbit.state
        assert cells is not None
        rows, count = cells.block_shape
        end = rows * count
        sizes = (stepper.layout.magnitudes(state) + stepper.atol / stepper.rtol)[:end:count]
        tangents = np.zeros((rows, len(state)))
        tangents[:, :end] = np.repeat(np.diag(sizes), count, axis=1)
        # Fast modes are sensed only at the start.
        times = orbit.period * np.linspace(0, 1, readings + 1) ** 2
        below = []
        for start, time in pairwise([0.0, *times]):
            if time > start:
                step = cells.advance_held(state, time - start, tangents, start)
                state, tangents = step.state, step.tangents
            blocks = np.ascontiguousarray(tangents[:, :end].reshape(rows, rows, count).T) / sizes
            below.append((cells.arrow(state, time).below @ blocks).transpose(1, 2, 0))
        return cls(blocks, np.array(below))

    def eigenvalues(self) -> Complexes:
        """Those of the blocks, a row for each cell."""
        return np.linalg.eigvals(self.blocks).astype(complex)
