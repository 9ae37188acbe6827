"""The differential equations that follow from a model's reactions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy

from modelspec.model import Model, Pool
from modelspec.ordering import dependency_order
from modelspec.symbols import TIME, names_in, symbol

# Past this, repeated multiplication is no longer cheaper than pow.
_LARGEST_WHOLE_EXPONENT = 64


@dataclass(frozen=True)
class Equations:
    """A model's structure without its values: all that generated code depends on.

    For cell i with weight w_i, where the weights add up to 1:

        field_k      = sum_i w_i field_terms[k]
        d species/dt = species_rates
        d shared/dt  = sum_i w_i shared_terms

    These may use `definitions` (pool remainders, rules and reaction rates), each of which uses only
    earlier ones. A field may use other fields: evaluating all of them `field_depth` times, each
    time with the last values, settles them. `whole_exponents` are the parameters whose present
    whole value is compiled in wherever they stand in an exponent.
    """

    species: tuple[sympy.Symbol, ...]
    shared: tuple[sympy.Symbol, ...]
    fields: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    definitions: tuple[tuple[sympy.Symbol, sympy.Expr], ...]
    species_rates: tuple[sympy.Expr, ...]
    shared_terms: tuple[sympy.Expr, ...]
    field_terms: tuple[sympy.Expr, ...]
    field_depth: int
    whole_exponents: tuple[tuple[sympy.Symbol, int], ...]

    @cached_property
    def uses_time(self) -> bool:
        """Whether any rate of change depends on the time itself."""
        timed = {TIME}
        named = (*self.definitions, *zip(self.fields, self.field_terms, strict=True))
        for _ in range(self.field_depth + 1):
            for name, expression in named:
                if expression.free_symbols & timed:
                    timed.add(name)
        return any(rate.free_symbols & timed for rate in self.species_rates + self.shared_terms)


def derive(model: Model, adjustable: Collection[str] = ()) -> Equations:
    """Sum the reactions into equations.

    `adjustable` names inputs that will take other values than the model's own, besides the varied
    ones; they are never compiled in as exponents.
    """
    blank = tuple(replace(each, value=sympy.S.Zero) for each in model.parameters)
    equations, in_exponents = _derive(replace(model, varied=(), parameters=blank))
    fixed = in_exponents.difference(adjustable, dict(model.varied))
    whole = tuple(
        (symbol(each.name), int(each.value))
        for each in model.parameters
        if each.name in fixed
        and each.value.is_Number
        and float(each.value).is_integer()
        and abs(each.value) <= _LARGEST_WHOLE_EXPONENT
    )
    return _with_exponents(equations, whole) if whole else equations


@lru_cache(maxsize=16)
def _with_exponents(equations: Equations, whole: tuple[tuple[sympy.Symbol, int], ...]) -> Equations:
    return replace(equations, whole_exponents=whole)


@lru_cache(maxsize=16)
def _derive(model: Model) -> tuple[Equations, frozenset[str]]:
    """With no exponent compiled in, and the names that stand in exponents."""
    definitions = {
        **{pool.remainder: _remainder(pool) for pool in model.pools if pool.remainder},
        **{rule.name: rule.expression for rule in model.rules},
        **{reaction.name: reaction.rate for reaction in model.reactions},
    }
    fields = {field.name: field.expression for field in model.fields}
    everything = definitions | fields
    order = dependency_order(everything)

    terms: dict[str, list[sympy.Expr]] = {each.name: [] for each in model.species}
    for reaction in model.reactions:
        for name, count in reaction.changes:
            terms[name].append(count * symbol(reaction.name))
    states = [each for each in model.species if each.initial is not None]
    own = [each.name for each in states if not each.shared]
    shared = [each.name for each in states if each.shared]

    powers = (power for each in everything.values() for power in each.atoms(sympy.Pow))
    return Equations(
        species=tuple(map(symbol, own)),
        shared=tuple(map(symbol, shared)),
        fields=tuple(map(symbol, fields)),
        parameters=tuple(symbol(each.name) for each in model.parameters),
        definitions=tuple(
            (symbol(name), definitions[name]) for name in order if name not in fields
        ),
        species_rates=tuple(sympy.Add(*terms[name]) for name in own),
        shared_terms=tuple(sympy.Add(*terms[name]) for name in shared),
        field_terms=tuple(fields.values()),
        field_depth=_field_depth(everything, order, fields),
        whole_exponents=(),
    ), frozenset(name for power in powers for name in names_in(power.exp))


def _remainder(pool: Pool) -> sympy.Expr:
    others = (weight * symbol(name) for name, weight in pool.members if name != pool.remainder)
    return (pool.total - sympy.Add(*others)) / dict(pool.members)[str(pool.remainder)]


def _field_depth(
    expressions: Mapping[str, sympy.Expr], order: list[str], fields: Collection[str]
) -> int:
    depth: dict[str, int] = {}
    for name in order:
        below = max((depth.get(used, 0) for used in names_in(expressions[name])), default=0)
        depth[name] = below + (name in fields)
    return max(depth.values(), default=0)
