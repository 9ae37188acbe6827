"""The kinds of value that an option can take, each with its check."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

from efuq.core.checks import refuse, require_choice, require_positive, require_whole


@dataclass(frozen=True)
class Kind:
    """Any value, which the command line gives as text."""

    def check(self, name: str, value: Any) -> None:
        """Raise `InputError` unless option `name` can have this value."""


@dataclass(frozen=True)
class OneOf(Kind):
    """One of the words of a `Literal` type. `noun` names the option in an error."""

    choices: object
    noun: str = ""

    def check(self, name: str, value: Any) -> None:
        require_choice(self.noun or name, value, self.choices)


@dataclass(frozen=True)
class Whole(Kind):
    """A whole number from `least`, or one of `words`."""

    least: int
    words: tuple[str, ...] = ()

    def check(self, name: str, value: Any) -> None:
        if not (isinstance(value, str) and value in self.words):
            require_whole(name, value, self.least)


@dataclass(frozen=True)
class CellNumbers(Kind):
    """Numbers of cells, or one of the words of the `Literal` type `choices`."""

    choices: object

    @property
    def words(self) -> tuple[str, ...]:
        return get_args(self.choices)

    def check(self, name: str, value: Any) -> None:
        if isinstance(value, str) or not isinstance(value, Collection):
            return require_choice(f"choice of {name} cells", value, self.choices)
        for cell in value:
            require_whole(f"A {name} cell's number", cell, 0)


@dataclass(frozen=True)
class Positive(Kind):
    """A finite number above 0."""

    def check(self, name: str, value: Any) -> None:
        require_positive(name, value)


@dataclass(frozen=True)
class RelativeTolerance(Positive):
    """A number from `tightest` to below 1."""

    tightest: float

    def check(self, name: str, value: Any) -> None:
        super().check(name, value)
        if not self.tightest <= value < 1:
            refuse(
                f"{name} is {value}. Give a value from {self.tightest}, where double precision "
                "ends, to below 1."
            )


@dataclass(frozen=True)
class ByName(Kind):
    """A dict of numbers or else of texts, as in `example`. With `joint`, keys may be tuples."""

    example: str
    numbers: bool = True
    joint: bool = False

    def check(self, name: str, value: Any) -> None:
        if not isinstance(value, Mapping):
            refuse(f"{name} must be a dict by name, such as {name}={{'k': ...}}.")
        _require_text(names_in_keys(value) if self.joint else value)


@dataclass(frozen=True)
class Names(Kind):
    """A list of the model's names. `if_empty` is the remedy where an empty one is refused."""

    if_empty: str = ""

    def check(self, name: str, value: Any) -> None:
        if isinstance(value, str):
            refuse(f"{name} must be a list of names, such as [{value!r}].")
        if not isinstance(value, Collection):
            refuse(f"{name} must be a list of names, such as ['x', 'y'].")
        _require_text(value)
        if self.if_empty and not len(value):
            refuse(f"{name} is empty. {self.if_empty}")


@dataclass(frozen=True)
class Callback(Kind):
    """A function of `arguments`. It has no flag, is not recorded, and stays in its process."""

    arguments: str

    def check(self, name: str, value: Any) -> None:
        if not callable(value):
            refuse(f"{name} must be a function of {self.arguments}.")


def names_in_keys(keys: Iterable[Any]) -> list[Any]:
    """The names in keys that are each a name or a tuple of names."""
    return [name for key in keys for name in (key if isinstance(key, tuple) else (key,))]


def _require_text(names: Iterable[object]) -> None:
    for name in names:
        if not isinstance(name, str):
            refuse(f"Options take names as text. Write {str(name)!r}, in quotes.")
