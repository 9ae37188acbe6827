"""The statements of a Galerkin kernel as text, for Cython or for NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy

from codegen.galerkin.plan import Plan, Stage, Use
from codegen.galerkin.terms import Term
from codegen.symbolic.primitives import fix_exponents, lower
from codegen.symbolic.printing import Identifiers, print_expression
from codegen.symbolic.statements import share_subexpressions
from modelspec.symbols import TIME

Pairs = list[tuple[str, str]]


@dataclass(frozen=True)
class Function:
    """One stage. `scalars` and `pointers` are its locals; the `node_` fields make its node loop."""

    name: str
    scalars: Pairs
    pointers: Pairs
    steps: list[str]
    node_scalars: Pairs
    node_loads: Pairs
    node_statements: Pairs
    node_results: Pairs


class GalerkinCode:
    """Prints a plan. The two back ends differ only in how they point into an array.

    The constants `c` are the parameters, then the grid's tables, then the tensors. The work array
    `w` holds the couplings, a projected term, an operator, and then what each stage needs.
    """

    def __init__(self, plan: Plan, backend: str) -> None:
        self._plan, self._compiled = plan, backend != "numpy"
        structure, equations = plan.structure, plan.structure.equations
        self._terms, self._species = structure.terms, equations.species
        couplings = (*equations.shared, *equations.fields)
        self._names = {TIME: sympy.Symbol("t")}
        identifiers = Identifiers()
        for prefix, group in (("x", self._species), ("z", couplings), ("p", equations.parameters)):
            self._names |= {each: identifiers.new(prefix, each.name) for each in group}
        self._whole = {self._names[name]: value for name, value in equations.whole_exponents}

        self._offsets = {name: row * self._terms for row, name in enumerate(self._species)}
        first = len(self._species) * self._terms
        self._offsets |= {name: first + row for row, name in enumerate(couplings)}
        self._scalars = {name: f"w[{row}]" for row, name in enumerate(couplings)}
        self._vectors = {name: self._at("y", self._offsets[name]) for name in self._species}
        self._sampled: dict[sympy.Symbol, int] = {}
        slots, tables = self._place_parameters()

        self._free = self._work = len(couplings) + self._terms + self._terms**2
        levels = [
            self._function(f"fields_{level}", plan.values(fields), first)
            for level, fields in enumerate(plan.field_levels, start=1)
        ]
        rates = self._function("rates", plan.values((*self._species, *equations.shared)))
        self.levels = [each.name for each in levels]
        self.functions = [*levels, rates, self._function("jacobian", plan.derivatives())]
        self.field_order = [self._offsets[each] for level in plan.field_levels for each in level]
        self.sizes = {
            "TERMS": self._terms,
            "POINTS": plan.points,
            "SIZE": structure.size,
            "MEDIUM": len(equations.shared),
            "FIELDS": len(equations.fields),
            "WIDTH": structure.size + len(equations.fields),
            "WORK": self._work,
            "BY_TERM": tables,
            "BY_POINT": tables + self._terms * plan.points,
            "WEIGHTS": tables + 2 * self._terms * plan.points,
            "TENSORS": tables + (2 * self._terms + 1) * plan.points,
        }
        self.layout: dict[str, Any] = {
            "species": tuple(each.name for each in self._species),
            "shared": tuple(each.name for each in equations.shared),
            "terms": self._terms,
            "nodes": plan.nodes,
            "tensors": plan.tensors,
            "slots": slots,
        }

    def _place_parameters(self) -> tuple[Pairs, int]:
        """Each parameter's entries in `c`, and the number of doubles that they take."""
        structure, slots, end = self._plan.structure, [], 0
        random = dict(structure.random)
        for name in structure.equations.parameters:
            if name not in random:
                slots.append((name.name, "value"))
                self._scalars[name], end = f"c[{end}]", end + 1
                continue
            degree = random[name]
            if degree is not None and degree <= structure.order:
                slots.append((name.name, "coefficients"))
                self._vectors[name], end = self._at("c", end), end + self._terms
            if self._plan.points:
                slots.append((name.name, "nodes"))
                self._sampled[name], end = end, end + self._plan.points
        return slots, end

    def _function(self, name: str, stage: Stage, origin: int = 0) -> Function:
        """`origin` is the place in the state of what the function writes first in `out`."""
        splitter, points = self._plan.splitter, self._plan.points
        products = [term for term in stage if isinstance(term, tuple)]
        sampled = [term for term in stage if not isinstance(term, tuple)]
        factors = dict.fromkeys(factor for term in products for factor in term)
        sums = {each: splitter.affine_parts(each) for each in factors if not each.is_Symbol}
        weights = [weight for parts in sums.values() for weight in parts.values()]
        weights += [use.weight for uses in stage.values() for use in uses]
        scalars, statements, texts = self._straight_line(weights)
        text = dict(zip(weights, texts, strict=True))
        node_scalars, node_statements, results = self._straight_line(sampled)
        at_nodes = set().union(*(each.free_symbols for each in sampled))
        species = [each for each in self._species if each in at_nodes]

        read = at_nodes.intersection(species).union(*(each.free_symbols for each in factors))
        pointers = [(self._text(each), at) for each, at in self._vectors.items() if each in read]
        vector = {each: self._text(each) for each in self._vectors}
        steps, free = [], self._free
        for number, (factor, parts) in enumerate(sums.items(), start=1):
            target = vector[factor] = f"f_{number}"
            pointers.append((target, self._at("w", free)))
            free += self._terms
            steps.append(f"clear({target}, TERMS)  # {self._text(factor)}")
            steps += [
                f"{target}[0] += {text[weight]}"
                if variable == 1
                else f"add({target}, 1, TERMS, {text[weight]}, {vector[variable]})"
                for variable, weight in parts.items()
            ]

        loads = []
        for row, each in enumerate(species):
            steps.append(f"at_nodes(c, {self._at('w', free + row * points)}, {vector[each]})")
            loads.append((self._text(each), f"x[{row * points} + node]"))
        for each, place in self._sampled.items():
            loads += [(self._text(each), f"c[{place} + node]")] * (each in at_nodes)
        values = free + len(species) * points
        if sampled:
            steps.append(
                f"_{name}_at_nodes(t, {self._at('w', free)}, w, c, {self._at('w', values)})"
            )
        self._work = max(self._work, values + len(sampled) * points)

        sources: dict[Term, list[str]] = {term: [vector[f] for f in term] for term in products}
        sources |= {term: [self._at("w", values + i * points)] for i, term in enumerate(sampled)}
        for term, uses in stage.items():
            steps += ["", f"# {self._label(term)}"]
            steps += self._steps(
                term, sources[term], [(use, text[use.weight]) for use in uses], origin
            )
        labelled = list(zip(results, map(self._label, sampled), strict=True))
        return Function(
            name,
            scalars + statements,
            pointers,
            steps,
            node_scalars,
            loads,
            node_statements,
            labelled,
        )

    def _steps(
        self, term: Term, sources: list[str], uses: list[tuple[Use, str]], origin: int
    ) -> Iterator[str]:
        """Project a term as a vector, as an operator or as both, and add it where it is used."""
        factors = len(term) if isinstance(term, tuple) else None
        arguments, part = ", ".join(sources), sources[0] if factors == 1 else "part"
        blocks = [use.row in self._species and use.column in self._species for use, _ in uses]
        if factors not in (0, 1) and not all(blocks):
            yield f"{f'product_{factors}' if factors else 'project'}(c, part, {arguments})"
        if factors != 0 and any(blocks):
            operator = f"operator_{factors + 1}" if factors else "project_operator"
            yield f"{operator}(c, block, {arguments})"
        for (use, weight), is_block in zip(uses, blocks, strict=True):
            row, label = self._offsets[use.row] - origin, self._text(use.row)[2:]
            place = f"{row}"
            if use.column is not None:
                place = f"{row} * WIDTH + {self._offsets[use.column]}"
                label += f" by {self._text(use.column)[2:]}"
            target = self._at("out", place)
            if is_block and factors == 0:
                step = f"add_identity({target}, WIDTH, {weight})"
            elif is_block:
                step = f"add_block({target}, WIDTH, {weight}, block)"
            elif factors == 0:
                step = f"out[{place}] += {weight}"
            else:
                # A shared species or a mean field takes the mean alone, which is coefficient 0.
                count = "TERMS" if use.row in self._species or use.column in self._species else "1"
                stride = "WIDTH" if use.column is not None and use.row in self._species else "1"
                step = f"add({target}, {stride}, {count}, {weight}, {part})"
            yield f"{step}  # {label}"

    def _straight_line(self, expressions: list[sympy.Expr]) -> tuple[Pairs, Pairs, list[str]]:
        """The deterministic values to load, the shared parts, and the text of each expression."""
        used = set().union(*(each.free_symbols for each in expressions))
        statements, results = share_subexpressions([], [*map(self._lowered, expressions)])
        return (
            [(self._text(name), place) for name, place in self._scalars.items() if name in used],
            [(name.name, print_expression(body)) for name, body in statements],
            [print_expression(each) for each in results],
        )

    def _label(self, term: Term) -> str:
        if not isinstance(term, tuple):
            return self._plan.names[term]
        texts = (self._text(each) if each.is_Symbol else f"({self._text(each)})" for each in term)
        return " * ".join(texts) or "The same in every cell"

    def _lowered(self, expression: sympy.Expr) -> sympy.Expr:
        return fix_exponents(lower(expression, self._names), self._whole)

    def _text(self, expression: sympy.Expr) -> str:
        return print_expression(self._lowered(expression))

    def _at(self, array: str, offset: int | str) -> str:
        return f"{array} + {offset}" if self._compiled else f"{array}[{offset}:]"
