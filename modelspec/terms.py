"""Rates multiplied out into sums of terms, in exact arithmetic, so that equal parts cancel.

What cannot be multiplied out, such as a denominator or an exponential, is one opaque factor. Equal
sums are therefore equal functions, though equal functions need not give equal sums.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import sympy

from modelspec.equations import Equations
from modelspec.symbols import TIME, names_in
from modelspec.values import evaluate

_MOST_TERMS = 400
_HIGHEST_POWER = 64
_LARGEST_DENOMINATOR = 10**6


@dataclass(frozen=True, eq=False)
class Factor:
    """It is `local` if it may differ between cells. If it never changes, it has an `expression`.

    One that stands for a sum has that as its `content`.
    """

    local: bool
    expression: sympy.Expr | None = None
    content: Sum | None = None


Term = frozenset[tuple[Factor, int]]
"""A product of whole powers."""
Sum = dict[Term, Fraction]

_UNIT: Term = frozenset()


def number(value: Fraction | int) -> Sum:
    """A sum that is just this number."""
    return {_UNIT: Fraction(value)} if value else {}


def added(sums: Iterable[Sum]) -> Sum:
    """Their total, without the terms that cancel."""
    total: Sum = {}
    for each in sums:
        for term, count in each.items():
            total[term] = total[term] + count if term in total else count
    return {term: count for term, count in total.items() if count}


def expression_of(constant: Sum) -> sympy.Expr:
    """A sum whose factors never change, in sympy's terms."""
    return sympy.Add(
        *(
            sympy.Mul(count, *(sympy.Pow(factor.expression, power) for factor, power in term))
            for term, count in constant.items()
        )
    )


class Expander:
    """Multiplies out expressions in the names of `equations`.

    The names in `fixed` are replaced by their values. Other parameters stay as they are, and those
    in `per_cell` differ between cells.
    """

    def __init__(
        self, equations: Equations, fixed: Mapping[str, float], per_cell: Collection[str]
    ) -> None:
        self._fixed = fixed
        self._parameters = {each.name for each in equations.parameters}
        self._local = {*per_cell, *(each.name for each in equations.species)}
        self._definitions = dict(equations.definitions)
        self._fields = dict(zip(equations.fields, equations.field_terms, strict=True))
        self._factors: dict[Hashable, Factor] = {}
        self._done: dict[sympy.Basic, Sum] = {}
        for name in self._definitions:  # In their order, so that long chains need no recursion.
            self.expand(name)

    def expand(self, node: sympy.Basic) -> Sum:
        """The expression as a sum of terms."""
        if node not in self._done:
            self._done[node] = self._expand(node)
        return self._done[node]

    def mean(self, terms: Sum) -> Sum:
        """The mean over the cells."""

        def of(term: Term) -> Term:
            own = frozenset(pair for pair in term if pair[0].local)
            if not own:
                return term
            mean = self._factors.setdefault(("mean", own), Factor(local=False))
            return _times(term - own, frozenset({(mean, 1)}))

        return added({of(term): count} for term, count in terms.items())

    def _expand(self, node: sympy.Basic) -> Sum:
        if node.is_Symbol:
            return self._symbol(node)
        if node.is_Rational:
            return number(Fraction(node.p, node.q))
        if node.is_Float and math.isfinite(node):
            return number(_as_meant(float(node)))
        if node.is_Add:
            return added(map(self.expand, node.args))
        if node.is_Mul:
            return reduce(self._product, map(self.expand, node.args))
        if isinstance(node, sympy.Piecewise):
            return self._pieces(node)
        if node.is_Pow and (whole := self._whole_power(*map(self.expand, node.args))) is not None:
            return whole
        return self._opaque(node)

    def _symbol(self, node: sympy.Symbol) -> Sum:
        if node == TIME:
            return self._single(node, Factor(local=False))
        if node in self._definitions:
            return self.expand(self._definitions[node])
        if node in self._fields:
            return self.mean(self.expand(self._fields[node]))
        if math.isfinite(value := self._fixed.get(node.name, math.nan)):
            return number(Fraction(repr(value)))
        constant = node if node.name in self._parameters else None
        return self._single(node, Factor(node.name in self._local, constant))

    def _opaque(self, node: sympy.Basic) -> Sum:
        names, timeless = names_in(node), TIME not in node.free_symbols
        if timeless and isinstance(node, sympy.Expr):
            known = names <= self._fixed.keys()
            if known and math.isfinite(value := float(evaluate(node, self._fixed))):
                return number(Fraction(repr(value)))
        constant = timeless and names <= self._parameters and isinstance(node, sympy.Expr)
        parts = [self.expand(each) for each in node.args]
        key = (node.func, *(frozenset(each.items()) for each in parts)) if parts else node
        return self._single(key, Factor(any(map(_is_local, parts)), node if constant else None))

    def _pieces(self, node: sympy.Piecewise) -> Sum:
        """Each piece times a factor that is 1 where it applies, and 0 elsewhere."""
        pieces, left = [], number(1)
        for value, condition in node.args:
            if TIME not in condition.free_symbols and names_in(condition) <= self._fixed.keys():
                truth = sympy.Piecewise((1, condition), (0, True))
                holds = number(int(evaluate(truth, self._fixed)))
            else:
                inner = self.expand(condition)
                holds = self._single(("if", frozenset(inner.items())), Factor(_is_local(inner)))
            pieces.append(self._product(self._product(left, holds), self.expand(value)))
            left = self._product(left, added([number(1), _scaled(holds, Fraction(-1))]))
        return added(pieces)

    def _whole_power(self, base: Sum, exponent: Sum) -> Sum | None:
        power = exponent.get(_UNIT, Fraction(0))
        if exponent != number(power) or power.denominator != 1 or abs(power) > _HIGHEST_POWER:
            return None
        if power >= 0:
            return reduce(self._product, [base] * int(power), number(1))
        if not base:
            return None
        ((term, count),) = self._as_one_term(base).items()
        return {frozenset((each, own * int(power)) for each, own in term): count ** int(power)}

    def _product(self, left: Sum, right: Sum) -> Sum:
        if min(len(left), len(right)) > 1 and len(left) * len(right) > _MOST_TERMS:
            left, right = self._as_one_term(left), self._as_one_term(right)
        return added(
            {_times(term, other): count * times}
            for term, count in left.items()
            for other, times in right.items()
        )

    def _as_one_term(self, terms: Sum) -> Sum:
        """Sums that differ only by a positive number share their factor."""
        if len(terms) == 1:
            return terms
        size = max(map(abs, terms.values()))
        content = _scaled(terms, 1 / size)
        constant = all(factor.expression is not None for term in terms for factor, _ in term)
        factor = Factor(_is_local(terms), expression_of(content) if constant else None, content)
        return _scaled(self._single(frozenset(content.items()), factor), size)

    def _single(self, key: Hashable, factor: Factor) -> Sum:
        return {frozenset({(self._factors.setdefault(key, factor), 1)}): Fraction(1)}


def _times(left: Term, right: Term) -> Term:
    if not (left and right):
        return left or right
    powers = dict(left)
    for factor, power in right:
        powers[factor] = powers.get(factor, 0) + power
    return frozenset(pair for pair in powers.items() if pair[1])


def _scaled(terms: Sum, by: Fraction) -> Sum:
    return {term: count * by for term, count in terms.items()}


def _is_local(terms: Sum) -> bool:
    return any(factor.local for term in terms for factor, _ in term)


def _as_meant(value: float) -> Fraction:
    """A number in a formula, without the rounding of sympy's own arithmetic, as in 1.1 / 3."""
    for near in (
        Fraction(f"{value:.12g}"),
        Fraction(value).limit_denominator(_LARGEST_DENOMINATOR),
    ):
        if abs(float(near) - value) <= 2 * math.ulp(value):
            return near
    return Fraction(repr(value))
