"""The polynomial degree of an expression, read from its tree without expanding it."""

from collections.abc import Mapping

import sympy


def polynomial_degree(
    expression: sympy.Basic,
    degrees: Mapping[sympy.Symbol, int | None],
    whole: Mapping[sympy.Symbol, int] | None = None,
) -> int | None:
    """The total degree, given that of each variable; None for what is not a polynomial.

    Symbols missing from `degrees` are constants; those in `whole` have that value as exponents.

    >>> x, k = sympy.symbols("x k")
    >>> polynomial_degree(sympy.exp(k) * (x + 1) ** 2, {x: 3}), polynomial_degree(1 / x, {x: 3})
    (6, None)
    """
    if expression.is_Symbol:
        return degrees.get(expression, 0)
    if expression.is_Add or expression.is_Mul:
        parts = [polynomial_degree(each, degrees, whole) for each in expression.args]
        known = [each for each in parts if each is not None]
        if len(known) < len(parts):
            return None
        return max(known) if expression.is_Add else sum(known)
    if count := repetitions(expression, whole or {}):
        base = polynomial_degree(expression.base, degrees, whole)
        return None if base is None else base * count
    return None if any(degrees.get(each, 0) != 0 for each in expression.free_symbols) else 0


def repetitions(power: sympy.Basic, whole: Mapping[sympy.Symbol, int]) -> int | None:
    """The exponent of a power, if it is one of 1, 2, 3, ..., even when written as 2.0."""
    if not power.is_Pow:
        return None
    count = power.exp.xreplace({name: sympy.Integer(value) for name, value in whole.items()})
    return int(count) if count.is_Number and float(count).is_integer() and count > 0 else None
