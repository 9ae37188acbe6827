"""Small polynomials in any expressions, whose coefficients are equal if they agree to rounding."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import sympy

# Bases with their whole exponents, which may be negative.
Factors: TypeAlias = dict[sympy.Expr, int]
Monomial: TypeAlias = frozenset[tuple[sympy.Expr, int]]
Polynomial: TypeAlias = dict[Monomial, float]

# SBML files hold 15 digits, and sympy loses a few more when it folds constants.
ROUNDING = 1e-12
MOST_TERMS = 64


def merged(*powers: tuple[Mapping[sympy.Expr, int], int]) -> Factors:
    """The product of some factors, each raised to a power."""
    total: Factors = {}
    for factors, power in powers:
        for base, count in factors.items():
            total[base] = total.get(base, 0) + count * power
    return {base: count for base, count in total.items() if count}


def product_of(factors: Mapping[sympy.Expr, int]) -> sympy.Expr:
    """The factors as one expression."""
    return sympy.Mul(*(base**count for base, count in factors.items()))


def number(value: float) -> sympy.Expr:
    """A coefficient, exact if it is whole, so that a factor 1 disappears."""
    return sympy.Integer(int(value)) if value.is_integer() else sympy.Float(value)


def expression_of(polynomial: Polynomial) -> sympy.Expr:
    """The polynomial as one expression."""
    return sympy.Add(*(number(size) * product_of(dict(term)) for term, size in polynomial.items()))


def collected(terms: Iterable[tuple[Monomial, float]]) -> Polynomial:
    """The sum of these terms, without those that cancel."""
    total: Polynomial = {}
    for term, size in terms:
        total[term] = total.get(term, 0.0) + size
        if abs(total[term]) <= ROUNDING * abs(size):
            del total[term]
    return total


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    """The product, multiplied out."""
    return collected(
        (_joined(one, other), size * scale)
        for one, size in left.items()
        for other, scale in right.items()
    )


def without_content(polynomial: Polynomial) -> tuple[Factors, Polynomial]:
    """The factor that all terms have in common, denominators included, and what it leaves."""
    bases = _bases(polynomial)
    lowest = {base: min(dict(term).get(base, 0) for term in polynomial) for base in bases}
    content = merged((lowest, 1))
    common = frozenset(content.items())
    return content, {_joined(term, common, -1): size for term, size in polynomial.items()}


def quotient(above: Polynomial, below: Polynomial) -> Polynomial | None:
    """The result of long division, if nothing remains."""
    bases = _bases(below)

    def rank(term: Monomial) -> list[int]:
        return [dict(term).get(base, 0) for base in bases]

    lead, rest, found = max(below, key=rank), above, []
    for _ in range(MOST_TERMS):
        first = max(rest, key=rank)
        term, size = _joined(first, lead, -1), rest[first] / below[lead]
        if min(rank(term)) < 0:
            break
        found.append((term, size))
        rest = collected([*rest.items(), *times({term: -size}, below).items()])
        if not rest:
            return collected(found)
    return None


def linear_parts(polynomial: Polynomial, base: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The slope and the intercept, if the polynomial is of the first degree in `base`."""
    if {dict(term).get(base, 0) for term in polynomial} - {0} != {1}:
        return None
    slope = {term - {(base, 1)}: size for term, size in polynomial.items() if (base, 1) in term}
    intercept = {term: size for term, size in polynomial.items() if (base, 1) not in term}
    return expression_of(slope), expression_of(intercept)


def _bases(polynomial: Polynomial) -> list[sympy.Expr]:
    return sorted({base for term in polynomial for base, _ in term}, key=sympy.default_sort_key)


def _joined(one: Monomial, other: Monomial, power: int = 1) -> Monomial:
    return frozenset(merged((dict(one), 1), (dict(other), power)).items())
