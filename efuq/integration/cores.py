"""How many cores this process may use."""

import os


def usable_cores() -> int:
    """Fewer than the machine has, if the process is pinned."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1
