"""The integrands of the Galerkin equations: what the kernels evaluate at one quadrature node."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from codegen.galerkin.degrees import polynomial_degree
from codegen.runtime.abi import SPECS
from codegen.symbolic.cell import LoweredCell, entries_of, entry_labels, pattern_of
from codegen.symbolic.derivatives import Gradient
from codegen.symbolic.kernel import Kernel, print_kernel
from codegen.symbolic.primitives import fix_exponents
from codegen.symbolic.statements import Hoister, needed
from modelspec.equations import Equations


@dataclass(frozen=True)
class ElementCode:
    """`constants` runs once on all nodes. `integrands` read their node's own values from `p`."""

    constants: Kernel
    integrands: tuple[Kernel, ...]
    layout: dict[str, Any]


def element_code(equations: Equations, random: tuple[sympy.Symbol, ...]) -> ElementCode:
    """The code for these random parameters. It serves any order, germs and elements."""
    cell = LoweredCell(equations)
    states = [*cell.species, *cell.coupling]
    slopes, gradients = cell.differentiate(states)
    definitions = [(name, fix_exponents(body, cell.whole)) for name, body in cell.definitions]
    terms, entries = [fix_exponents(each, cell.whole) for each in cell.terms], entries_of(gradients)
    hoister = Hoister(cell.parameters, cell.identifiers)
    hoisted = hoister.hoist_definitions(needed([*definitions, *slopes], [*terms, *entries]))
    terms, entries = list(map(hoister.hoist, terms)), list(map(hoister.hoist, entries))

    pairs = zip(cell.parameters, equations.parameters, strict=True)
    varying = {ours for ours, theirs in pairs if theirs in random}
    for name, body in hoister.definitions:
        if body.free_symbols & varying:
            varying.add(name)
    constants = [*cell.parameters, *hoister.constants]
    arrays = {
        "x": cell.species,
        "z": cell.coupling,
        "c": [each for each in constants if each not in varying],
        "p": [each for each in constants if each in varying],
    }
    stored, direction, products = _products(cell, gradients)
    tangent = {
        "x": direction[: len(cell.species)],
        "z": direction[len(cell.species) :],
        "p": stored,
    }
    rates, labels = len(equations.species) + len(equations.shared), cell.labels
    recipes = {
        "rates": (arrays, hoisted, terms[:rates], labels[:rates]),
        "fields": (arrays, hoisted, terms[rates:], labels[rates:]),
        "jacobian": (arrays, hoisted, entries, entry_labels(labels, gradients)),
        "tangent_rates": (tangent, [], products[:rates], labels[:rates]),
        "tangent_fields": (tangent, [], products[rates:], labels[rates:]),
    }
    layout = {
        **{
            role: tuple(each.name for each in getattr(equations, role))
            for role in ("species", "shared", "fields", "parameters")
        },
        "field_depth": equations.field_depth,
        "affine_fields": int(_has_affine_fields(equations, random)),
        "hoisted": len(hoister.constants),
        "uniform": tuple(row for row, each in enumerate(constants) if each not in varying),
        "random": tuple(row for row, each in enumerate(constants) if each in varying),
        **pattern_of("jacobian", gradients, states),
    }
    made = {"c": cell.parameters}, hoister.definitions, hoister.constants, None
    return ElementCode(
        print_kernel(*made, SPECS["constants"]),
        tuple(print_kernel(*recipe, SPECS[name]) for name, recipe in recipes.items()),
        layout,
    )


def _products(
    cell: LoweredCell, gradients: Sequence[Gradient]
) -> tuple[list[sympy.Symbol], list[sympy.Symbol], list[sympy.Expr]]:
    """Symbols for the stored derivatives and for a direction, and each row of their product."""
    new = cell.identifiers.new
    direction = {each: new("v", each.name) for each in (*cell.species, *cell.coupling)}
    rows = [
        {new("j", f"{label} by {variable.name[2:]}"): direction[variable] for variable in gradient}
        for label, gradient in zip(cell.labels, gradients, strict=True)
    ]
    products = [sympy.Add(*(entry * part for entry, part in row.items())) for row in rows]
    return [entry for row in rows for entry in row], list(direction.values()), products


def _has_affine_fields(equations: Equations, random: tuple[sympy.Symbol, ...]) -> bool:
    """Whether the mean of every field's term is its value at the species' constant terms."""
    degrees: dict[sympy.Symbol, int | None] = dict.fromkeys(random)
    degrees |= dict.fromkeys(equations.species, 1)
    for name, body in equations.definitions:
        degrees[name] = polynomial_degree(body, degrees)
    return all(polynomial_degree(each, degrees) in (0, 1) for each in equations.field_terms)
