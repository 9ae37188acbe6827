"""What a command hands back to be printed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class Outcome(NamedTuple):
    """A command's answer in both forms, of which only the one that is asked for gets made.

    `blocks` gives text, which is printed as it is, and Rich renderables. `summary` gives strict
    JSON values. `warnings` and `errors` go to standard error in either form.
    """

    blocks: Callable[[], Iterable[Any]]
    summary: Callable[[], dict[str, Any]]
    status: int = DONE
    warnings: Sequence[str] = ()
    errors: Sequence[str] = ()

    @classmethod
    def failure(cls, message: str, status: int) -> Outcome:
        """The outcome of a command that has no answer."""
        return cls(blocks=tuple, summary=dict, status=status, errors=(message,))
