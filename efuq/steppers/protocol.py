"""The time-stepper: all that cycles, steady states and stability need to know of a method."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from efuq.core.types import Array
from efuq.core.work import Work
from efuq.steppers.capabilities import Capabilities

Entry = TypeVar("Entry", np.float64, np.bool_)


@dataclass(frozen=True, eq=False)
class Layout:
    """A flat state: a row of columns for each species, then one value for each shared species.

    Columns are cells or chaos coefficients. A row times `mean_weights` is the mean that the medium
    sees; times `phase_weights`, it is the signal at whose peak a cycle starts.
    """

    species: tuple[str, ...]
    shared: tuple[str, ...]
    mean_weights: Array
    phase_weights: Array

    @property
    def names(self) -> tuple[str, ...]:
        """The species, then the shared ones."""
        return self.species + self.shared

    @property
    def columns(self) -> int:
        """The length of a species' row."""
        return len(self.mean_weights)

    @property
    def size(self) -> int:
        """The length of a state."""
        return len(self.species) * self.columns + len(self.shared)

    def split(self, states: Array) -> tuple[Array, Array]:
        """Views of shape (..., species, columns) and (..., shared)."""
        end = len(self.species) * self.columns
        rows = states[..., :end].reshape(*states.shape[:-1], len(self.species), self.columns)
        return rows, states[..., end:]

    def join(self, rows: Array, shared: Array) -> Array:
        """The inverse of `split`."""
        flat = rows.reshape(*rows.shape[:-2], rows.shape[-2] * rows.shape[-1])
        return np.concatenate([flat, shared], axis=-1)

    def place(self, name: str) -> slice:
        """Where a species lies in a state."""
        if name in self.species:
            first = self.species.index(name) * self.columns
            return slice(first, first + self.columns)
        first = len(self.species) * self.columns + self.shared.index(name)
        return slice(first, first + 1)

    def signal(self, name: str) -> Array:
        """The vector whose product with a state is a species' phase signal."""
        normal = np.zeros(self.size)
        normal[self.place(name)] = self.phase_weights if name in self.species else 1.0
        return normal

    def spread(self, values: NDArray[Entry]) -> NDArray[Entry]:
        """A state in which each entry has its species' value, from one for each of `names`."""
        count = len(self.species)
        return np.append(np.repeat(values[:count], self.columns), values[count:])

    def by_name(self, state: NDArray[Entry]) -> NDArray[Entry]:
        """The inverse of `spread`."""
        own = len(self.species) * self.columns
        return np.append(state[: own : self.columns], state[own:])

    def like(self, other: "Layout", state: Array) -> Array:
        """What `other` has spread over its columns, spread over these."""
        return self.spread(other.by_name(state))

    def magnitudes(self, states: Array) -> Array:
        """For each entry of a state, the largest absolute value that its species takes here."""
        rows, shared = self.split(np.abs(np.atleast_2d(states)).max(axis=0))
        return self.join(np.broadcast_to(rows.max(axis=1, keepdims=True), rows.shape), shared)


@dataclass(frozen=True, eq=False)
class Step:
    """A later state, and the images (directions, size) of the tangents that were given."""

    state: Array
    tangents: Array


@dataclass(frozen=True, eq=False)
class Peaks:
    """The maxima of a signal during a run, and the time and state at which the run ended."""

    times: Array
    states: Array
    end: float
    state: Array


class TimeStepper(Capabilities, Protocol):
    """Advances states of `layout` to the tolerances `rtol` and `atol`, and adds up its `work`.

    `atol` and `sizes`, the size that a species usually reaches, have the shape of a state.
    What it can do besides, it declares by overriding the methods of `Capabilities`.
    """

    layout: Layout
    rtol: float
    atol: Array
    sizes: Array

    @property
    def work(self) -> Work:
        """The fine-scale work spent so far."""

    def initial(self) -> Array:
        """The state at time 0."""

    def advance(
        self, state: Array, duration: float, tangents: Array | None = None, start: float = 0.0
    ) -> Step:
        """The state `duration` later, and the derivative of that map applied to `tangents`."""

    def slope(self, state: Array, time: float = 0.0) -> Array:
        """The rate of change of a state."""

    def sample(self, state: Array, times: Array) -> Array:
        """The states (times, size) of one run that starts from `state` at `times[0]`."""

    def peaks(self, state: Array, duration: float, normal: Array, most: int) -> Peaks:
        """Run for `duration`, or until `normal @ state` has peaked `most` times."""
