"""A stepper's variables as blocks that meet only through the shared species and mean fields."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.spectrum.coupled import Indices, OwnBlocks
from efuq.dynamics.spectrum.held import Held
from efuq.steppers.capabilities import LinearLifting
from efuq.steppers.protocol import TimeStepper


@dataclass(frozen=True, eq=False)
class Structure:
    """`fine` advances `cells` blocks of `rows` variables: those of `stepper`, or of its lifting."""

    stepper: TimeStepper
    fine: TimeStepper
    lifting: LinearLifting | None
    rows: int
    cells: int

    @classmethod
    def of(cls, stepper: TimeStepper) -> Structure | None:
        """That of a stepper, if it shows one."""
        lifting = stepper.as_lifting()
        fine = stepper if lifting is None else lifting.fine
        cells = fine.as_cells()
        return None if cells is None else cls(stepper, fine, lifting, *cells.block_shape)

    @property
    def is_ensemble(self) -> bool:
        """Whether each column of the stepper is a cell."""
        return self.lifting is None and self.cells == self.stepper.layout.columns

    def on_cells(self, state: Array) -> Array:
        """The state of `fine`."""
        return state if self.lifting is None else self.lifting.lift(state)

    def split(self, held: Held, coordinates: Coordinates) -> tuple[OwnBlocks, Array]:
        """The stepper's own blocks, and rows that span what the coupling senses of its state."""
        columns, below = self.stepper.layout.columns, held.below
        if self.lifting is None:
            own = OwnBlocks.of_cells(held.blocks, coordinates, columns)
            return own, own.sensed(below)
        lifting, restriction = map(sparse.csr_array, self.lifting.matrices)
        blocks, places = [], []
        for terms, cells in _elements(lifting, restriction):
            spread, fit = lifting[terms][:, cells].toarray(), restriction[cells][:, terms].toarray()
            by_row = [
                fit.T * row[:, None] @ spread.T for row in held.blocks[cells].transpose(1, 2, 0)
            ]
            width = self.rows * len(terms)
            blocks.append(np.swapaxes(by_row, 1, 2).reshape(1, width, width))
            places.append((np.arange(self.rows)[:, None] * columns + terms).reshape(1, width))
        own = OwnBlocks(blocks, places, coordinates, columns)
        coarse = below.reshape(-1, self.cells) @ self.lifting.matrices[0].T
        return own, own.sensed(coarse.reshape(*below.shape[:-1], columns))


def _elements(
    lifting: sparse.csr_array, restriction: sparse.csr_array
) -> Iterator[tuple[Indices, Indices]]:
    """The columns and the cells of each part that lifting and restriction keep apart."""
    links = abs(lifting) + abs(restriction.T)
    count, labels = connected_components(sparse.block_array([[None, links], [links.T, None]]))
    of_columns, of_cells = np.split(labels, [links.shape[0]])
    for label in range(count):
        if (terms := np.flatnonzero(of_columns == label)).size:
            yield terms, np.flatnonzero(of_cells == label)
