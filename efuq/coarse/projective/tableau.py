"""Runge-Kutta coefficients that allow for the bursts.

A burst measures its slope some time after it starts, which costs the classical coefficients their
order. A scheme has order p if it is exact on the polynomial system that has one variable for each
rooted tree of up to p nodes. So the coefficients are solved for on that system, bursts included.
Times are in units of the jump, from the end of a step's first burst.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from efuq.coarse.projective.steps import ProjectiveSteps
from efuq.core.types import Array
from modelspec import InputError

_NODES = np.array([1, 2, 3, 3, 4, 4, 4, 4])
_DENSITIES = np.array([1, 2, 3, 6, 4, 8, 12, 24])
_CLASSICAL = np.array([1 / 2, 0, 1 / 2, 0, 0, 1, 1 / 6, 1 / 3, 1 / 3, 1 / 6])


@dataclass(frozen=True, eq=False)
class Tableau:
    """Stage i + 1 starts from the earlier slopes combined by `stages[i]`."""

    stages: tuple[Array, ...]
    _dense: Array

    def weights(self, fraction: float) -> Array:
        """The combination of the slopes that leads to this fraction of the jump."""
        return self._dense @ _exact(fraction)[: len(self._dense)]


@lru_cache(maxsize=32)
def tableau(order: int, steps: ProjectiveSteps) -> Tableau:
    """That of order 1, 2 or 4."""
    stages = _fourth_order(steps) if order == 4 else (np.ones(1),)[: order - 1]
    dense = np.linalg.inv(_slopes(stages, steps, 1.0)[:, :order].T)
    return Tableau(stages, dense.astype(float))


def _exact(time: float) -> Array:
    return np.asarray(time**_NODES / _DENSITIES)


def _rates(u: Array) -> Array:
    return np.array([1 + 0 * u[0], u[0], u[0] ** 2, u[1], u[0] ** 3, u[0] * u[1], u[2], u[3]])


def _change(start: Array, times: Array) -> Array:
    """The flow of the tree system, on which one classical step is exact."""
    u = start[:, None] + 0 * times
    first = _rates(u)
    second = _rates(u + times / 2 * first)
    third = _rates(u + times / 2 * second)
    return np.asarray(times / 6 * (first + 2 * second + 2 * third + _rates(u + times * third)))


def _slopes(stages: tuple[Array, ...], steps: ProjectiveSteps, shrink: float) -> Array:
    """What each stage measures on the tree system, if bursts are shrunk by this factor."""
    unit = shrink / steps.jump
    offsets, weights = steps.offsets * unit, steps.slope_weights / unit
    slopes = [_change(_exact(-steps.burst * unit), offsets) @ weights]
    for row in stages:
        slopes.append(_change(row @ np.array(slopes), offsets) @ weights)
    return np.array(slopes)


def _fourth_order(steps: ProjectiveSteps) -> tuple[Array, ...]:
    """Followed from the classical coefficients, as the bursts grow to their length."""

    def defect(unknowns: Array, shrink: float) -> Array:
        stages = tuple(np.split(unknowns[:6], [1, 3]))
        return np.asarray(unknowns[6:] @ _slopes(stages, steps, shrink) - _exact(1.0))

    unknowns = _CLASSICAL
    count = 1 + min(int(10 * steps.burst / steps.jump), 30)
    for shrink in [*np.linspace(0, 1, count + 1)[1:].repeat(2), *[1.0] * 4]:
        nudged = unknowns + 1e-30j * np.eye(len(unknowns))
        jacobian = np.array([defect(each, shrink).imag for each in nudged]).T * 1e30
        unknowns = unknowns - np.linalg.lstsq(jacobian, defect(unknowns, shrink), rcond=None)[0]
        if not np.abs(unknowns).max() < 100:
            break
    # Large coefficients keep the order but magnify every error.
    if not (np.abs(defect(unknowns, 1.0)).max() < 1e-10 and np.abs(unknowns).max() < 3):
        raise InputError(
            f"rk4 has no coefficients for a jump of {steps.jump:g} after a burst of "
            f"{steps.burst:g}. Make the jump at least 1.5 times the burst, or use rk2."
        )
    return tuple(np.split(unknowns[:6], [1, 3]))
