"""What a model must satisfy before anything is derived from it."""

from collections.abc import Collection, Iterator

import sympy
from sympy.core.function import AppliedUndef

from modelspec.equations import derive
from modelspec.errors import ModelError, suggest
from modelspec.model import Model, Pool
from modelspec.ordering import dependency_order
from modelspec.symbols import TIME, names_in, symbol


def check_model(model: Model) -> None:
    """Raise `ModelError` at the first mistake."""
    declared = [
        *model.units,
        *(each.name for each in model.reactions),
        *(each.name for each in model.fields),
    ]
    for role, expression in _expressions(model):
        _check_expression(role, expression, declared)
    _check_constants(model)
    for pool in model.pools:
        _check_conserved(model, pool)
    _check_defaults(model, declared)
    derive(model)  # Refuses circular definitions.


def _expressions(model: Model) -> Iterator[tuple[str, sympy.Expr]]:
    for name, value in model.inputs.items():
        yield f"The value of {name!r}", value
    for reaction in model.reactions:
        yield f"The rate of {reaction.name!r}", reaction.rate
        for _, count in reaction.changes:
            yield f"The stoichiometry of {reaction.name!r}", count
    for rule in model.rules:
        yield f"Rule {rule.name!r}", rule.expression
    for field in model.fields:
        yield f"Mean field {field.name!r}", field.expression
    for pool in model.pools:
        if pool.total is not None:
            yield f"The total of pool {_pool_sum(pool)}", pool.total


def _check_expression(role: str, expression: sympy.Expr, declared: Collection[str]) -> None:
    for name in sorted(names_in(expression).difference(declared)):
        hint = "For time, use cell.time." if name in ("t", "time") else suggest(name, declared)
        raise ModelError(
            f"{role} uses {name!r}, which is not declared. {hint} "
            "A new name needs cell.parameter() or cell.species()."
        )
    for call in expression.atoms(AppliedUndef):
        raise ModelError(f"{role} calls {call.func}, which has no definition. Write its formula.")
    if expression.has(sympy.I):
        raise ModelError(
            f"{role} is complex: {expression}. sympy.I is the imaginary unit; use real values."
        )


def _check_constants(model: Model) -> None:
    """Initial values and parameters are computed once, before anything else is known."""
    remainders = {pool.remainder for pool in model.pools}
    for species in model.species:
        if species.initial is None and species.name not in remainders:
            raise ModelError(
                f"Species {species.name!r} has no initial value. Give one, or declare the pool "
                "whose total it makes up with cell.pool(members, total)."
            )
    inputs = model.inputs
    for name, value in inputs.items():
        changing = sorted(names_in(value).difference(inputs)) or ["time"] * value.has(TIME)
        if changing:
            raise ModelError(
                f"The value of {name!r} uses {changing[0]!r}, which changes during a run. Use "
                "parameters and initial values only, or declare it with cell.rule()."
            )
    dependency_order(inputs)


def _pool_sum(pool: Pool) -> sympy.Expr:
    return sympy.Add(*(weight * symbol(name) for name, weight in pool.members))


def _check_conserved(model: Model, pool: Pool) -> None:
    weights = dict(pool.members)
    for species in model.species:
        if species.shared and species.name in weights:
            raise ModelError(
                f"Pool {_pool_sum(pool)} holds the shared species {species.name!r}, but a pool is "
                "conserved within each cell. Drop it: totals across the medium are found unaided."
            )
    constants = {each.name for each in model.parameters}
    for part in (*weights.values(), sympy.S.Zero if pool.total is None else pool.total):
        if names_in(part) - constants or part.has(TIME):
            raise ModelError(
                f"Pool {_pool_sum(pool)} uses {part}, which is not constant. "
                "Use numbers and parameters for its weights and its total."
            )
    for reaction in model.reactions:
        net = sympy.cancel(sum(weights.get(name, 0) * count for name, count in reaction.changes))
        if net != 0:
            raise ModelError(
                f"Pool {_pool_sum(pool)} is not conserved: reaction {reaction.name!r} changes it "
                f"by {net}. Add the missing member to that reaction or to the pool."
            )


def _check_defaults(model: Model, declared: Collection[str]) -> None:
    states = [each.name for each in model.species if each.initial is not None]
    if model.marker is not None and model.marker not in states:
        raise ModelError(
            f"The marker {model.marker!r} is not an integrated species. "
            f"{suggest(model.marker, states)}"
        )
    for name in model.reported or ():
        if name not in declared:
            raise ModelError(
                f"Cannot report {name!r}: it is not declared. {suggest(name, declared)}"
            )
