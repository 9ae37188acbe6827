"""Walk along a trajectory without holding all of it."""

from collections.abc import Iterator

import numpy as np

from efuq.core.types import Array
from efuq.steppers.protocol import TimeStepper

_NUMBERS_PER_PIECE = 4_000_000
_FEWEST_SNAPSHOTS, _SNAPSHOTS, _CLOSE_SNAPSHOTS = 18, 48, 192


def sample_in_pieces(stepper: TimeStepper, state: Array, times: Array) -> Iterator[Array]:
    """The states at `times`, from `state` at `times[0]`, in consecutive runs of bounded memory."""
    length = max(1, _NUMBERS_PER_PIECE // max(1, stepper.layout.size))
    for first in range(0, len(times), length):
        overlap = min(first, 1)
        states = stepper.sample(state, times[first - overlap : first + length])[overlap:]
        state = states[-1]
        yield states


def in_gaps(steps: Array, times: Array) -> np.ndarray:
    """Which of the even `times` lie between `steps`, half their own spacing or more from both."""
    after = np.clip(np.searchsorted(steps, times), 1, len(steps) - 1)
    room = np.minimum(times - steps[after - 1], steps[after] - times)
    return np.asarray(room > np.diff(times).max(initial=0.0) / 2)


def watch_in_pieces(
    stepper: TimeStepper, state: Array, times: Array, *, closely: bool
) -> Iterator[tuple[Array, Array]]:
    """`sample_in_pieces`, with snapshots beside each piece; more of them if watched `closely`.

    Where the stepper allows, they are taken at its own steps, and so catch spikes.
    """
    length = max(1, _NUMBERS_PER_PIECE // max(1, stepper.layout.size))
    most = int(np.clip(length, _FEWEST_SNAPSHOTS, _CLOSE_SNAPSHOTS if closely else _SNAPSHOTS))
    runner = stepper.as_runner()
    for first in range(0, len(times), length):
        overlap = min(first, 1)
        span = times[first - overlap : first + length]
        share = max(2, most * len(span) // len(times))
        if runner is None:
            states = stepper.sample(state, span)
            snapshots = states[:: -(-len(states) // share)]
        else:
            run = runner.run(
                state, span[0], span[-1], times=span, keep_states=True, snapshots=share
            )
            assert run.states is not None
            states, snapshots = run.states, run.snapshots
            if len(snapshots) < share // 3:
                snapshots = np.vstack([snapshots, states[:: -(-2 * len(states) // share)]])
        state = states[-1]
        yield states[overlap:], snapshots
