"""Read the values of options. Ranges are checked by the Python functions that take them."""

from argparse import Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from efuq.cli.parser import unknown


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number. Write it like 2.5 or 1e-3") from None


def whole(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        return int(text)
    except ValueError:
        value = number(text)
    if not value.is_integer():
        raise ArgumentTypeError(f"{text!r} is not a whole number. Write it like 1000 or 1e3")
    return int(value)


def numbers(text: str) -> list[float]:
    return [number(each) for each in text.split(",")]


def wholes(text: str) -> list[int]:
    return [whole(each) for each in text.split(",")]


def word_or(read: Callable[[str], Any], *words: str) -> Callable[[str], Any]:
    """Reads one of `words` as itself, and anything else with `read`."""

    def either(text: str) -> Any:
        if text.isalpha() and text not in words:
            raise ArgumentTypeError(unknown("choice", text, words))
        return text if text in words else read(text)

    return either


def choice(*choices: str) -> dict[str, Any]:
    """The settings of an option that takes one of `choices`."""

    def read(text: str) -> str:
        if text not in choices:
            raise ArgumentTypeError(unknown("choice", text, choices))
        return text

    return {"type": read, "choices": choices}


def named(read: Callable[[str], Any], example: str) -> dict[str, Any]:
    """The settings of a repeatable NAME=VALUE option, which gathers a dict."""

    def split(text: str) -> tuple[str, Any]:
        # A name may hold "=", and so may a value within its parentheses.
        name, _, value = text.rpartition("=")
        while value.count(")") > value.count("(") and "=" in name:
            name, _, before = name.rpartition("=")
            value = f"{before}={value}"
        if not name.strip():
            raise ArgumentTypeError(f"Cannot read {text!r}. Write it like {example}")
        return name.strip(), read(value)

    return {"type": split, "action": _Gather}


def names(text: str) -> list[str]:
    """Names between commas. A comma within parentheses belongs to its name."""
    found, depth = [""], 0
    for character in text:
        depth = max(0, depth + (character == "(") - (character == ")"))
        if character == "," and depth == 0:
            found.append("")
        else:
            found[-1] += character
    found = [each.strip() for each in found]
    if not all(found):
        raise ArgumentTypeError(f"{text!r} has an empty name. Write it like 'x,y'")
    return found


class _Gather(Action):
    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None
    ) -> None:
        name, value = values
        gathered = getattr(namespace, self.dest) or {}
        if name in gathered and gathered[name] != value:
            raise ArgumentError(self, f"{name!r} is given twice. Keep one of the two")
        setattr(namespace, self.dest, {**gathered, name: value})
