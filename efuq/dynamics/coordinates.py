"""Scaled coordinates on the set of states that share the same conserved totals.

Each conserved total would add a multiplier 1, or an eigenvalue 0, and make Newton's method
singular. Here one variable per total follows from the others.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.steppers.protocol import Layout
from modelspec.conservation import Law
from modelspec.values import evaluate


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The `free` entries of a state, over their `scale`. `embedding` (size, free) adds the rest."""

    free: NDArray[np.intp]
    embedding: sparse.csr_array
    scale: Array

    @classmethod
    def conserving(
        cls, layout: Layout, laws: Sequence[Law], values: Mapping[str, float | Array]
    ) -> Coordinates:
        """Unscaled coordinates in which every law holds. `values` gives the laws' parameters."""
        embedding = sparse.eye_array(layout.size, format="csr")
        if not laws:
            return cls(np.arange(layout.size), embedding, np.ones(layout.size))
        bound = np.zeros(layout.size, dtype=bool)
        # Cell laws may use the pivot of a population law, so they act last.
        for population in (True, False):
            chosen = [law for law in laws if law.population == population]
            rows, columns, weights = _solved_for_pivots(layout, chosen, values)
            pivots = np.zeros(layout.size, dtype=bool)
            pivots[rows] = True
            others = rows != columns
            shape = (layout.size, layout.size)
            follow = sparse.csr_array((-weights[others], (rows[others], columns[others])), shape)
            embedding = (sparse.diags_array(1.0 - pivots) + follow) @ embedding
            bound |= pivots
        free = np.flatnonzero(~bound)
        return cls(free, sparse.csr_array(embedding[:, free]), np.ones(len(free)))

    @property
    def size(self) -> int:
        """The number of free variables."""
        return len(self.free)

    def scaled(self, magnitudes: Array) -> Coordinates:
        """The same coordinates, in units of the given size of each entry of a state."""
        return Coordinates(self.free, self.embedding, magnitudes[self.free])

    def reduce(self, vectors: Array) -> Array:
        """The coordinates of changes of state, along the last axis."""
        return vectors[..., self.free] / self.scale

    def expand(self, coordinates: Array) -> Array:
        """The changes of state that have these coordinates and leave every total as it is."""
        return np.ascontiguousarray((self.embedding @ (coordinates * self.scale).T).T)


def _solved_for_pivots(
    layout: Layout, laws: Sequence[Law], values: Mapping[str, float | Array]
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """Sparse entries of the laws: each row is numbered by its pivot, whose weight is 1."""
    index = np.arange(layout.size)
    entries = [np.empty((3, 0))]
    for law in laws:
        pivots = index[layout.place(law.pivot)]
        shares = {
            name: layout.mean_weights if law.population and name in layout.species else np.ones(1)
            for name, _ in law.weights
        }
        heaviest = np.abs(shares[law.pivot]).argmax()
        if law.population:
            pivots = pivots[heaviest]
        for name, weight in law.weights:
            weights = evaluate(weight, values) * shares[name] / shares[law.pivot][heaviest]
            if not np.isfinite(weights).all():
                raise ComputationError(
                    f"In the conserved total {law.expression}, the weight of {name!r} is not "
                    "finite at these values. Move the parameters in it a little."
                )
            entries.append(
                np.array(np.broadcast_arrays(pivots, index[layout.place(name)], weights))
            )
    rows, columns, weights = np.concatenate(entries, axis=1)
    return rows.astype(np.intp), columns.astype(np.intp), weights
