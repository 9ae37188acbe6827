"""Couple the cells by putting a rule's mean over the population in place of the rule."""

from collections.abc import Collection
from dataclasses import replace

from modelspec.coupling import unused_name
from modelspec.errors import InputError, suggest
from modelspec.model import MeanField, Model, Rule
from modelspec.ordering import dependency_order
from modelspec.symbols import names_in, start_name, symbol
from modelspec.values import followers


def with_mean_fields(model: Model, names: Collection[str]) -> Model:
    """A copy in which each of these rules or reaction rates stands for its mean over the cells.

    The hidden rule `own(NAME)` keeps each cell's own value, to be reported.
    """
    formulas = {each.name: each.expression for each in model.rules}
    formulas |= {each.name: each.rate for each in model.reactions}
    for name in names:
        if name not in formulas and all(each.name != name for each in model.fields):
            raise InputError(f"Cannot make a mean field of {name!r}: {_no_rule(model, name)}")
    # In the model's order, so that the order of the options does not change the generated code.
    for name in (each for each in formulas if each in names):
        mean, own = (unused_name(model, f"{role}({name})") for role in ("mean", "own"))
        rules = (replace(x, expression=symbol(mean)) if x.name == name else x for x in model.rules)
        reactions = (
            replace(x, rate=symbol(mean)) if x.name == name else x for x in model.reactions
        )
        model = replace(
            model,
            rules=(*rules, Rule(own, formulas[name], model.units.get(name, ""), hidden=True)),
            reactions=tuple(reactions),
            fields=(*model.fields, MeanField(mean, formulas[name])),
            averaged=(*model.averaged, name),
            published=None,
        )
    return model


def require_even_starts(model: Model) -> None:
    """Refuse a value that is computed from an averaged rule which starts unequal in the cells.

    A cell's values are computed without the other cells, so it would get its own for the mean.
    """
    varied = dict(model.varied)
    computed = {name: value for name, value in model.inputs.items() if name not in varied}
    added = {each.name for each in model.parameters if each.added}
    differing = followers(model, set(varied)) & added & computed.keys()
    for rule in (each for each in model.averaged if start_name(each) in differing):
        carriers = {start_name(rule)}
        for name in dependency_order(computed):
            if not names_in(computed[name]) & carriers:
                continue
            if name not in added:
                raise InputError(
                    f"The value of {name!r} at time 0 is computed from the mean field {rule!r}, "
                    "whose terms then differ between the cells. efuq takes no mean before the "
                    f"start. Give {name!r} a value of its own, as with --set {name}=VALUE."
                )
            carriers.add(name)


def _no_rule(model: Model, name: str) -> str:
    if any(each.name == name for each in model.species):
        return (
            f"it is a species, not a rule. Add a rule such as 'signal := {name}' to the model, "
            "use it where a cell senses the others, and name that. Or use --exchange or --shared."
        )
    if name in model.inputs:
        return f"it is a constant, not a rule. Define it by a rule in the model: '{name} := ...'."
    known = [*(x.name for x in model.rules if not x.hidden), *(x.name for x in model.reactions)]
    return f"{model.name!r} has no rule or reaction of that name. {suggest(name, known)}"
