"""What a run has to tell: its warnings, its progress and its time."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from efuq.core.options import Progress


@dataclass
class RunLog:
    """Gathers `warnings`, and the `build_seconds` within the time since it was `started`."""

    listener: Progress | None = None
    started: float = field(default_factory=time.perf_counter)
    build_seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        """Add a warning to the result, once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def progress(self, task: str, fraction: float | None) -> None:
        """Tell the caller how far the work is."""
        if self.listener is not None:
            self.listener(task, fraction)

    @property
    def solve_seconds(self) -> float:
        """The time so far that was not spent on building."""
        return time.perf_counter() - self.started - self.build_seconds

    @contextmanager
    def building(self) -> Iterator[None]:
        """Count the time within as spent on building."""
        self.progress("Building the model", None)
        start = time.perf_counter()
        yield
        self.build_seconds += time.perf_counter() - start

    def continued(self, listener: Progress | None) -> RunLog:
        """A log on the same clock, with no warnings yet."""
        return RunLog(listener, self.started, self.build_seconds)
