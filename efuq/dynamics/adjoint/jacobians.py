"""A stepper's derivatives at several states at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen.runtime import Ensemble
from efuq.core.types import Array
from efuq.steppers.direct import DirectStepper


@dataclass(frozen=True, eq=False)
class Arrows:
    """The parts of `Arrow`, each with a first axis for the states. A dense matrix is one block."""

    blocks: Array
    right: Array
    below: Array
    corner: Array

    @classmethod
    def unbordered(cls, blocks: Array) -> Arrows:
        """Those of cells that share nothing."""
        count, cells, own, _ = blocks.shape
        right, below = np.empty((count, cells, own, 0)), np.empty((count, cells, 0, own))
        return cls(blocks, right, below, np.empty((count, 0, 0)))

    def border(self, rows: Array, shared: Array) -> Array:
        """The adjoint of the shared species, followed by the mean fields' that goes with it.

        `rows` are the adjoints of the cells, of shape (states, variables, cells).
        """
        count = shared.shape[1]
        felt = np.einsum("scik,sic->sk", self.right[..., count:], rows)
        felt += np.einsum("sjk,sj->sk", self.corner[:, :count, count:], shared)
        nesting = np.eye(felt.shape[1]) - self.corner[:, count:, count:].transpose(0, 2, 1)
        return np.hstack([shared, np.linalg.solve(nesting, felt[..., None])[..., 0]])


class Jacobians:
    """`timeless` says that no rate reads the clock."""

    def __init__(self, stepper: DirectStepper, *, timeless: bool) -> None:
        self._stepper, self._system = stepper, stepper.system
        cells = stepper.as_cells()
        self.shape = (stepper.layout.size, 1) if cells is None else cells.block_shape
        self._together = timeless and _is_lone(self._system)

    def by_state(self, times: Array, states: Array) -> Arrows:
        """The Jacobian at each of these times and states."""
        system, pairs = self._system, zip(times, states, strict=True)
        if self._together:
            kernels = system.kernels
            blocks = np.zeros((len(times), 1, self.shape[0], self.shape[0]))
            entries = self._entries("jacobian", times, states)
            blocks[:, 0, kernels.jacobian_rows, kernels.jacobian_columns] = entries[..., 0]
            return Arrows.unbordered(blocks)
        if self._stepper.as_cells() is None:
            return Arrows.unbordered(np.array([system.jacobian(*each) for each in pairs])[:, None])
        arrows = [system.arrow(*each) for each in pairs]
        parts = ("blocks", "right", "below", "corner")
        return Arrows(*(np.array([getattr(each, part) for each in arrows]) for part in parts))

    def transposed(self, state: Array, adjoint: Array) -> Array:
        """The transposed Jacobian at time 0, times a vector."""
        arrows, (own, cells) = self.by_state(np.zeros(1), state[None]), self.shape
        rows, shared = adjoint[: own * cells].reshape(own, cells), adjoint[own * cells :]
        border = arrows.border(rows[None], shared[None])[0]
        in_cells = np.einsum("cij,ic->jc", arrows.blocks[0], rows) + (border @ arrows.below[0]).T
        in_border = np.einsum("cik,ic->k", arrows.right[0], rows) + border @ arrows.corner[0]
        return np.append(in_cells, in_border[: len(shared)])

    def by_parameters(self, times: Array, states: Array) -> Array:
        """The entries (states, entries, cells) of an ensemble's `parameter_jacobian`."""
        return self._entries("parameter_jacobian", times, states)

    def _entries(self, name: str, times: Array, states: Array) -> Array:
        system, (own, cells) = self._system, self.shape
        evaluate, constants = system.kernels.evaluate, system.constants
        if self._together:
            columns = np.ascontiguousarray(states.T)
            return np.asarray(evaluate(name, 0.0, columns, np.empty(0), constants).T[..., None])
        return np.array(
            [
                evaluate(
                    name, t, y[: own * cells].reshape(own, cells), system.coupling(t, y), constants
                )
                for t, y in zip(times, states, strict=True)
            ]
        )


def _is_lone(system: Any) -> bool:
    """Whether it is one cell without coupling, so that many states can pass for so many cells."""
    if type(system) is not Ensemble or system.cells > 1 or any(map(np.ndim, system.constants)):
        return False
    return not (system.kernels.shared or system.kernels.fields)
