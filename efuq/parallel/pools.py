"""Run many independent jobs: in this process, on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, wait
from typing import Any

from efuq.core.errors import ComputationError
from efuq.core.threads import usable_cores
from efuq.parallel.connection import connected

Jobs = Mapping[int, tuple[Any, ...]]
Finished = Generator[dict[int, Any], None, None]

_SECONDS_BETWEEN_LOOKS = 0.5
_MOST_RESTARTS = 3


def run_jobs(
    function: Callable[..., Any], jobs: Jobs, scheduler: Any, processes: int | None
) -> Finished:
    """Results by job number as they come, and empty batches meanwhile. A job that raises gives its
    exception. The jobs of a worker that dies are done again.
    """
    if scheduler is not None:
        with connected(scheduler) as client:
            yield from _finished(client.get_executor(pure=False), function, jobs)
        return
    count = min(processes or usable_cores(), len(jobs))
    if count > 1:
        yield from _on_processes(function, dict(jobs), count)
        return
    for number, arguments in jobs.items():
        try:
            result = function(*arguments)
        except Exception as error:
            result = error
        yield {number: result}


def _on_processes(
    function: Callable[..., Any], jobs: dict[int, tuple[Any, ...]], count: int
) -> Finished:
    # Unlike multiprocessing, loky does not run the user's script again in each process.
    from loky import ProcessPoolExecutor

    for _ in range(_MOST_RESTARTS + 1):
        # The timeout ends the workers of a parent that was killed.
        pool = ProcessPoolExecutor(count, timeout=10)
        try:
            for batch in _finished(pool, function, jobs):
                yield batch
                for number in batch:
                    del jobs[number]
            return
        except BrokenExecutor:
            continue
        finally:
            pool.shutdown(kill_workers=True)
    raise ComputationError(
        "The worker processes keep dying, perhaps for lack of memory. Lower --threads or --cells."
    )


def _finished(pool: Executor, function: Callable[..., Any], jobs: Jobs) -> Finished:
    waiting = {pool.submit(function, *arguments): number for number, arguments in jobs.items()}
    try:
        while waiting:
            batch = {}
            for future in wait(waiting, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                if future.cancelled():
                    raise ComputationError(
                        "The scheduler dropped the work. Check it, and run again."
                    )
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                batch[waiting.pop(future)] = error or future.result()
            yield batch
    finally:
        for future in waiting:
            future.cancel()
