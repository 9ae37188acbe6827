"""Checks of arguments. Each raises `InputError` with the cause and the remedy."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import NoReturn, cast, get_args


def refuse(message: str) -> NoReturn:
    """Raise `InputError`. It is imported late, as `efuq --help` must not load sympy."""
    from modelspec import InputError

    raise InputError(message)


def refuse_unknown(what: str, word: object, known: Iterable[str]) -> NoReturn:
    """Raise `InputError` for a word that is none of the `known` ones."""
    from modelspec.errors import suggest

    refuse(f"There is no {what} {word!r}. {suggest(str(word), known)}")


def require_whole(name: str, value: object, least: int) -> None:
    """Raise `InputError` unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        refuse(f"{name} is {value!r}. Give a whole number of at least {least}.")


def require_positive(name: str, value: object) -> None:
    """Raise `InputError` unless `value` is a finite number above 0."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        refuse(f"{name} is {value!r}. Give a finite number above 0.")


def require_choice(name: str, value: object, choices: object) -> None:
    """Raise `InputError` unless `value` is one of the `Literal` type `choices`."""
    if value not in get_args(choices):
        refuse_unknown(name, value, get_args(choices))


def quantile_levels(given: object) -> tuple[float, ...]:
    """The distinct levels, rising. Raises `InputError` unless each lies between 0 and 1."""
    levels = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(each, Real) and 0 < float(each) < 1 for each in levels):
        refuse(f"quantiles is {given!r}. Give numbers between 0 and 1, such as 0.05, 0.5, 0.95.")
    return tuple(sorted({float(cast(float, each)) for each in levels}))
