"""Errors for input that the user can correct."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_MOST_LISTED = 12


class InputError(ValueError):
    """A model, file or option is mistaken. The message names the cause and the remedy."""


class ModelError(InputError):
    """A model's declaration is mistaken."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or lists the choices."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(name.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean {by_folded[close[0]]!r}?"
    if not choices:
        return "There is none to choose from."
    return f"Choose from {listed(choices)}."


def listed(names: Sequence[str]) -> str:
    """The first few of these names, in quotes."""
    more = ", ..." if len(names) > _MOST_LISTED else ""
    return f"{', '.join(map(repr, names[:_MOST_LISTED]))}{more}"
