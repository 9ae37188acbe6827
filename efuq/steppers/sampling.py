"""Walk along a trajectory without holding all of it."""

from collections.abc import Iterator

from efuq.core.types import Array
from efuq.steppers.protocol import TimeStepper

_NUMBERS_PER_PIECE = 4_000_000


def sample_in_pieces(stepper: TimeStepper, state: Array, times: Array) -> Iterator[Array]:
    """The states at `times`, from `state` at `times[0]`, in consecutive runs of bounded memory."""
    length = max(1, _NUMBERS_PER_PIECE // max(1, stepper.layout.size))
    for first in range(0, len(times), length):
        overlap = min(first, 1)
        states = stepper.sample(state, times[first - overlap : first + length])[overlap:]
        state = states[-1]
        yield states
