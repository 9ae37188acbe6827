"""The result of `sweep`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from efuq.core.types import Array
from efuq.results.axes import axes
from efuq.results.base import Result

if TYPE_CHECKING:
    from xarray import Dataset

_HEADLINES = ("amplitude", "synchrony", "period", "growth", "worst check")


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep(Result):
    """One analysis at each point of a grid. Points are listed with the last axis running fastest.

    Attributes:
        analysis: "cycle", "simulate", "steady" or "validate".
        marker: The name whose amplitude and synchrony are given.
        grid: The values of each axis.
        values: Each quantity at each point, with NaN where the point has none.
        outcomes: What happened at each point: a regime, "failed", or "missing" if it is still to be
            done.
        notes: Each point's warnings, or the reason why it has no result.
    """

    analysis: str
    marker: str
    grid: dict[str, Array] = field(metadata=axes("axis", "step"))
    values: dict[str, Array] = field(metadata=axes("quantity", "point"))
    outcomes: tuple[str, ...] = field(metadata=axes("point"))
    notes: tuple[str, ...] = field(metadata=axes("point"))

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return tuple(len(each) for each in self.grid.values())

    @property
    def points(self) -> dict[str, Array]:
        """Each axis' value at each point."""
        mesh = np.meshgrid(*self.grid.values(), indexing="ij")
        return {name: each.ravel() for name, each in zip(self.grid, mesh, strict=True)}

    def to_xarray(self) -> Dataset:
        """Arrange the points on the grid.

        Returns:
            A dataset of the quantities, `outcome` and `note`, labelled by the grid's axes. A
            quantity that has the name of an axis is called `result NAME`.
        """
        from xarray import Dataset

        columns = {**self.values, "outcome": np.array(self.outcomes), "note": np.array(self.notes)}
        # A parameter may itself be called, say, period.
        names = {name: f"result {name}" if name in self.grid else name for name in columns}
        variables = {
            names[name]: (list(self.grid), each.reshape(self.shape))
            for name, each in columns.items()
        }
        return Dataset(variables, coords=self.grid)


def headlines(result: Sweep) -> list[str]:
    """The quantities that tables and pictures show."""
    if np.any(result.values.get("forcings", np.empty(0)) > 1):
        return ["entrained", "forcings", "amplitude"]
    if {"entrained", "partly entrained", "not entrained"} & set(result.outcomes):
        return ["entrained", "peak time", "amplitude"]
    return [name for name in _HEADLINES if name in result.values]
