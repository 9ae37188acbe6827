"""Make a one-cell model into a coupled population."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real

import sympy

from modelspec.errors import InputError, suggest
from modelspec.model import MeanField, Model, Parameter, Reaction
from modelspec.symbols import symbol


def with_shared(model: Model, names: Collection[str]) -> Model:
    """One copy of each of these species, whose rate is the mean of the cells' rates for it."""
    for name in names:
        _require_integrated(model, name, "share")
        if name in dict(model.varied):
            raise InputError(f"Cannot share {name!r}, as it varies between cells. Set it first.")
    species = (replace(each, shared=True) if each.name in names else each for each in model.species)
    return replace(model, species=tuple(species), published=None) if names else model


def with_exchange(model: Model, rates: Mapping[str, float]) -> Model:
    """Add `rate * (population mean - own value)` to each of these species.

    Each rate becomes the parameter `exchange_rate(NAME)`, so that changing it rebuilds nothing.
    """
    for name, rate in rates.items():
        _require_integrated(model, name, "exchange")
        if any(each.shared and each.name == name for each in model.species):
            raise InputError(
                f"{name!r} is shared, so there is nothing to exchange. Keep one of the two."
            )
        if not isinstance(rate, Real) or not math.isfinite(rate):
            raise InputError(
                f"Cannot exchange {name!r} at the rate {rate!r}. Give a finite number."
            )
        own = symbol(name)
        constant, mean, flux = (
            unused_name(model, f"{role}({name})") for role in ("exchange_rate", "mean", "exchange")
        )
        unit = f"1/{model.time_unit}" if model.time_unit else ""
        law = symbol(constant) * (symbol(mean) - own)
        parameter = Parameter(constant, sympy.Float(float(rate)), unit, added=True)
        model = replace(
            model,
            parameters=(*model.parameters, parameter),
            fields=(*model.fields, MeanField(mean, own)),
            reactions=(
                *model.reactions,
                Reaction(flux, ((name, sympy.S.One),), law, products=own, exchange=True),
            ),
            published=None,
        )
    return model


def unused_name(model: Model, name: str) -> str:
    """`name`, with as many primes as make it new to the model."""
    taken = {*model.units, *(each.name for each in model.fields)}
    taken |= {each.name for each in model.reactions}
    while name in taken:
        name += "'"
    return name


def _require_integrated(model: Model, name: str, action: str) -> None:
    if any(name in dict(pool.members) for pool in model.pools if pool.remainder):
        raise InputError(
            f"Cannot {action} {name!r}: it belongs to a pool whose total is fixed in each cell. "
            "Declare the pool without a total, or choose another species."
        )
    species = [each.name for each in model.species]
    if name not in species:
        raise InputError(
            f"Cannot {action} {name!r}: {model.name!r} has no changing species of that name. "
            f"{suggest(name, species)}"
        )
