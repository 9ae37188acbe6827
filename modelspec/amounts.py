"""Which variables a model treats as amounts, for which a negative value would make no sense."""

import sympy

from modelspec.equations import derive
from modelspec.model import Model
from modelspec.symbols import names_in


def amount_names(model: Model) -> set[str]:
    """The names that take part in a reaction or a pool, or stand in a divisor, root or logarithm.

    Any other variable has just a rate of change, which is as good on both sides of zero.
    """
    equations = derive(model)
    names = {name for pool in model.pools for name, _ in pool.members}
    for reaction in model.reactions:
        if not reaction.exchange and not reaction.name.startswith("rate("):
            names.update(name for name, _ in reaction.changes)
    named = dict(equations.definitions) | dict(
        zip(equations.fields, equations.field_terms, strict=True)
    )
    guarded: set[str] = set()
    for expression in (*named.values(), *equations.species_rates, *equations.shared_terms):
        for node in expression.atoms(sympy.Pow, sympy.log):
            if not (node.is_Pow and node.exp.is_Integer and node.exp > 0):
                guarded |= names_in(node.args[0])
    uses = {name.name: names_in(expression) for name, expression in named.items()}
    while more := {each for name in guarded for each in uses.get(name, ())} - guarded:
        guarded |= more
    return names | guarded
