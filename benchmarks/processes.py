"""The time and memory of whole processes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import partial

from benchmarks.harness import timed

EFUQ = (sys.executable, "-m", "efuq")


def measure_process(*command: str, settings: Mapping[str, str] | None = None) -> tuple[float, int]:
    """The wall time and the peak resident bytes of a command, with more environment `settings`."""

    def run(folder: str) -> int:
        environment = {**os.environ, **(settings or {})}
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    with tempfile.TemporaryDirectory() as folder:
        return timed(partial(run, folder))
