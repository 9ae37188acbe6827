"""Decide how each term is projected and where it is added, for the rates and for their Jacobian."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from codegen.galerkin.quadrature import grid_size, nodes_per_germ, tensor_pays
from codegen.galerkin.structure import Structure
from codegen.galerkin.terms import Product, Splitter, Sum, Term, ordered
from codegen.symbolic.derivatives import differentiate
from codegen.symbolic.printing import escape
from modelspec.singularities import mend_equations


@dataclass(frozen=True)
class Use:
    """`weight` times a term's projection, added to a row or to a block of the Jacobian."""

    row: sympy.Symbol
    column: sympy.Symbol | None
    weight: sympy.Expr


# Terms with their uses. Here a term for quadrature is free of the model's definitions.
Stage = dict[Term, list[Use]]


class Plan:
    """The stages of a Galerkin kernel: the mean fields, level by level, then the rates."""

    def __init__(self, structure: Structure) -> None:
        structure = replace(structure, equations=mend_equations(structure.equations))
        self.structure = structure
        self.splitter = Splitter(structure)
        self.names: dict[Term, str] = {}
        equations = structure.equations
        rows = (*equations.species, *equations.shared, *equations.fields)
        bodies = (*equations.species_rates, *equations.shared_terms, *equations.field_terms)
        self._sums = {row: self._placed(body) for row, body in zip(rows, bodies, strict=True)}
        self._couplings = (*equations.shared, *equations.fields)
        self.field_levels = list(self._levels())

        terms = {term for each in self._sums.values() for term in each}
        # A derivative's operator uses the tensor of the product that it comes from, and the
        # derivative by a coupling may need that of one factor less.
        longest = {len(term) - drop for term in terms if isinstance(term, tuple) for drop in (0, 1)}
        self.tensors = tuple(sorted(count for count in longest if count > 1))
        sampled = [term for term in terms if not isinstance(term, tuple)]
        degrees = [self.splitter.degree(term) for term in sampled]
        germs, order = structure.germs, structure.order
        self.nodes = max((nodes_per_germ(germs, order, each) for each in degrees), default=0)
        held = (
            2 * structure.terms
            + len(rows)
            + len(structure.random)
            + sum(len(each.free_symbols) for each in sampled)
        )
        self.points = grid_size(germs, self.nodes, held) if sampled else 0

    def values(self, rows: tuple[sympy.Symbol, ...]) -> Stage:
        """The projection of these species' rates, or these fields' means."""
        stage: Stage = defaultdict(list)
        for row in rows:
            for term, weight in self._sums[row].items():
                stage[term].append(Use(row, None, weight))
        return stage

    def derivatives(self) -> Stage:
        """Every row by every species and coupling: term by term, so each keeps its own rule."""
        equations = self.structure.equations
        stage: Stage = defaultdict(list)
        for term, uses in self.values(tuple(self._sums)).items():
            used = self.splitter.inline(term).free_symbols
            for column in (*equations.species, *self._couplings):
                for part, scale in self._by(term, column) if column in used else ():
                    stage[part] += [Use(use.row, column, use.weight * scale) for use in uses]
            for use in uses:
                for column in self._couplings:
                    if column in use.weight.free_symbols:
                        stage[term].append(
                            Use(
                                use.row,
                                column,
                                differentiate(use.weight, column, self.splitter.whole),
                            )
                        )
        return {term: merged for term, uses in stage.items() if (merged := _merged(uses))}

    def _by(self, term: Term, column: sympy.Symbol) -> Iterator[tuple[Term, sympy.Expr]]:
        if not isinstance(term, tuple):
            slope = differentiate(term, column, self.splitter.whole)
            if slope != 0:
                self.names.setdefault(slope, f"{self.names[term]} by {escape(column.name)}")
                yield slope, sympy.S.One
            return
        for position, factor in enumerate(term):
            others = term[:position] + term[position + 1 :]
            parts = self.splitter.affine_parts(factor)
            if column not in self._couplings:
                yield others, parts.get(column, sympy.S.Zero)
                continue
            for variable, weight in parts.items():
                if column in weight.free_symbols:
                    kept = others if variable == 1 else ordered((*others, variable))
                    yield kept, differentiate(weight, column, self.splitter.whole)

    def _placed(self, body: sympy.Expr) -> Sum:
        """The terms of a row. Products that no tensor serves go to the grid."""
        placed: Sum = defaultdict(lambda: sympy.S.Zero)
        for term, weight in self.splitter.split(body).items():
            if not (isinstance(term, tuple) and self._by_tensor(term)):
                named = isinstance(term, sympy.Symbol)
                name = escape(str(term)) if named else f"term {len(self.names) + 1}"
                term = self.splitter.inline(term)
                self.names.setdefault(term, name)
            placed[term] += weight
        return placed

    def _by_tensor(self, product: Product) -> bool:
        # A parameter of higher degree than the basis would be truncated as a factor.
        degrees = [self.splitter.degree(factor) or 0 for factor in product]
        if max(degrees, default=0) > self.structure.order:
            return False
        return len(product) < 2 or tensor_pays(self.structure, len(product))

    def _levels(self) -> Iterator[tuple[sympy.Symbol, ...]]:
        """The mean fields in groups, each of which needs only earlier groups."""
        needs = {
            field: {
                used
                for term, weight in self._sums[field].items()
                for used in self.splitter.inline(term).free_symbols | weight.free_symbols
            }
            for field in self.structure.equations.fields
        }
        while needs:
            level = tuple(field for field, used in needs.items() if used.isdisjoint(needs))
            needs = {field: used for field, used in needs.items() if field not in level}
            yield level


def _merged(uses: list[Use]) -> list[Use]:
    weights: dict[tuple[sympy.Symbol, sympy.Symbol | None], sympy.Expr] = {}
    for use in uses:
        weights[use.row, use.column] = weights.get((use.row, use.column), 0) + use.weight
    return [Use(row, column, weight) for (row, column), weight in weights.items() if weight != 0]
