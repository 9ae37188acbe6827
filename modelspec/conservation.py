"""Conserved totals, found exactly from the stoichiometry."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy
from sympy.polys.matrices import DomainMatrix

from modelspec.model import Model, Reaction
from modelspec.symbols import TIME, names_in, symbol


@dataclass(frozen=True)
class Law:
    """A conserved sum of species. `pivot` has weight 1 here, and is absent from laws of its kind.

    A law holds within each cell or, if `population`, only for the means over cells.
    """

    weights: tuple[tuple[str, sympy.Expr], ...]
    pivot: str
    population: bool

    @property
    def expression(self) -> sympy.Expr:
        """The sum itself."""
        return sympy.Add(*(weight * symbol(name) for name, weight in self.weights))


def conservation_laws(
    model: Model, per_cell: Collection[str] = (), *, declared: bool = False
) -> tuple[Law, ...]:
    """A basis of the linear conservation laws of the integrated species; cell laws come first.

    Weights may hold parameters, but none of `per_cell`, those that differ between cells. With
    `declared`, pool remainders count as species, so that declared pools are found too.
    """
    return _conservation_laws(replace(model, varied=()), frozenset(per_cell), declared)


def uneven_laws(model: Model, per_cell: Collection[str]) -> tuple[Law, ...]:
    """The same with weights that may differ between cells, as the size of a compartment does.

    Empty unless that finds more totals than `conservation_laws`.
    """
    even = conservation_laws(model, per_cell)
    counts = (count for each in model.reactions for _, count in each.changes)
    if not any(names_in(count).intersection(per_cell) for count in counts):
        return ()
    found = _conservation_laws(replace(model, varied=()), frozenset(per_cell), False, uneven=True)
    return found if len(found) > len(even) else ()


@lru_cache(maxsize=16)
def _conservation_laws(
    model: Model, per_cell: frozenset[str], declared: bool, uneven: bool = False
) -> tuple[Law, ...]:
    species = [each for each in model.species if declared or each.initial is not None]
    own = [each.name for each in species if not each.shared]
    shared = [each.name for each in species if each.shared]
    parameters = {each.name for each in model.parameters}
    uniform = parameters - per_cell
    constant = parameters if uneven else uniform

    within = _laws(own, model.reactions, constant, population=False)
    # What a cell law already fixes cannot start a further law.
    free = [name for name in own if name not in {law.pivot for law in within}]
    net = [each for each in model.reactions if not cancels_in_the_mean(each, uniform)]
    if not uneven:
        return (*within, *_laws(shared + free, net, uniform, population=True))
    # What passes between cells must count the same in each, so it comes first and gets the pivots.
    exchanged = {each.changes[0][0] for each in model.reactions if each not in net}
    passing = shared + [name for name in free if name in exchanged]
    ordered = passing + [name for name in free if name not in exchanged]
    across = [
        law
        for law in _laws(ordered, net, constant, population=True)
        if not any(names_in(weight) & per_cell for name, weight in law.weights if name in passing)
    ]
    return (*within, *across)


def cancels_in_the_mean(reaction: Reaction, uniform: set[str]) -> bool:
    """Whether it is an exchange whose strength is the same in every cell."""
    if not reaction.exchange:
        return False
    strength = reaction.rate.diff(symbol(reaction.changes[0][0]))
    return names_in(strength) <= uniform


def _laws(
    names: Sequence[str], reactions: Sequence[Reaction], uniform: set[str], *, population: bool
) -> list[Law]:
    if not names:
        return []
    rows = [row for each in reactions for row in _constant_rows(each, names, uniform)]
    stoichiometry = DomainMatrix.from_Matrix(sympy.Matrix(rows or [[0] * len(names)])).to_field()
    basis, pivots = stoichiometry.nullspace().rref()
    return [
        Law(
            tuple((name, weight) for name, weight in zip(names, row, strict=True) if weight != 0),
            names[pivot],
            population,
        )
        for row, pivot in zip(basis.to_Matrix().tolist(), pivots, strict=True)
    ]


def _constant_rows(
    reaction: Reaction, names: Sequence[str], uniform: set[str]
) -> list[list[sympy.Expr]]:
    """The reaction's row, split by the factors in it that differ between cells or times."""
    rows: dict[sympy.Expr, list[sympy.Expr]] = {}
    for name, count in reaction.changes:
        if name not in names:
            continue
        changing = [TIME, *map(symbol, names_in(count) - uniform)]
        constant, factor = count.as_independent(*changing, as_Add=False)
        rows.setdefault(factor, [sympy.S.Zero] * len(names))[names.index(name)] = constant
    return list(rows.values())
