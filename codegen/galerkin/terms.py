"""Split a rate into terms that are projected one by one, each with a deterministic coefficient."""

import itertools
import math
from collections.abc import Iterable
from typing import TypeAlias

import sympy

from codegen.galerkin.degrees import polynomial_degree, repetitions
from codegen.galerkin.structure import Structure

# A tuple is a product of factors, each affine in the species and random parameters, such as
# (S2, N - N2). Anything else is an expression in the model's names, for quadrature.
Product: TypeAlias = tuple[sympy.Expr, ...]
Term: TypeAlias = Product | sympy.Expr
Sum: TypeAlias = dict[Term, sympy.Expr]

# A power of a sum has many terms, which cancel; past this, exact quadrature is the better way.
_MOST_PRODUCTS = 32


class Splitter:
    """Knows which of a structure's symbols are random, and which are polynomials in the germs."""

    def __init__(self, structure: Structure) -> None:
        equations = structure.equations
        self.whole = dict(equations.whole_exponents)
        self._degrees = dict.fromkeys(equations.species, structure.order) | dict(structure.random)
        self._factors: dict[sympy.Symbol, int | None] = {
            name: None if degree is None else 1 for name, degree in self._degrees.items()
        }
        self._definitions = dict(equations.definitions)
        self._inlined: dict[sympy.Symbol, sympy.Expr] = {}
        self._sums: dict[sympy.Expr, Sum] = {}
        for name, body in equations.definitions:
            self._inlined[name] = body.xreplace(self._inlined)
            self._factors[name] = polynomial_degree(body, self._factors, self.whole)

    def inline(self, term: Term) -> sympy.Expr:
        """A term as one expression, free of the model's definitions."""
        return sympy.Mul(*term) if isinstance(term, tuple) else term.xreplace(self._inlined)

    def is_random(self, expression: sympy.Expr) -> bool:
        """Whether an expression differs between cells."""
        return any(self._factors.get(each, 0) != 0 for each in expression.free_symbols)

    def degree(self, term: Term) -> int | None:
        """A term's polynomial degree in the germs, if it has one."""
        return polynomial_degree(self.inline(term), self._degrees, self.whole)

    def affine_parts(self, factor: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
        """The coefficient of each variable in a factor, and under 1 its constant part."""
        return {self.inline(term): weight for term, weight in self.split(factor).items()}

    def split(self, expression: sympy.Expr) -> Sum:
        """The terms of an expression. Coefficients use time, uniform parameters and couplings."""
        if expression not in self._sums:
            self._sums[expression] = self._find_terms(expression)
        return self._sums[expression]

    def _find_terms(self, expression: sympy.Expr) -> Sum:
        if not self.is_random(expression):
            return _collect([((), self.inline(expression))])
        if expression in self._definitions:
            terms = self.split(self._definitions[expression])
            if len(terms) == 1 and not isinstance(next(iter(terms)), tuple):
                return {expression: sympy.S.One}  # A rate law keeps its name.
            return terms
        if expression.is_Add:
            return _collect(pair for each in expression.args for pair in self.split(each).items())
        fixed = [each for each in sympy.Mul.make_args(expression) if not self.is_random(each)]
        if fixed:
            rest = sympy.Mul(*(each for each in expression.args if self.is_random(each)))
            scale = self.inline(sympy.Mul(*fixed))
            return _collect((term, scale * weight) for term, weight in self.split(rest).items())
        if polynomial_degree(expression, self._factors, self.whole) is None:
            return {expression: sympy.S.One}
        if expression.is_Symbol:
            return {(expression,): sympy.S.One}
        return self._multiply_out(expression)

    def _multiply_out(self, product: sympy.Expr) -> Sum:
        choices: list[Sum] = []
        for factor in sympy.Mul.make_args(product):
            count = repetitions(factor, self.whole)
            base, power = (factor.base, count) if count else (factor, 1)
            if power > _MOST_PRODUCTS:
                return {product: sympy.S.One}
            terms = self.split(base)
            affine = len(terms) > 1 and polynomial_degree(base, self._factors, self.whole) == 1
            if affine and (product.is_Mul or power > 1):
                terms = {(self.inline(base),): sympy.S.One}
            choices += [terms] * power
        multiplied = all(isinstance(term, tuple) for terms in choices for term in terms)
        if not multiplied or math.prod(map(len, choices)) > _MOST_PRODUCTS:
            return {product: sympy.S.One}
        return _collect(
            (
                ordered(factor for term, _ in pairs for factor in term),
                sympy.Mul(*(weight for _, weight in pairs)),
            )
            for pairs in itertools.product(*(terms.items() for terms in choices))
        )


def ordered(factors: Iterable[sympy.Expr]) -> Product:
    """A product in the one order that lets equal products be recognised."""
    return tuple(sorted(factors, key=sympy.default_sort_key))


def _collect(pairs: Iterable[tuple[Term, sympy.Expr]]) -> Sum:
    total: Sum = {}
    for term, weight in pairs:
        total[term] = total.get(term, sympy.S.Zero) + weight
    return {term: weight for term, weight in total.items() if weight != 0}
