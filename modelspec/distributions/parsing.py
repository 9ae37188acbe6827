"""Distributions as users give them: as text such as `normal(2.3, 0.001)`, or from SciPy."""

import re
from dataclasses import fields

from modelspec.distributions.base import Distribution, Normal, Uniform
from modelspec.distributions.continuous import Beta, Gamma, LogNormal, TruncNormal
from modelspec.distributions.discrete import Binomial, Poisson
from modelspec.distributions.foreign import from_scipy, is_frozen
from modelspec.distributions.relative import RelativeSpread
from modelspec.errors import InputError, suggest

_FAMILIES: dict[str, type[Distribution | RelativeSpread]] = {
    **{
        each.__name__.lower(): each
        for each in (Normal, Uniform, LogNormal, TruncNormal, Gamma, Beta, Poisson, Binomial)
    },
    "cv": RelativeSpread,
}


def as_distribution(name: str, given: object) -> Distribution | RelativeSpread:
    """What `name` is to be varied by, as one of ours."""
    if isinstance(given, Distribution | RelativeSpread):
        return given
    if isinstance(given, str):
        return parse_distribution(given)
    if is_frozen(given):
        return from_scipy(given)
    raise InputError(
        f"Cannot vary {name!r} by {given!r:.80}. Give a distribution, such as Normal(mean, sd), "
        "Samples(values) or a frozen one such as scipy.stats.norm(0, 1)."
    )


def parse_distribution(text: str) -> Distribution | RelativeSpread:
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
        if name == "cv":
            raise InputError(f"Cannot read {text!r}. Give one number, such as cv(0.1) for 10 %.")
        raise InputError(
            f"Cannot read {text!r}. Write {name}({', '.join(expected)}) with a number for each."
        )
    return _FAMILIES[name](*numbers)
