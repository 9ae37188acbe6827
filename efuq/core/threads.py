"""The cores that this process may use, and the threads of BLAS."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


def usable_cores() -> int:
    """Fewer than the machine has, if the process is pinned."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices threads gain nothing, and on a busy machine they wait for each other."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
