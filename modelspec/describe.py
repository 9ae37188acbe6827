"""A model's declarations and equations, written out as text or as a LaTeX document."""

from collections.abc import Iterable, Mapping, Sequence

import sympy

from modelspec.conservation import conservation_laws, uneven_laws
from modelspec.equations import derive
from modelspec.model import Model, Parameter, Reaction, Rule, Species
from modelspec.notation import Latex, Notation, Row
from modelspec.symbols import symbol
from modelspec.values import followers

Pairs = Iterable[tuple[sympy.Expr, sympy.Expr]]


def describe(model: Model, latex: bool = False, *, more: Mapping[str, Pairs] | None = None) -> str:
    """Everything that defines `model`, with numbers in full precision.

    `more` adds sections of equations by title, as pairs of an unknown and its rate of change.
    """
    write = Latex() if latex else Notation()
    varied = [
        (write.name(name), write.sign("~") + write.text(str(distribution)))
        for name, distribution in model.varied
    ]
    fields = [
        (write.name(each.name), write.sign("=") + write.mean(each.expression))
        for each in model.fields
    ]
    sections: dict[str, Sequence[Row]] = {
        "Species": [_value(write, each) for each in model.species if not each.shared],
        "Shared species": [_value(write, each) for each in model.species if each.shared],
        "Parameters": [_value(write, each) for each in model.parameters],
        "Varied between cells": varied,
        "Conserved pools": _pools(write, model),
        "Rules": [_value(write, each) for each in model.rules if not each.hidden],
        "Mean fields": fields,
        "Reactions": [_scheme(write, each) for each in model.reactions],
        "Rates": [
            (write.name(each.name), write.sign("=") + write.terms(each.rate))
            for each in model.reactions
        ],
        "Equations": _equations(write, model),
        **{title: _derivatives(write, pairs) for title, pairs in (more or {}).items()},
    }
    time = f"Time is in {model.time_unit}." if model.time_unit else ""
    return write.document(
        model.name,
        [line for line in (model.description, time, *model.assumptions) if line],
        {title: rows for title, rows in sections.items() if rows},
    )


def _value(write: Notation, part: Species | Parameter | Rule) -> Row:
    if isinstance(part, Species):
        value = part.initial
    else:
        value = part.value if isinstance(part, Parameter) else part.expression
    shown = write.text("(rest of its pool)") if value is None else write.expression(value)
    return (
        write.name(part.name),
        write.sign("=") + shown,
        write.text(part.unit),
        write.text(part.description),
    )


def _pools(write: Notation, model: Model) -> list[Row]:
    def row(members: sympy.Expr, total: sympy.Expr | None, note: str) -> Row:
        value = write.text("constant") if total is None else write.expression(total)
        return write.expression(members), write.sign("=") + value, write.text(note)

    rows: list[Row] = []
    sums = []
    for pool in model.pools:
        sums.append(sympy.Add(*(weight * symbol(name) for name, weight in pool.members)))
        rows.append(row(sums[-1], pool.total, "declared"))
    per_cell = followers(model, set(dict(model.varied)))
    for law in uneven_laws(model, per_cell) or conservation_laws(model, per_cell):
        if law.expression not in sums:
            where = "in the population mean" if law.population else "in each cell"
            rows.append(row(law.expression, None, f"found, {where}"))
    return rows


def _scheme(write: Notation, reaction: Reaction) -> Row:
    left, right = write.expression(reaction.reactants), write.expression(reaction.products)
    return write.name(reaction.name), f"{write.sign(':')}{left} {write.sign('->')}{right}"


def _derivatives(write: Notation, pairs: Pairs) -> list[Row]:
    return [(write.derivative(each), write.sign("=") + write.terms(rate)) for each, rate in pairs]


def _equations(write: Notation, model: Model) -> list[Row]:
    equations = derive(model)
    shared = zip(equations.shared, equations.shared_terms, strict=True)
    return [
        *_derivatives(write, zip(equations.species, equations.species_rates, strict=True)),
        *((write.derivative(each), write.sign("=") + write.mean(term)) for each, term in shared),
    ]
