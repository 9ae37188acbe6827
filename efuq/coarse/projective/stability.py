"""Notice when fixed projective steps go unstable."""

import numpy as np

from efuq.coarse.projective.steps import ProjectiveSteps
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.steppers.protocol import TimeStepper

_REVERSALS = 4
_EXPLOSION = 3


def unstable(scheme: str, steps: ProjectiveSteps, time: float, sign: str) -> ComputationError:
    """The error, with the `sign` by which the instability showed."""
    return ComputationError(
        f"Projective {scheme} went unstable by t = {time:.4g}: {sign}. Shorten the jump of "
        f"{steps.jump:g}, heal for longer than {steps.heal:g}, or use --projective adaptive."
    )


class StabilityWatch:
    """An unstable mode is one that the jumps keep driving out, while the cells pull it back."""

    def __init__(self, coarse: TimeStepper, scheme: str, steps: ProjectiveSteps) -> None:
        self.tripped = False
        self._coarse = coarse
        self._scheme = scheme
        self._steps = steps
        self._state: Array | None = None
        self._largest = np.zeros(coarse.layout.size)
        self._reversed: list[Array] = []

    def check(self, time: float, state: Array, slope: Array) -> None:
        """Given the end of each burst in turn, raise `ComputationError` once that shows."""
        coarse, earlier, largest = self._coarse, self._state, self._largest
        self._state, self._largest = state, np.maximum(largest, coarse.layout.magnitudes(state))
        if earlier is None:
            return
        scale, move = self._largest + coarse.atol / coarse.rtol, state - earlier
        length = np.linalg.norm(move / scale)
        noise = min(100 * coarse.rtol * self._steps.magnification, 1e-2)
        if (move / scale) @ (slope / scale) >= 0 or length < noise:
            self._reversed.clear()
            return
        self._reversed = [*self._reversed[1 - _REVERSALS :], move]
        lasting = len(self._reversed) == _REVERSALS
        lasting &= bool(length >= 0.95 * np.linalg.norm(self._reversed[0] / scale))
        if (
            lasting
            or (np.abs(move) / coarse.sizes).max() > _EXPLOSION * (largest / coarse.sizes).max() > 0
        ):
            self.tripped = True
            raise unstable(self._scheme, self._steps, time, "the jumps overshoot and do not settle")
