"""A cell's equations over primitives and generated identifiers, and their derivatives."""

from collections.abc import Sequence

import sympy

from codegen.symbolic.derivatives import Assignment, Gradient, chain_rule
from codegen.symbolic.primitives import lower
from codegen.symbolic.printing import Identifiers
from modelspec.equations import Equations
from modelspec.singularities import Near, mend_equations
from modelspec.symbols import TIME


class LoweredCell:
    """`terms` are the species' rates, then the terms of the shared rates and of the fields."""

    def __init__(self, equations: Equations) -> None:
        equations = mend_equations(equations)
        self.identifiers = Identifiers()
        self._renamed = {TIME: sympy.Symbol("t")}
        self.species = self._rename("x", equations.species)
        self.coupling = self._rename("z", (*equations.shared, *equations.fields))
        self.parameters = self._rename("p", equations.parameters)
        names = self._rename("r", [name for name, _ in equations.definitions])
        self.definitions = [
            (name, lower(body, self._renamed))
            for name, (_, body) in zip(names, equations.definitions, strict=True)
        ]
        terms = (*equations.species_rates, *equations.shared_terms, *equations.field_terms)
        self.terms = [lower(each, self._renamed) for each in terms]
        bodies = (*terms, *(body for _, body in equations.definitions))
        self.limits = len(set().union(*(each.atoms(Near) for each in bodies)))  # Mended quotients.
        self.whole = {self._renamed[name]: value for name, value in equations.whole_exponents}
        rates = len(terms) - len(equations.fields)
        self.labels = [
            each.name[2:] + "'" * (row < rates)
            for row, each in enumerate((*self.species, *self.coupling))
        ]

    def differentiate(
        self, variables: Sequence[sympy.Symbol]
    ) -> tuple[list[Assignment], list[Gradient]]:
        """Further definitions, and the gradient of each term."""
        return chain_rule(self.definitions, self.terms, variables, self.identifiers, self.whole)

    def _rename(self, prefix: str, symbols: Sequence[sympy.Symbol]) -> list[sympy.Symbol]:
        self._renamed |= {each: self.identifiers.new(prefix, each.name) for each in symbols}
        return [self._renamed[each] for each in symbols]


def entries_of(gradients: list[Gradient]) -> list[sympy.Expr]:
    """The nonzero derivatives, row by row."""
    return [slope for gradient in gradients for slope in gradient.values()]


def entry_labels(rows: list[str], gradients: list[Gradient]) -> list[str]:
    """What each of `entries_of` is."""
    pairs = zip(rows, gradients, strict=True)
    return [f"{row} by {variable.name[2:]}" for row, gradient in pairs for variable in gradient]


def pattern_of(
    name: str, gradients: list[Gradient], variables: Sequence[sympy.Symbol]
) -> dict[str, tuple[int, ...]]:
    """Where each of `entries_of` stands, under the keys of a module's layout."""
    column = {each: index for index, each in enumerate(variables)}
    return {
        f"{name}_rows": tuple(row for row, gradient in enumerate(gradients) for _ in gradient),
        f"{name}_columns": tuple(column[each] for gradient in gradients for each in gradient),
    }
