"""Stand in for many nearby poles by a few that act alike from outside a disc around them.

With the coupling, the eigenvalues are the z at which I - sum(sense drive' / (z - pole)) is
singular. A group's part of that sum is a series in radius / (z - centre), and the singular values
of its Hankel matrix say how few poles reproduce it (Kung's balanced realisation, 1978).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from efuq.core.types import Array, Complexes

_KEPT_WHOLE = 8
_DISC = 2.0  # The disc's radius over that of the poles.
_TERMS = 16
_TOLERANCE = 1e-8
_ROUND_OFF = 1e-14


@dataclass(frozen=True, eq=False)
class Realisation:
    """A real `matrix`, with the coupling's `drive` and `sense` (its size, rank)."""

    matrix: Array
    drive: Array
    sense: Array


@dataclass(frozen=True, eq=False)
class Group:
    """Poles of one `cluster`: all real, or all above the axis and standing for their mirrors."""

    poles: Complexes
    drive: Complexes
    sense: Complexes
    cluster: int
    resolution: float

    @property
    def paired(self) -> bool:
        return bool(self.poles[0].imag > 0)

    @cached_property
    def centre(self) -> complex:
        real, imag = self.poles.real, self.poles.imag
        return complex(real.min() + real.max(), imag.min() + imag.max()) / 2

    @cached_property
    def radius(self) -> float:
        """That of the disc, outside which `realisation` acts as the poles do."""
        return max(_DISC * float(np.abs(self.poles - self.centre).max()), self.resolution)

    @property
    def divisible(self) -> bool:
        return len(self.poles) > _KEPT_WHOLE and self.radius > self.resolution

    @property
    def dropped(self) -> int:
        """How many eigenvalues, all within the disc or its mirror, `realisation` leaves out."""
        return len(self.poles) * (1 + self.paired) - len(self.realisation.matrix)

    def halves(self) -> list[Group]:
        offsets = self.poles - self.centre
        upper = max(offsets.real, offsets.imag, key=np.ptp) > 0
        return [self.part(upper), self.part(~upper)]

    def part(self, chosen: np.ndarray) -> Group:
        parts = self.poles[chosen], self.drive[chosen], self.sense[chosen]
        return Group(*parts, self.cluster, self.resolution)

    @cached_property
    def realisation(self) -> Realisation:
        matrix, drive, sense = self._condensed() or (np.diag(self.poles), self.drive, self.sense)
        if not self.paired:
            return Realisation(matrix.real, drive.real, sense.real)
        return Realisation(
            np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]),
            np.vstack([drive.real, drive.imag]),
            2 * np.vstack([sense.real, -sense.imag]),
        )

    def _condensed(self) -> tuple[Complexes, Complexes, Complexes] | None:
        if self.cluster < 0 or len(self.poles) <= _KEPT_WHOLE:
            return None
        parts = (self.poles - self.centre) / self.radius, self.drive, self.sense
        offsets, drive, sense = (each if self.paired else each.real for each in parts)
        moments = np.array([sense.T * offsets**power @ drive for power in range(2 * _TERMS)])
        floor = max(_TOLERANCE * self.radius, _ROUND_OFF * np.abs(moments).max(initial=0.0))
        # Few combinations of the channels reach one group; dropping the rest keeps Hankel small.
        left = _span(np.hstack(list(moments)), floor)
        right = _span(np.vstack(list(moments)).T, floor)
        moments = left.conj().T @ moments @ right.conj()
        height, width = moments.shape[1:]
        powers = np.add.outer(np.arange(_TERMS), np.arange(_TERMS))
        hankel, shifted = (
            moments[powers + shift].swapaxes(1, 2).reshape(_TERMS * height, _TERMS * width)
            for shift in (0, 1)
        )
        outer, sizes, inner = np.linalg.svd(hankel, full_matrices=False)
        kept = int(np.count_nonzero(sizes > floor))
        if kept >= len(self.poles):
            return None
        outer, roots, inner = outer[:, :kept], np.sqrt(sizes[:kept]), inner[:kept]
        step = (outer / roots).conj().T @ shifted @ (inner.conj().T / roots)
        return (
            self.centre * np.eye(kept) + self.radius * step,
            roots[:, None] * inner[:, :width] @ right.T,
            (left @ (outer[:height] * roots)).T,
        )


def _span(columns: np.ndarray, floor: float) -> np.ndarray:
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(basis[:, sizes > floor])
