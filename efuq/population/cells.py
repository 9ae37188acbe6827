"""A population: each cell's weight, germs, parameters and initial values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from modelspec import InputError, Model
from modelspec.values import followers, input_values


@dataclass(frozen=True, eq=False)
class Population:
    """`values` holds every parameter and initial value: a float, or one per cell.

    `germs` has a row for each name in `varied`, and the `weights` add up to 1.
    """

    varied: tuple[str, ...]
    germs: Array
    weights: Array
    values: dict[str, float | Array]

    @classmethod
    def at(cls, model: Model, germs: Array, weights: Array) -> Population:
        """The cells of `model` that have these germs."""
        given = {
            name: distribution.value(row)
            for (name, distribution), row in zip(model.varied, germs, strict=True)
        }
        return cls.having(model, given, germs, weights)

    @classmethod
    def having(
        cls, model: Model, given: dict[str, Array], germs: Array, weights: Array
    ) -> Population:
        """The cells whose varied names have these values."""
        population = cls(tuple(given), germs, weights, input_values(model, given))
        for species in model.species:
            if species.shared and np.ndim(population.values[species.name]):
                raise InputError(
                    f"The initial value of {species.name!r} follows a varied name, but all cells "
                    "share its one copy. Set it to a number."
                )
        for name in model.compartments:
            population._require_size(model, name)
        return population

    def _require_size(self, model: Model, name: str) -> None:
        """The tail of an unbounded distribution gets a warning instead, as for any parameter."""
        sizes = self.per_cell(name)
        if not (sizes < 0).any():
            return
        unbounded = {each for each, law in model.varied if not law.is_bounded}
        if name not in followers(model, unbounded) or self.weights @ sizes < 0:
            raise InputError(
                f"The compartment {name!r} has a negative size, {np.nanmin(sizes):g}. Give it a "
                "positive one in every cell."
            )

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.weights)

    @property
    def is_signed(self) -> bool:
        """Whether some weights are negative, as those of a sparse grid are."""
        return bool(self.weights.min() < 0)

    def per_cell(self, name: str) -> Array:
        """A parameter or initial value in every cell."""
        return np.broadcast_to(self.values[name], self.weights.shape)


def weighted_moments(values: Array, weights: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation along the last axis."""
    # Measured from the first cell, equal cells have a spread of exactly 0.
    origin = np.where(np.isfinite(values[..., :1]), values[..., :1], 0.0)
    with np.errstate(invalid="ignore"):
        offsets = values - origin
        shift = offsets @ weights
        mean, squares = origin[..., 0] + shift, np.square(offsets - shift[..., None])
        variance = squares @ weights
    # Only negative weights can do this. Below round-off in the mean, it stands for 0.
    if (variance < -1e-14 * np.square(mean) - 1e-24).any():
        raise ComputationError(
            "The sparse grid gives a negative variance: the cells' states are not smooth enough "
            "in what varies. Raise --order, or use --sampling sobol."
        )
    return mean, np.sqrt(np.maximum(variance, 0.0))
