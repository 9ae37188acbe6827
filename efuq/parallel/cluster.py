"""A Dask client whose every wait ends: with an answer, or with what was lost.

Dask itself waits for ever for a worker, and for a scheduler that has fallen silent.
"""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Collection, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from efuq.core.errors import ComputationError
from efuq.core.limits import number_from_environment
from efuq.parallel.versions import package_reader, require_same_packages, require_same_python

if TYPE_CHECKING:
    from distributed import Client

SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_OF_PATIENCE = 60
_LOST = "The connection to the Dask scheduler is lost. Check that it still runs, and run again."


@dataclass(frozen=True)
class Worker:
    """Its threads, and the bytes of memory at which it is restarted."""

    threads: int
    memory: float


class Cluster:
    """Submits work, fetches results, and knows which workers can be relied on.

    Those have our versions, also of the user's own `modules`.
    """

    def __init__(self, client: Client, modules: Collection[str]) -> None:
        self._client: Any = client
        self._modules = modules
        self.patience = number_from_environment("EFUQ_WAIT_SECONDS", 600) or _SECONDS_OF_PATIENCE
        self._checked: set[str] = set()
        self._stalled_since: dict[str, float] = {}
        self._unstaffed_since = math.inf
        self._summons: object = None
        require_same_python("The scheduler", self._ask(client.get_versions)["scheduler"])

    def submit(self, function: Callable[..., Any], *arguments: Any, on: str | None = None) -> Any:
        """Dask's future of a call, on that worker alone if one is named."""
        with self._in_touch():
            return self._client.submit(function, *arguments, pure=False, workers=on and [on])

    def fetch(self, future: Any) -> Future[Any]:
        """The result of Dask's future, or in its place the exception that stopped it.

        To cancel this withdraws the work.
        """

        async def result() -> Any:
            try:
                return await future
            finally:
                future.release()

        return self._start(result)

    def staffed(self) -> dict[str, Worker]:
        """The workers, once there is one."""
        while not (workers := self.workers()):
            # An adaptive cluster starts a worker only for a task, and keeps it for its result.
            self._summons = self.submit(int)
            time.sleep(SECONDS_BETWEEN_LOOKS)
        return workers

    def workers(self) -> dict[str, Worker]:
        """Those that can take work, all of our versions. Raises if there has long been none."""
        listed = self._ask(lambda: self._client.scheduler.identity(n_workers=-1))["workers"]
        self._check_newcomers(set(listed))
        now = time.monotonic()
        self._stalled_since = {
            address: self._stalled_since.get(address, now)
            for address, each in listed.items()
            if _is_stalled(each)
        }
        found = {
            address: Worker(
                listed[address]["nthreads"], listed[address]["memory_limit"] or math.inf
            )
            for address in sorted(self._checked)
            if now - self._stalled_since.get(address, now) <= self.patience
        }
        self._unstaffed_since = math.inf if found else min(self._unstaffed_since, now)
        if now - self._unstaffed_since > self.patience:
            raise ComputationError(self._unstaffed(listed))
        return found

    def _unstaffed(self, listed: dict[str, Any]) -> str:
        if any(each["status"] == "paused" for each in listed.values()):
            return (
                f"The workers have been paused at their memory limit for over {self.patience:g} s. "
                "Give them more memory, or lower --cells."
            )
        return (
            f"The scheduler has had no worker for {self.patience:g} s. Start one with `dask worker "
            "ADDRESS`, or set EFUQ_WAIT_SECONDS to wait longer for queued jobs."
        )

    def _check_newcomers(self, present: set[str]) -> None:
        self._checked &= present
        if not (new := present - self._checked):
            return
        reported = self._ask(self._client.get_versions)["workers"]
        answering = sorted(new & reported.keys())
        for address in answering:
            require_same_python(f"Worker {address}", reported[address])
        if answering:
            reader = package_reader(self._modules)
            found = self._ask(
                lambda: self._client.run(reader, workers=answering, on_error="ignore")
            )
            for address, packages in found.items():
                require_same_packages(f"Worker {address}", packages, self._modules)
            self._checked |= found.keys()

    def _ask(self, question: Callable[[], Any]) -> Any:
        answer, deadline = self._start(question), time.monotonic() + self.patience
        try:
            while not wait([answer], SECONDS_BETWEEN_LOOKS).done:
                self._require_connection()
                if time.monotonic() > deadline:
                    raise ComputationError(
                        f"The Dask cluster has not answered for {self.patience:g} s. Check the "
                        "scheduler and the network, or set EFUQ_WAIT_SECONDS to wait longer."
                    )
        finally:
            answer.cancel()
        with self._in_touch():
            if isinstance(result := answer.result(), Exception):
                raise result
        return result

    def _start(self, call: Callable[[], Awaitable[Any]]) -> Future[Any]:
        """Within its own event loop, a client's methods do not block."""

        async def outcome() -> Any:
            try:
                return await call()
            except Exception as error:
                return error

        with self._in_touch():
            return asyncio.run_coroutine_threadsafe(outcome(), self._client.loop.asyncio_loop)

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise ComputationError(_LOST)

    @contextmanager
    def _in_touch(self) -> Iterator[None]:
        self._require_connection()
        try:
            yield
        except (OSError, CancelledError) as error:
            raise ComputationError(_LOST) from error
        except Exception:
            self._require_connection()  # A client that has just closed fails in many ways.
            raise


def _is_stalled(worker: dict[str, Any]) -> bool:
    """Short of memory, a worker pauses: it ends what it has begun, and may never resume."""
    executing = worker["metrics"].get("task_counts", {}).get("executing")
    return worker["status"] != "running" and not executing


def require_not_dropped(outcome: object) -> None:
    """Raise if this is what `Cluster.fetch` gives for work that the scheduler no longer has."""
    if isinstance(outcome, CancelledError):
        raise ComputationError(
            "The Dask scheduler was lost or restarted, or it cancelled the work. Check that it "
            "still runs, and run again."
        ) from outcome
