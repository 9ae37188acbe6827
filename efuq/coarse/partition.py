"""A population's division into elements and rogue cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Partition:
    """Each of `elements` has an expansion of its own. `rogues` are carried one by one."""

    elements: tuple[Cells, ...]
    rogues: tuple[int, ...] = ()

    @classmethod
    def single(cls, cells: int, rogues: tuple[int, ...] = ()) -> Partition:
        """One element, of all cells but `rogues`."""
        return cls((np.delete(np.arange(cells), list(rogues)),), tuple(sorted(rogues)))

    @classmethod
    def from_labels(cls, labels: NDArray[np.intp]) -> Partition:
        """The inverse of `labels`."""
        elements = tuple(np.flatnonzero(labels == each) for each in range(labels.max() + 1))
        return cls(elements, tuple(np.flatnonzero(labels < 0).tolist()))

    def __add__(self, other: Partition) -> Partition:
        return Partition(self.elements + other.elements, tuple(sorted(self.rogues + other.rogues)))

    @property
    def labels(self) -> NDArray[np.intp]:
        """The number of each cell's element, or -1 for a rogue."""
        labels = np.full(sum(map(len, self.elements)) + len(self.rogues), -1)
        for number, cells in enumerate(self.elements):
            labels[cells] = number
        return labels

    def without(self, rogues: tuple[int, ...]) -> Partition:
        """The same, with these cells taken out of their elements."""
        kept = (np.setdiff1d(each, rogues).astype(np.intp) for each in self.elements)
        singly = sorted({*self.rogues, *rogues})
        return Partition(tuple(each for each in kept if len(each)), tuple(singly))

    def columns(self, terms: int) -> int:
        """The variables for one species, if an element has up to `terms` coefficients."""
        return sum(min(terms, len(each)) for each in self.elements) + len(self.rogues)
