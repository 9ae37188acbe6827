"""The states in which a search looks: those with no negative amount."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.steppers.protocol import TimeStepper

_PROBES = 12
_DECADES = (1.0, 2.0, 4.0)
_FARTHEST = 1e12
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Region:
    """The entries of a state that are `amounts` are not negative, and nor are the `remainders`.

    A remainder is what the `pooled` entries leave of a pool, as a share of its size.
    """

    sizes: Array
    amounts: NDArray[np.bool_]
    pooled: NDArray[np.bool_]
    remainders: Callable[[Array], Array]

    def narrowed_by(self, stepper: TimeStepper) -> Region:
        """Without those amounts that start below zero, or that the rates can take below it.

        Other variables count as amounts too, if an amount stays above zero only while they do.
        """
        narrow = self._kept_by(stepper)
        if np.array_equal(narrow.amounts, self.amounts):
            return narrow
        wide = replace(self, amounts=np.ones_like(self.amounts))._kept_by(stepper)
        return wide if (wide.amounts & self.amounts & ~narrow.amounts).any() else narrow

    def _kept_by(self, stepper: TimeStepper) -> Region:
        layout, random = stepper.layout, np.random.default_rng(0)
        below = layout.magnitudes(np.minimum(stepper.initial(), 0.0)) > 0
        region = replace(self, amounts=self.amounts & ~below)
        while True:
            falls = np.zeros(layout.size)
            for name in np.array(layout.names)[layout.by_name(region.amounts)]:
                place = layout.place(name)
                for _ in range(_PROBES):
                    state = region.draw(random)
                    with suppress(ComputationError), np.errstate(all="ignore"):
                        usual = np.abs(stepper.slope(state)[place])
                        state[place] = 0.0
                        falls[place] += stepper.slope(state)[place] < -_ROUNDING * usual
            if not falls.any():
                return region
            region = replace(region, amounts=region.amounts & (layout.magnitudes(falls) == 0))

    def holds(self, state: Array) -> bool:
        """Whether the state lies in it, up to rounding."""
        shares = np.append((state / self.sizes)[self.amounts], self.remainders(state))
        return bool((shares >= -_ROUNDING).all()) and not self.is_far(state)

    def is_far(self, state: Array) -> bool:
        """Whether the state is on its way to infinity."""
        return not (np.abs(state) < _FARTHEST * self.sizes).all()

    def draw(self, random: np.random.Generator, around: Array | None = None) -> Array:
        """A random state, spread over some decades about the usual sizes or about `around`."""
        centre = self.sizes if around is None else np.abs(around) + 1e-3 * self.sizes
        powers = random.uniform(-1, 1, len(centre)) + random.uniform(-1, 1)
        signs = np.where(self.amounts, 1, random.choice([-1, 1], len(centre)))
        return self.inside(signs * centre * 10 ** (powers * random.choice(_DECADES) / 1.5))

    def inside(self, state: Array) -> Array:
        """The state, with the members of pools cut until they fit."""
        for _ in range(30 if self.pooled.any() else 0):
            if (self.remainders(state) >= 0).all():
                break
            state = np.where(self.pooled, np.minimum(state, 2 * self.sizes) * 0.6, state)
        return state
