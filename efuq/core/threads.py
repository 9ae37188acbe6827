"""The cores that this process may use, and the threads of BLAS."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from efuq.core import cgroups


def usable_cores() -> int:
    """Fewer than the machine has, if the process is pinned or has a quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cgroups.core_quota()))


@cache
def _controller(with_scipy: bool) -> Any:
    """It knows the libraries that are loaded by now, and SciPy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices threads gain nothing, and on a busy machine they wait for each other."""
    with _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
        yield
