"""Take expressions apart into factors, looking through the rules that they name."""

import math
from collections.abc import Mapping
from functools import cache
from itertools import permutations

import sympy

from modelspec.singularities import polynomials
from modelspec.singularities.polynomials import MOST_TERMS, Factors, Polynomial, merged

_RECIPROCALS = {
    sympy.cot: sympy.tan,
    sympy.csc: sympy.sin,
    sympy.coth: sympy.tanh,
    sympy.csch: sympy.sinh,
}
_HIGHEST_POWER = 8  # Of a sum that is multiplied out.
_DEEPEST = 100  # Of an expression with its rules written out, as the methods here recurse.


def whole_exponent(node: sympy.Basic) -> int | None:
    """The exponent of a power, if it is a whole number, even when written as 2.0."""
    if node.is_Pow and node.exp.is_Number and float(node.exp).is_integer():
        return int(node.exp)
    return None


def as_float(node: sympy.Expr) -> float | None:
    """The value of an expression in numbers alone, if that is real and finite."""
    if node.is_number and node.is_real and math.isfinite(value := float(node)):
        return value
    return None


class Factoriser:
    """Remembers its answers for one set of rules, each of which uses only earlier ones."""

    def __init__(self, rules: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        self.rules: dict[sympy.Basic, sympy.Expr] = {}
        self.factors = cache(self._factors)
        self.polynomial = cache(self._polynomial)
        self.parts = cache(self._parts)
        depths: dict[sympy.Basic, int] = {}

        def depth(node: sympy.Basic) -> int:
            if node not in depths:
                depths[node] = 1 + max(map(depth, node.args), default=0)
            return depths[node]

        for name, body in rules.items():
            if depth(body) < _DEEPEST:
                self.rules[name], depths[name] = body, depth(body) + 1

    def _factors(self, node: sympy.Expr) -> Factors:
        """The factors as they are written. A sum is one of them."""
        if node in self.rules:
            return self.factors(self.rules[node])
        if node.is_Mul:
            return merged(*((self.factors(each), 1) for each in node.args))
        if count := whole_exponent(node):
            return merged((self.factors(node.base), count))
        if node.is_Pow and node.exp.is_Number and (halves := 2 * float(node.exp)).is_integer():
            return {sympy.Pow(node.base, sympy.S.Half): int(halves)}
        if node.is_Pow and node.exp.could_extract_minus_sign():
            return {sympy.Pow(node.base, -node.exp): -1}
        if node.func in _RECIPROCALS:
            return {_RECIPROCALS[node.func](*node.args): -1}
        return {node: 1}

    def _polynomial(self, node: sympy.Expr) -> Polynomial:
        """The expression multiplied out, as far as that stays small."""
        whole: Polynomial = {frozenset({(node, 1)}): 1.0}
        if node.is_Add:
            terms = [pair for each in node.args for pair in self.polynomial(each).items()]
            return polynomials.collected(terms) if len(terms) <= MOST_TERMS else whole
        total: Polynomial = {frozenset(): 1.0}
        for base, count in self.factors(node).items():
            if (value := as_float(base**count)) is not None:
                pieces = [{frozenset[tuple[sympy.Expr, int]](): value}]
            elif base.is_Add and 0 < count <= _HIGHEST_POWER:
                pieces = [self.polynomial(base)] * count
            else:
                pieces = [{frozenset({(base, count)}): 1.0}]
            for piece in pieces:
                total = polynomials.times(total, piece)
                if len(total) > MOST_TERMS:
                    return whole
        return total

    def _parts(self, node: sympy.Expr) -> Factors:
        """The factors, with what the terms of a sum have in common taken out of it."""
        return merged(
            *(
                (self._split(self.polynomial(base)) if base.is_Add else {base: 1}, count)
                for base, count in self.factors(node).items()
            )
        )

    def divides(self, below: sympy.Expr, above: sympy.Expr) -> bool:
        """Whether one of `parts` is a factor of another."""
        return below == above or self._quotient(above, below) is not None

    def cancelled(self, parts: Factors) -> Factors:
        """The same product of `parts`, in which no sum divides one across the fraction bar."""
        for _ in range(MOST_TERMS):
            for above, below in permutations([each for each in parts if each.is_Add], 2):
                if parts[above] * parts[below] < 0 and (rest := self._quotient(above, below)):
                    change = merged((self._split(rest), 1), ({below: 1, above: -1}, 1))
                    parts = merged((parts, 1), (change, parts[above]))
                    break
            else:
                break
        return parts

    def _quotient(self, above: sympy.Expr, below: sympy.Expr) -> Polynomial | None:
        if not (above.is_Add and below.is_Add):
            return None
        pair = self.polynomial(above), self.polynomial(below)
        return polynomials.quotient(*pair) if min(map(len, pair)) > 1 else None

    def _split(self, polynomial: Polynomial) -> Factors:
        content, rest = polynomials.without_content(polynomial)
        return merged((content, 1), ({polynomials.expression_of(rest): 1}, 1))
