"""What an emitted ensemble module offers to those who import it without efuq."""

from collections.abc import Mapping
from functools import lru_cache, partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, input_error
from .ensemble import Ensemble, cell_count, require_parameter
from .kernels import EnsembleKernels


class Standalone:
    """A module's kernels with its model's own values.

    `followers` lists, for a parameter, the others that the model computes from it.
    """

    def __init__(
        self,
        module: str,
        defaults: Mapping[str, float],
        initial: Mapping[str, float],
        followers: Mapping[str, tuple[str, ...]],
    ) -> None:
        self._load = partial(import_module, module)
        self._defaults, self._initial, self._followers = defaults, initial, followers
        self._identical_cells = lru_cache(maxsize=4)(self.ensemble)
        self._layout: dict[str, Any] = self._load().LAYOUT

    def ensemble(
        self,
        cells: int,
        parameters: Mapping[str, float | Array] | None = None,
        weights: ArrayLike | None = None,
    ) -> Ensemble:
        """A population in which the given parameters replace the model's."""
        given = dict(parameters or {})
        for name in given:
            require_parameter(name, self._layout["parameters"])
            if missing := [each for each in self._followers.get(name, ()) if each not in given]:
                raise input_error(
                    f"The model computes {missing} from {name!r}, but this module holds only their "
                    "values. Give those too."
                )
        return Ensemble(EnsembleKernels(self._load), cells, {**self._defaults, **given}, weights)

    def initial_state(self, cells: int) -> Array:
        """The model's initial values in every cell."""
        own, shared = (
            [self._initial[name] for name in self._layout[role]] for role in ("species", "shared")
        )
        return np.concatenate([np.repeat(own, cell_count(cells)), shared])

    def fitting(self, state: ArrayLike) -> Ensemble:
        """The population of identical cells that has states of this length."""
        own, shared = len(self._layout["species"]), len(self._layout["shared"])
        cells, rest = divmod(np.size(state) - shared, own) if own else (1, 0)
        if rest or cells < 1:
            raise input_error(
                f"The state has shape {np.shape(state)}, but must hold {own} values for each cell "
                f"and then {shared} shared ones."
            )
        return self._identical_cells(cells)
