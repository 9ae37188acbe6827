"""Standard output holds the answer and nothing else; all other text goes to standard error."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import TextIO

from efuq.cli.outcome import FAILED, Outcome


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send to standard error whatever a model file, a library or a child process prints."""
    with ExitStack() as stack:
        with suppress(OSError):  # One of the two streams may be closed.
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            os.dup2(2, 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def deliver(outcome: Outcome, as_json: bool, seconds: float) -> int:
    """Print the outcome of a command that took so many `seconds`, and return the exit status."""
    errors, status = list(outcome.errors), outcome.status
    try:
        _write(sys.stdout, _json(outcome, seconds) if as_json else _text(outcome))
    except BrokenPipeError:
        pass  # The reader has all that it wants, as in `efuq show yeast | head`.
    except OSError as error:
        errors.append(f"Cannot write to standard output: {error.strerror}.")
        status = status or FAILED
    lines = [f"warning: {each}" for each in outcome.warnings]
    lines += [f"error: {each}" for each in errors]
    with suppress(OSError):
        _write(sys.stderr, "".join(f"efuq: {line}\n" for line in lines))
    return status


def _json(outcome: Outcome, seconds: float) -> str:
    import json

    keys = outcome.summary()
    keys.setdefault("warnings", list(outcome.warnings))
    keys.setdefault("seconds", {"build": 0.0, "solve": seconds})
    if outcome.errors:
        keys["error"] = " ".join(outcome.errors)
    return json.dumps(keys, allow_nan=False) + "\n"


def _text(outcome: Outcome) -> str:
    pieces = []
    for block in outcome.blocks():
        if not isinstance(block, str):
            from efuq.cli.tables import render

            block = render(block)
        pieces.append(block + "\n")
    return "".join(pieces)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None or not text:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Python flushes once more as it ends, which would fail again, with a traceback.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
