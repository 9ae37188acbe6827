"""The limits that a container or a batch queue sets on this process, through Linux's cgroups.

`loky.cpu_count` reads only the topmost group, and no memory. Slurm and systemd limit a nested one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

ROOT = Path("/")


def core_quota() -> float:
    """The cores' worth of time that is granted; infinite without a limit."""
    return _tightest(ROOT, "cpu", ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def memory_quota() -> float:
    """In bytes; infinite without a limit."""
    return _tightest(ROOT, "memory", ("memory.max",), ("memory.limit_in_bytes",))


@cache
def _tightest(root: Path, controller: str, *versions: tuple[str, ...]) -> float:
    """Each version's files hold an amount, and perhaps the period that it is for."""
    limits = [math.inf]
    with suppress(OSError, ValueError):
        for folder in _groups(root, controller):
            for names in versions:
                with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no limit.
                    text = " ".join((folder / name).read_text() for name in names)
                    amount, *period = map(int, text.split())
                    limits.append(amount / math.prod(period))
    return min(each for each in limits if each > 0)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, whose limits bind it too."""
    own: dict[str, Path] = {}
    for line in (root / "proc/self/cgroup").read_text(errors="replace").splitlines():
        _, controllers, path = line.split(":", 2)
        own |= dict.fromkeys(controllers.split(","), Path(path))
    for line in (root / "proc/self/mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = line.partition(" - ")
        kind, *_, options = system.split()
        if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
            top, folder = mount.split()[3:5]
            group = own.get("" if kind == "cgroup2" else controller, Path(top))
            below = group.relative_to(top) if group.is_relative_to(top) else Path()
            yield from (root / folder.lstrip("/") / each for each in (below, *below.parents))
