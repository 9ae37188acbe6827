"""Distributions written as text, such as `normal(2.3, 0.001)`."""

import re
from dataclasses import fields

from modelspec.chaos.distributions import Distribution, Normal, Uniform
from modelspec.errors import InputError, suggest

_FAMILIES: dict[str, type[Distribution]] = {"normal": Normal, "uniform": Uniform}


def parse_distribution(text: str) -> Distribution:
    """The distribution that `text` names. The text is matched, never evaluated."""
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if match is None:
        raise InputError(f"{text!r} is not a distribution. Write it like 'normal(2.3, 0.01)'.")
    name = match[1].lower()
    if name not in _FAMILIES:
        raise InputError(f"There is no distribution {match[1]!r}. {suggest(name, _FAMILIES)}")
    expected = [field.name for field in fields(_FAMILIES[name])]
    try:
        numbers = [float(part) for part in match[2].split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != len(expected):
        raise InputError(
            f"Cannot read {text!r}. Write {name}({', '.join(expected)}) with a number for each."
        )
    return _FAMILIES[name](*numbers)
