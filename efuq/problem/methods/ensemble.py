"""The ensemble method: every cell's own equations."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from efuq.core.types import Array
from efuq.population.cells import weighted_moments
from efuq.problem.methods.base import Method
from efuq.steppers.protocol import TimeStepper
from modelspec import InputError

if TYPE_CHECKING:
    from efuq.dynamics.coordinates import Coordinates


class EnsembleMethod(Method):
    """Its columns are the cells."""

    name = "ensemble"

    @cached_property
    def stepper(self) -> TimeStepper:
        cells = self.problem.populations.ensemble
        if cells.is_signed:
            raise InputError(
                "A sparse grid has negative weights, so its cells have no stability of their "
                "own. Use a coarse method, or --sampling sobol."
            )
        return self.problem.systems.stepper(cells)

    @cached_property
    def coordinates(self) -> Coordinates:
        from efuq.dynamics.coordinates import Coordinates

        if laws := self.problem.uneven_laws:
            values = self.problem.populations.ensemble.values
            return Coordinates.conserving(self.stepper.layout, laws, values)
        return super().coordinates

    def moments(self, rows: Array) -> tuple[Array, Array]:
        return weighted_moments(rows, self.stepper.layout.mean_weights)
