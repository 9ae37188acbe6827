"""A progress bar on standard error, for work that lasts."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY_SECONDS = 0.5


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None] | None]:
    """A `progress` callback, or None where standard error is not a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    bar = _Bar()
    # A timer, since a build reports once and is then silent for seconds.
    timer = threading.Timer(DELAY_SECONDS, bar.open)
    timer.daemon = True
    timer.start()
    try:
        yield bar.report
    finally:
        timer.cancel()
        timer.join()
        bar.close()


class _Bar:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: tuple[str, float | None] = ("Working", None)
        self._display: Any = None
        self._stage: tuple[str, bool] | None = None

    def report(self, doing: str, fraction: float | None) -> None:
        with self._lock:
            self._latest = doing, fraction
            if self._display is not None:
                self._show()

    def open(self) -> None:
        from rich import progress
        from rich.console import Console

        display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with self._lock:
            self._display = display
            self._show()
            display.start()

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()

    def _show(self) -> None:
        doing, fraction = self._latest
        if self._stage != (doing, fraction is None):
            self._stage = doing, fraction is None
            for task in self._display.task_ids:
                self._display.remove_task(task)
            self._display.add_task(doing, total=None if fraction is None else 1.0)
        self._display.update(self._display.task_ids[0], completed=fraction or 0.0)
