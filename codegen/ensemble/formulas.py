"""What each per-cell kernel computes, as lowered expressions that any back end can print."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from codegen.symbolic.cell import LoweredCell, entries_of, entry_labels, pattern_of
from codegen.symbolic.derivatives import Assignment, Gradient
from codegen.symbolic.factors import absorb_factors
from codegen.symbolic.primitives import fix_exponents
from codegen.symbolic.statements import Hoister, needed
from modelspec.equations import Equations


@dataclass(frozen=True)
class Formulas:
    """`results` in terms of the `definitions`, the time `t`, and the rows of the `arrays`."""

    arrays: dict[str, list[sympy.Symbol]]
    definitions: Sequence[Assignment]
    results: Sequence[sympy.Expr]
    labels: Sequence[str] | None = None


def term_rows(equations: Equations, name: str) -> range:
    """The terms that a kernel of rates, fields or stages gives, or gives the tangent of."""
    rates = len(equations.species) + len(equations.shared)
    rows = range(rates + len(equations.fields))
    parts = {"rates": rows[:rates], "fields": rows[rates:], "stages": rows}
    return parts[name.removeprefix("tangent_")]


def _averaged(equations: Equations) -> tuple[int, ...]:
    """The species of which each mean field is the mean, if all of them are so plain."""
    rows = {each: row for row, each in enumerate(equations.species)}
    found = tuple(rows.get(term, -1) for term in equations.field_terms)
    return () if -1 in found else found


class CellFormulas:
    """Differentiates a cell and hoists its constants. Derivatives by parameters wait until used."""

    def __init__(self, equations: Equations) -> None:
        self.cell = cell = LoweredCell(equations)
        self._equations = equations
        states = [*cell.species, *cell.coupling]
        slopes, self.by_state = cell.differentiate(states)
        self._definitions = [
            (name, fix_exponents(body, cell.whole)) for name, body in cell.definitions
        ]
        terms = [fix_exponents(each, cell.whole) for each in cell.terms]
        known = [*self._definitions, *slopes]
        fluxes, terms = absorb_factors(known, terms, cell.parameters, cell.identifiers)
        entries = entries_of(self.by_state)
        changes, entries = absorb_factors(known, entries, cell.parameters, cell.identifiers)

        # Only kernels of the time loop get constants: each may be one more array to read per cell.
        self._hoister = hoister = Hoister(cell.parameters, cell.identifiers)
        used = needed([*known, *fluxes, *changes], [*terms, *entries])
        self._hoisted = hoister.hoist_definitions(used)
        self._terms = list(map(hoister.hoist, terms))
        self._entries = list(map(hoister.hoist, entries))
        constants = [*cell.parameters, *hoister.constants]
        self._arrays = {"x": cell.species, "z": cell.coupling, "c": constants}
        self.layout: dict[str, Any] = {
            **{
                role: tuple(each.name for each in getattr(equations, role))
                for role in ("species", "shared", "fields", "parameters")
            },
            "outputs": tuple(name.name for name, _ in equations.definitions),
            "field_depth": equations.field_depth,
            "averaged": _averaged(equations),
            "whole_exponents": {name.name: value for name, value in equations.whole_exponents},
            "hoisted": len(hoister.constants),
            **pattern_of("jacobian", self.by_state, states),
        }

    @property
    def parameter_layout(self) -> dict[str, tuple[int, ...]]:
        """The rest of a module's layout."""
        return pattern_of("parameter", self._by_parameter[1], self.cell.parameters)

    def of(self, name: str) -> Formulas:
        """Those of a kernel in the table. A tangent kernel needs only the Jacobian's pattern."""
        cell, arrays, hoister = self.cell, self._arrays, self._hoister
        if name == "constants":
            return Formulas({"c": cell.parameters}, hoister.definitions, hoister.constants)
        if name == "outputs":
            return Formulas(arrays, self._definitions, [name for name, _ in self._definitions])
        if name == "jacobian":
            labels = entry_labels(cell.labels, self.by_state)
            return Formulas(arrays, self._hoisted, self._entries, labels)
        if name == "parameter_jacobian":
            slopes, gradients = self._by_parameter
            labels = entry_labels(cell.labels, gradients)
            return Formulas(arrays, [*self._definitions, *slopes], entries_of(gradients), labels)
        rows = term_rows(self._equations, name)
        terms, labels = [self._terms[row] for row in rows], [cell.labels[row] for row in rows]
        return Formulas(arrays, self._hoisted, terms, labels)

    @cached_property
    def _by_parameter(self) -> tuple[list[Assignment], list[Gradient]]:
        return self.cell.differentiate(self.cell.parameters)
