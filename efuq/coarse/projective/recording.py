"""What a projective run leaves behind."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from efuq.core.types import Array


@dataclass(eq=False)
class Trace:
    """One run: for each burst its times and coarse states, and the points that jumps reached.

    Jump `i` leads from the end of burst `i` to the start of burst `i + 1`. The trial bursts of a
    scheme's inner stages are left out.
    """

    burst_times: list[Array] = field(default_factory=list)
    burst_states: list[Array] = field(default_factory=list)

    @property
    def projected_times(self) -> Array:
        """When each jump ends."""
        return np.array([times[0] for times in self.burst_times[1:]])

    @property
    def projected_states(self) -> Array:
        """Where each jump ends."""
        return np.array([states[0] for states in self.burst_states[1:]])


class Recorder:
    """Gathers the states at rising output `times`, and a `trace` if one is given."""

    def __init__(
        self, times: Array, progress: Callable[[float], None] | None, trace: Trace | None = None
    ) -> None:
        self.states: list[Array] = []
        self._times = times
        self._progress = progress
        self._trace = trace

    def due(self, until: float) -> Array:
        """The output times up to `until` that have no state yet."""
        return self._times[len(self.states) : np.searchsorted(self._times, until, side="right")]

    def ran(self, times: Array, states: Array, *, continued: bool = False) -> None:
        """Note a burst, or more of the last one."""
        if (trace := self._trace) is not None:
            if continued and trace.burst_times:
                times = np.concatenate([trace.burst_times.pop(), times[1:]])
                states = np.concatenate([trace.burst_states.pop(), states[1:]])
            trace.burst_times.append(times)
            trace.burst_states.append(states)
        if self._progress is not None:
            self._progress(float(times[-1]))
