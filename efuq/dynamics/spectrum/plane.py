"""What differs between multipliers and eigenvalues."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from efuq.core.types import Complexes


@dataclass(frozen=True)
class Plane:
    """A value is unstable if its `growth` exceeds `boundary`.

    Values nearer than `resolution` count as equal. The one nearest `trivial` belongs to no band.
    """

    noun: str
    growth: Callable[[Any], Any]
    boundary: float
    resolution: float
    trivial: float | None = None

    def sort(self, values: Any) -> Complexes:
        """By falling growth; of a conjugate pair, the one above the real axis comes first."""
        numbers = np.asarray(values, dtype=complex)
        return numbers[np.lexsort((-numbers.imag, -self.growth(numbers)))]


MULTIPLIERS = Plane("multipliers", np.abs, 1.0, 1e-7, trivial=1.0)
FORCED_MULTIPLIERS = replace(MULTIPLIERS, trivial=None)
