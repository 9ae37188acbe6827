"""Run many independent jobs: in this process, on this machine's cores, or on a Dask cluster."""

import copy
import math
from collections.abc import Callable, Collection, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from typing import Any

from efuq.core import limits
from efuq.core.errors import ComputationError
from efuq.core.threads import usable_cores
from efuq.parallel.cluster import SECONDS_BETWEEN_LOOKS, Cluster, require_not_dropped
from efuq.parallel.connection import connected

Jobs = Mapping[int, tuple[Any, ...]]
Finished = Generator[dict[int, Any], None, None]

_MOST_RESTARTS = 3
_BYTES_OF_A_PROCESS = 2e8  # Python and the libraries, before any work.
# Otherwise each process starts a thread of BLAS for every core of the machine.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def run_jobs(
    function: Callable[..., Any],
    jobs: Jobs,
    common: object,
    scheduler: Any,
    processes: int | None,
    modules: Collection[str] = (),
) -> Finished:
    """Results by job number as they come, and empty batches meanwhile. A job that raises gives its
    exception. The jobs of a worker that dies are done again.

    Each call's last argument is `common`, which may be large: a cluster is sent it once. Its
    workers must have the same source of the `modules` as we do.
    """
    if scheduler is not None:
        with connected(scheduler, modules) as cluster:
            yield from _on_cluster(cluster, function, jobs, common)
        return
    whole = {number: (*arguments, common) for number, arguments in jobs.items()}
    fitting = int(limits.machine_memory() / _BYTES_OF_A_PROCESS)
    count = min(processes or min(usable_cores(), fitting), len(jobs))
    if count > 1:
        yield from _on_processes(function, whole, count)
        return
    for number, arguments in whole.items():
        try:
            result = function(*arguments)
        except Exception as error:
            result = error
        yield {number: result}


def _on_cluster(
    cluster: Cluster, function: Callable[..., Any], jobs: Jobs, common: object
) -> Finished:
    if not jobs:
        return
    cluster.staffed()
    # As a task, since what is scattered is lost with its worker.
    sent = None if common is None else cluster.submit(copy.copy, common)
    waiting = {
        cluster.fetch(cluster.submit(_on_worker, function, *arguments, sent)): number
        for number, arguments in jobs.items()
    }
    with closing(_finished(waiting)) as batches:
        for batch in batches:
            for result in batch.values():
                require_not_dropped(result)
            cluster.workers()  # Results count only if those that joined late have our versions.
            yield batch


def _on_worker(function: Callable[..., Any], *arguments: Any) -> Any:
    from distributed import get_worker

    worker = get_worker()
    memory = worker.memory_manager.memory_limit or math.inf
    return _sharing(worker.state.nthreads, memory, function, *arguments)


def _sharing(parts: int, memory: float, function: Callable[..., Any], *arguments: Any) -> Any:
    with limits.memory_shared(parts, memory):
        return function(*arguments)


def _on_processes(
    function: Callable[..., Any], jobs: dict[int, tuple[Any, ...]], count: int
) -> Finished:
    """Jobs that a share of the memory cannot hold are left to a round of fewer processes."""
    # Unlike multiprocessing, loky does not run the user's script again in each process.
    from loky import ProcessPoolExecutor

    restarts = 0
    while jobs:
        count = min(count, len(jobs))
        # The timeout ends the workers of a parent that was killed.
        pool = ProcessPoolExecutor(count, timeout=10, env=_ONE_THREAD)
        try:
            waiting = {
                pool.submit(_sharing, count, math.inf, function, *arguments): number
                for number, arguments in jobs.items()
            }
            for batch in _finished(waiting):
                done = {
                    number: result
                    for number, result in batch.items()
                    if count == 1 or not isinstance(result, MemoryError)
                }
                yield done
                for number in done:
                    del jobs[number]
        except BrokenExecutor:
            restarts += 1
            if restarts > _MOST_RESTARTS:
                raise ComputationError(
                    "The worker processes keep dying, perhaps for lack of memory. Lower --threads "
                    "or --cells."
                ) from None
            if restarts == 1:  # Once may be chance.
                continue
        finally:
            pool.shutdown(kill_workers=True)
        count = max(count // 2, 1)


def _finished(waiting: dict[Future[Any], int]) -> Finished:
    try:
        while waiting:
            batch = {}
            for future in wait(waiting, SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                if future.cancelled():
                    raise ComputationError("The work was cancelled. Run it again.")
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                batch[waiting.pop(future)] = error or future.result()
            yield batch
    finally:
        for future in waiting:
            future.cancel()
