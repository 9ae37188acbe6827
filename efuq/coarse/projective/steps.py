"""The lengths that make up one projective step."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np

from efuq.core.checks import require_positive, require_whole
from efuq.core.types import Array
from modelspec import InputError


@dataclass(frozen=True)
class ProjectiveSteps:
    """Run the cells for `heal`, then for `count` steps of `step`; then project over `jump`.

    >>> round(ProjectiveSteps(0.005, 0.005, 3, 0.025).length, 6)
    0.045
    """

    heal: float
    step: float
    count: int
    jump: float

    def __post_init__(self) -> None:
        if not isinstance(self.heal, Real) or not 0 <= self.heal < np.inf:
            raise InputError(
                f"The healing time is {self.heal!r}. Give a finite number of at least 0."
            )
        require_positive("The step within a burst", self.step)
        require_whole("The count of steps within a burst", self.count, 1)
        require_positive("The projective jump", self.jump)

    @property
    def burst(self) -> float:
        """How long the cells run."""
        return self.heal + self.count * self.step

    @property
    def length(self) -> float:
        """The burst and the jump together."""
        return self.burst + self.jump

    @property
    def offsets(self) -> Array:
        """When the cells are restricted: after each step, and before it if there is only one."""
        return self.heal + self.step * np.arange(float(self.count > 1), self.count + 1)

    @property
    def window(self) -> float:
        """The time over which the slope is measured."""
        return self.step * max(self.count - 1, 1)

    @property
    def slope_weights(self) -> Array:
        """The least-squares slope, as a weighted sum of the states at `offsets`."""
        centred = np.arange(len(self.offsets)) - (len(self.offsets) - 1) / 2
        return centred / (self.step * (centred @ centred))

    @property
    def magnification(self) -> float:
        """How much a jump magnifies an error in the burst."""
        return 1 + self.jump / self.window
