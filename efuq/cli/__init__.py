"""The `efuq` command. Heavy libraries are imported only once a command runs."""

import gc
import sys
import time
from collections.abc import Sequence

from efuq.cli.outcome import BAD_INPUT, FAILED, INTERRUPTED, Outcome
from efuq.cli.parser import UsageError, parse
from efuq.cli.streams import deliver, quiet_stdout

__all__ = ["main"]

_COLLECT_AFTER = (10_000, 20, 20)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    as_json, start = "--json" in words, time.perf_counter()
    try:
        return deliver(_attempt(words), as_json, time.perf_counter() - start)
    except KeyboardInterrupt:
        outcome = Outcome.failure("Interrupted.", INTERRUPTED)
        return deliver(outcome, as_json, time.perf_counter() - start)
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)


def run() -> int:
    """`main` for a process of its own, which the garbage collector would slow by a fifth."""
    gc.set_threshold(*_COLLECT_AFTER)
    status = main()
    gc.freeze()  # Spares the last collection, at exit.
    return status


def _attempt(words: list[str]) -> Outcome:
    try:
        arguments = parse(words)
    except UsageError as error:
        return Outcome.failure(str(error), BAD_INPUT)
    try:
        with quiet_stdout():
            outcome: Outcome = arguments.run(arguments)
    except SystemExit:
        message = "The model file called exit(). Remove that call; it should only declare a model."
        return Outcome.failure(message, BAD_INPUT)
    except Exception as error:
        explained = _explain(error)
        if explained is None:
            raise
        return explained
    return outcome


def _explain(error: Exception) -> Outcome | None:
    """The outcome of an error that a user can meet. Any other is a bug, and keeps its traceback."""
    import efuq

    if isinstance(error, MemoryError):
        message = "Out of memory. Ask for fewer cells, output times or outputs, or a lower order."
        return Outcome.failure(message, FAILED)
    if isinstance(error, efuq.InputError):
        return Outcome.failure(str(error), BAD_INPUT)
    if isinstance(error, efuq.ComputationError | efuq.BuildError | OSError):
        return Outcome.failure(str(error), FAILED)
    return None
