"""Conserved totals that the rate laws show, and the stoichiometry does not.

A total counts only if every term of its rate cancels exactly, so no tolerance is involved.
"""

import random
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy
from sympy.polys.matrices import DomainMatrix

from modelspec.conservation import Law, cancels_in_the_mean, conservation_laws, uneven_laws
from modelspec.equations import Equations, derive
from modelspec.model import Model, Reaction
from modelspec.symbols import names_in, symbol
from modelspec.terms import Expander, Factor, Sum, Term, added, expression_of
from modelspec.values import followers, input_values

_PRIME = 2**127 - 1

_Row = dict[str, Sum]
"""How often a term occurs in the rate of each species."""


@dataclass(frozen=True)
class Totals:
    """The laws whose weights all cells share, and all laws if some have `uneven` weights."""

    even: tuple[Law, ...] = ()
    uneven: tuple[Law, ...] = ()


def conserved_totals(model: Model, moving: Collection[str] = ()) -> Totals:
    """The linear conservation laws at the model's values, whatever those of `moving` are."""
    per_cell = followers(model, set(dict(model.varied)))
    free = per_cell | followers(model, set(moving))
    fixed = {name: float(each) for name, each in input_values(model).items() if name not in free}
    # Without its values, the model is the same at each step of a continuation.
    zero = sympy.S.Zero
    bare = replace(
        model,
        species=tuple(
            each if each.initial is None else replace(each, initial=zero) for each in model.species
        ),
        parameters=tuple(replace(each, value=zero) for each in model.parameters),
        varied=(),
    )
    return _totals(bare, tuple(fixed.items()), frozenset(per_cell))


@lru_cache(maxsize=16)
def _totals(model: Model, fixed: tuple[tuple[str, float], ...], per_cell: frozenset[str]) -> Totals:
    rates = _Rates(model, dict(fixed), per_cell)
    even, uneven = conservation_laws(model, per_cell), uneven_laws(model, per_cell)
    even = rates.even_laws(len(even)) or even
    if per_cell:
        uneven = rates.uneven_laws(max(len(even), len(uneven))) or uneven
    return Totals(even, uneven if len(uneven) > len(even) else ())


class _Rates:
    """Each species' rate as a sum of terms. Laws are given only if there are more than `known`."""

    def __init__(self, model: Model, values: Mapping[str, float], per_cell: frozenset[str]) -> None:
        equations = derive(model)
        self._own = [each.name for each in equations.species]
        self._shared = [each.name for each in equations.shared]
        self._per_cell = per_cell
        uniform = {each.name for each in model.parameters} - per_cell
        self._exchanges = [each for each in model.reactions if cancels_in_the_mean(each, uniform)]
        self._expand(equations, values, {name for name in values if name in uniform})

    def _expand(self, equations: Equations, values: Mapping[str, float], fixed: set[str]) -> None:
        """A species that never changes is a parameter too, and at zero it may stop others."""
        self._expander = Expander(equations, {name: values[name] for name in fixed}, self._per_cell)
        rates = map(self._expander.expand, equations.species_rates + equations.shared_terms)
        self._rates = dict(zip(self._own + self._shared, rates, strict=True))
        if idle := {name for name, rate in self._rates.items() if not rate} & values.keys() - fixed:
            self._expand(equations, values, fixed | idle)

    def even_laws(self, known: int) -> tuple[Law, ...]:
        means = {name: self._expander.mean(rate) for name, rate in self._rates.items()}
        within, across = _rows(self._rates, uneven=False), _rows(means, uneven=False)
        # A law of each cell holds for the means too, so the means count them all.
        if _count(self._shared + self._own, across) <= known:
            return ()
        laws = _laws(self._own, within, population=False)
        return (*laws, *_laws(self._shared + self._left_by(laws), across, population=True))

    def uneven_laws(self, known: int) -> tuple[Law, ...]:
        net = dict(self._rates)
        for each in self._exchanges:
            net[_exchanged(each)] = added(
                [
                    net[_exchanged(each)],
                    self._expander.expand(-each.changes[0][1] * symbol(each.name)),
                ]
            )
        within, across = _rows(self._rates, uneven=True), _rows(net, uneven=True)
        if _count(self._shared + self._own, across) <= known:
            return ()
        laws = _laws(self._own, within, population=False)
        # What passes between cells must count the same in each, so it gets the pivots.
        left, exchanged = self._left_by(laws), set(map(_exchanged, self._exchanges))
        passing = self._shared + [name for name in left if name in exchanged]
        ordered = passing + [name for name in left if name not in exchanged]
        laws += [
            law
            for law in _laws(ordered, across, population=True, in_order=True)
            if not any(names_in(w) & self._per_cell for name, w in law.weights if name in passing)
        ]
        return tuple(laws) if len(laws) > known else ()

    def _left_by(self, laws: Sequence[Law]) -> list[str]:
        return [name for name in self._own if all(name != law.pivot for law in laws)]


def _exchanged(reaction: Reaction) -> str:
    return reaction.changes[0][0]


def _rows(rates: Mapping[str, Sum], *, uneven: bool) -> list[_Row]:
    """A row for each product of factors that a weight cannot hold."""
    rows: dict[Term, _Row] = {}
    for name, rate in rates.items():
        for term, count in rate.items():
            constant = frozenset(
                (factor, power)
                for factor, power in term
                if factor.expression is not None and (uneven or not factor.local)
            )
            rows.setdefault(term - constant, {}).setdefault(name, {})[constant] = count
    return sorted(rows.values(), key=len)


def _count(names: Sequence[str], rows: Iterable[_Row]) -> int:
    return len(names) - len(_independent(names, rows)[0])


def _independent(names: Sequence[str], rows: Iterable[_Row]) -> tuple[list[_Row], list[str]]:
    """Rows that span the others, and the species that take part in a law.

    With random residues of a prime for the parameters, this is far cheaper than with symbols.
    """
    draw, drawn = random.Random(0), dict[Factor, int]()

    def residue(terms: Sum) -> int:
        total = 0
        for term, count in terms.items():
            product = count.numerator * pow(count.denominator, -1, _PRIME)
            for factor, power in term:
                if factor not in drawn:
                    content = factor.content and residue(factor.content)
                    drawn[factor] = content or draw.randrange(1, _PRIME)
                product *= pow(drawn[factor], power, _PRIME)
            total += product
        return total % _PRIME

    def eliminate(row: dict[str, int], pivot: str) -> None:
        times = row[pivot]
        for name, entry in reduced[pivot].items():
            row[name] = (row.get(name, 0) - times * entry) % _PRIME
            if not row[name]:
                del row[name]

    chosen, reduced, wanted = [], dict[str, dict[str, int]](), set(names)
    for each in rows:
        row = {name: entry for name in each if name in wanted and (entry := residue(each[name]))}
        for pivot in [name for name in row if name in reduced]:
            eliminate(row, pivot)
        if row:
            pivot = next(iter(row))
            inverse = pow(row[pivot], -1, _PRIME)
            reduced[pivot] = {name: entry * inverse % _PRIME for name, entry in row.items()}
            for name, other in reduced.items():
                if name != pivot and pivot in other:
                    eliminate(other, pivot)
            chosen.append(each)
    return chosen, [name for name in names if name not in reduced or len(reduced[name]) > 1]


def _laws(
    names: Sequence[str], rows: Sequence[_Row], *, population: bool, in_order: bool = False
) -> list[Law]:
    if not (names := _independent(names, rows)[1]):
        return []
    spanning = _independent(names, rows)[0] or [{}]
    matrix = sympy.Matrix(
        [[expression_of(row.get(name, {})) for name in names] for row in spanning]
    )
    # To the elimination, a function of parameters is one more unknown.
    functions = {
        each: sympy.Dummy()
        for each in matrix.atoms(sympy.Function, sympy.Pow)
        if not (each.is_Pow and each.exp.is_Integer)
    }
    basis, first = (
        DomainMatrix.from_Matrix(matrix.xreplace(functions)).to_field().nullspace().rref()
    )
    weights, pivots = basis.to_Matrix(), list(first)
    if not in_order:
        _avoid_poles(weights, pivots)
    weights = weights.xreplace({dummy: each for each, dummy in functions.items()})
    return [
        Law(
            tuple((name, weight) for name, weight in zip(names, row, strict=True) if weight != 0),
            names[pivot],
            population,
        )
        for row, pivot in zip(weights.tolist(), pivots, strict=True)
    ]


def _avoid_poles(weights: sympy.Matrix, pivots: list[int]) -> None:
    """Change pivots so that, if possible, no weight is infinite where a parameter is zero."""
    for index in range(weights.rows):
        common = sympy.lcm_list([sympy.denom(sympy.cancel(each)) for each in weights.row(index)])
        if common.is_Number:
            continue
        whole = [sympy.cancel(each * common) for each in weights.row(index)]
        ranks = [
            (each.xreplace(dict.fromkeys(each.free_symbols, 0)) != 0, each.is_Number and each != 0)
            for each in whole
        ]
        pivot = pivots[index] = max([pivots[index], *range(len(whole))], key=ranks.__getitem__)
        row = weights.row(index) / weights[index, pivot]
        for other in range(weights.rows):
            changed = row if other == index else weights.row(other) - weights[other, pivot] * row
            weights[other, :] = changed.applyfunc(sympy.cancel)
