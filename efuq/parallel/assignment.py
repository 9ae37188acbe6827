"""Which worker holds each share of a population, and who takes over when one is lost.

Dask would repeat a lost worker's tasks by itself, but never on a worker that joins later, even with
`allow_other_workers`. So each share is tied to one worker, and is moved from here.
"""

from __future__ import annotations

import operator
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any

from codegen import BuildError
from efuq.core.errors import ComputationError
from efuq.parallel.cluster import SECONDS_BETWEEN_LOOKS, Cluster, Worker, require_not_dropped
from efuq.parallel.share import Message, Report, Share, advance, replay
from modelspec import InputError

_MOST_LOSSES = 3  # Of one share's workers, within one iteration.
_USABLE_MEMORY = 0.8  # Of its limit: there a worker pauses.
_KEEP_DYING = (
    "The workers keep dying, perhaps at their memory limit. Their logs say why. Give them more "
    "memory, start more of them, or lower --cells."
)


@dataclass
class _Post:
    """A share on its worker. The messages of its `history` lead to its `state`."""

    home: str
    share: Any = None
    state: Any = None
    history: list[Message] = field(default_factory=list)
    trial: tuple[Any, Message] | None = None


class Assignment:
    """Holds futures of the cells' states, and never the states.

    A share is made from its `recipe`, given its number and its worker, and `needs` so many bytes.
    """

    def __init__(
        self,
        cluster: Cluster,
        homes: dict[str, Worker],
        recipe: Callable[[int, Worker], tuple[Any, ...]],
        needs: float,
    ) -> None:
        self._cluster, self._recipe, self._needs = cluster, recipe, needs
        for address, worker in homes.items():
            if not self._has_room(worker, 1):
                raise InputError(
                    f"Each of the {len(homes)} shares of the cells needs about {needs / 1e9:.3g} "
                    f"GB of memory, and worker {address} can use "
                    f"{_USABLE_MEMORY * worker.memory / 1e9:.3g} GB. Start more workers before "
                    "the run, give them more memory, or lower --cells."
                )
        self._posts = [_Post(address) for address in homes]
        for number, (address, worker) in enumerate(homes.items()):
            self._settle(number, address, worker)

    def __len__(self) -> int:
        return len(self._posts)

    def attempt(self, messages: Sequence[Message]) -> list[Report]:
        """Advance each share from its state, which stays as it is unless `accept` follows."""
        waiting = {number: self._send(number, each) for number, each in enumerate(messages)}
        reports, losses = {}, Counter[int]()
        try:
            while waiting:
                if not wait(waiting.values(), SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                    workers = self._cluster.workers()
                    for number in [n for n in waiting if self._posts[n].home not in workers]:
                        losses[number] += 1
                        if losses[number] > _MOST_LOSSES:
                            raise ComputationError(_KEEP_DYING)
                        waiting[number].cancel()
                        self._move(number)
                        waiting[number] = self._send(number, messages[number])
                for number in [number for number, each in waiting.items() if each.done()]:
                    reports[number] = _report(waiting.pop(number).result())
        finally:
            for each in waiting.values():
                each.cancel()
        return [reports[number] for number in range(len(self))]

    def accept(self) -> None:
        """Go on from the end of the last attempt."""
        for post in self._posts:
            assert post.trial is not None
            post.state, message = post.trial
            post.history.append(message)

    def _send(self, number: int, message: Message) -> Future[Any]:
        post, submit = self._posts[number], self._cluster.submit
        both = submit(advance, post.share, post.state, *message, on=post.home)
        post.trial = submit(operator.itemgetter(0), both, on=post.home), message
        return self._cluster.fetch(submit(operator.itemgetter(1), both, on=post.home))

    def _settle(self, number: int, address: str, worker: Worker) -> None:
        post, submit = self._posts[number], self._cluster.submit
        post.home, post.share = address, submit(Share, *self._recipe(number, worker), on=address)
        if post.history:
            post.state = submit(replay, post.share, list(post.history), on=address)

    def _move(self, number: int) -> None:
        """To the worker with the fewest shares, among those that have the memory for another."""
        taken = Counter(post.home for at, post in enumerate(self._posts) if at != number)
        deadline = time.monotonic() + self._cluster.patience
        while True:
            workers = self._cluster.staffed()
            roomy = [at for at, each in workers.items() if self._has_room(each, taken[at] + 1)]
            if roomy:
                address = min(roomy, key=taken.__getitem__)
                return self._settle(number, address, workers[address])
            if time.monotonic() > deadline:
                raise ComputationError(
                    f"Worker {self._posts[number].home} is lost, and no other has had the memory "
                    f"for its cells for {self._cluster.patience:g} s. Start more workers, or set "
                    "EFUQ_WAIT_SECONDS to wait longer for one."
                )
            time.sleep(SECONDS_BETWEEN_LOOKS)

    def _has_room(self, worker: Worker, shares: int) -> bool:
        return shares * self._needs <= _USABLE_MEMORY * worker.memory


def _report(outcome: object) -> Report:
    from distributed import KilledWorker

    if isinstance(outcome, Report):
        return outcome
    assert isinstance(outcome, Exception)
    require_not_dropped(outcome)
    if isinstance(outcome, InputError | ComputationError | BuildError | MemoryError):
        raise outcome
    if isinstance(outcome, KilledWorker):
        raise ComputationError(_KEEP_DYING) from outcome
    raise ComputationError(
        f"The cluster could not run the cells: {outcome!r}. See the logs of the scheduler and the "
        "workers, which all need efuq and whatever the model imports."
    ) from outcome
