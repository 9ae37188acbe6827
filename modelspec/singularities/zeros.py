"""The factors that vanish where a simpler expression does, as exp(u) - 1 does with u."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import count

import sympy

from modelspec.singularities.factors import Factoriser, as_float, whole_exponent
from modelspec.singularities.polynomials import ROUNDING, Factors, merged, number, product_of

_ODD = (
    *(sympy.sin, sympy.tan, sympy.sinh, sympy.tanh),
    *(sympy.asin, sympy.atan, sympy.asinh, sympy.atanh, sympy.erf),
)
_EVEN = (sympy.cos, sympy.cosh)
_OTHERS = (sympy.exp, sympy.log, sympy.cot, sympy.csc, sympy.coth, sympy.csch)
_ONE = sympy.S.One

# Outside this radius the slope of the quotient as written loses no more than three digits.
RADIUS = 0.125
_TRUNCATION = 1e-15


@dataclass(frozen=True)
class Zero:
    """A factor equals `carrier ** order * rest` wherever |distance| <= RADIUS."""

    carrier: sympy.Expr
    order: int
    rest: sympy.Expr
    distance: sympy.Expr


def may_vanish(node: sympy.Basic) -> bool:
    """Whether this is one of the functions of which a `Zero` is made."""
    return isinstance(node, (*_ODD, *_EVEN, *_OTHERS)) or _is_exponential(node)


def zero_of(factor: sympy.Expr, algebra: Factoriser) -> Zero | None:
    """How one of `algebra.factors` vanishes, if it is of a known form."""
    if isinstance(factor, _ODD):
        argument = factor.args[0]
        return Zero(argument, 1, _taylor(factor.func, 1, argument), argument)
    if isinstance(factor, sympy.log):
        return _logarithm(algebra.factors(factor.args[0]))
    found = difference(factor, algebra)
    if found is None:
        return None
    scale, ratio, first, second = found
    zero = _zero_of_difference(ratio, first, second, algebra)
    return zero and replace(zero, rest=product_of(scale) * zero.rest)


def difference(
    node: sympy.Expr, algebra: Factoriser
) -> tuple[Factors, float, Factors, Factors] | None:
    """A sum of two terms as `scale * (ratio * first - second)`, for a number `ratio`.

    `first` and `second` hold the exponentials, logarithms and cosines. Only `second` may be empty.
    """
    if not (node.is_Add and len(node.args) == 2):
        return None
    terms = [algebra.factors(each) for each in node.args]
    special = [
        {
            base: power
            for base, power in own.items()
            if other.get(base) != power and not base.is_number and _is_special(base)
        }
        for own, other in zip(terms, terms[::-1], strict=True)
    ]
    if not special[0]:
        terms, special = terms[::-1], special[::-1]
    if not special[0]:
        return None
    weight, scale = (merged((terms[side], 1), (special[side], -1)) for side in (0, 1))
    parts = merged(
        *((algebra.parts(base), power) for base, power in merged((weight, 1), (scale, -1)).items())
    )
    ratio = as_float(-product_of(algebra.cancelled(parts)))
    if not ratio:
        return None
    return merged((scale, 1), ({-_ONE: 1}, 1)), ratio, special[0], special[1]


def _zero_of_difference(
    ratio: float, first: Factors, second: Factors, algebra: Factoriser
) -> Zero | None:
    if ratio > 0 and all(map(_is_exponential, first | second)):
        # sympy turns exp(x - 4.0) into 0.0183 * exp(x).
        shift = number(round(math.log(ratio), 15))
        exponent = shift + _exponent(first) - _exponent(second)
        return Zero(exponent, 1, product_of(second) / _bernoulli(exponent), exponent)
    one, other = product_of(first), product_of(second)
    if isinstance(one, sympy.log) and not second and abs(ratio) > 1 / 700:
        level = {number(math.exp(1 / ratio)): -1}
        zero = _logarithm(merged((algebra.factors(one.args[0]), 1), (level, 1)))
        return replace(zero, rest=number(ratio) * zero.rest)
    if abs(ratio - 1) > ROUNDING:
        return None
    if isinstance(one, sympy.log) and isinstance(other, sympy.log):
        return _logarithm(algebra.factors(one.args[0] / other.args[0]))
    if isinstance(one, _EVEN) and not second:
        return Zero(one.args[0], 2, _taylor(one.func, 2, one.args[0]), one.args[0])
    return None


def _logarithm(argument: Factors) -> Zero:
    """log(a / b) is 2 atanh((a - b) / (a + b))."""
    above = product_of({base: power for base, power in argument.items() if power > 0})
    below = product_of({base: -power for base, power in argument.items() if power < 0})
    distance = (above - below) / (above + below)
    return Zero(above - below, 1, 2 * _taylor(sympy.atanh, 1, distance) / (above + below), distance)


def _is_exponential(node: sympy.Basic) -> bool:
    if node.is_Pow:
        return whole_exponent(node) is None and not node.base.is_nonpositive
    return isinstance(node, sympy.exp)


def _is_special(node: sympy.Expr) -> bool:
    return _is_exponential(node) or isinstance(node, (sympy.log, *_EVEN))


def _exponent(factors: Factors) -> sympy.Expr:
    return sympy.Add(*(power * each.exp * sympy.log(each.base) for each, power in factors.items()))


def _taylor(function: sympy.FunctionClass, order: int, x: sympy.Expr) -> sympy.Expr:
    """The series of an odd or even function from the power `order` on, over that power."""
    return _in_squares(_taylor_terms(function, order), x)


@cache
def _taylor_terms(function: sympy.FunctionClass, order: int) -> list[float]:
    return _enough(lambda power: function.taylor_term(power + order, _ONE))


def _bernoulli(x: sympy.Expr) -> sympy.Expr:
    """The series of x / (exp(x) - 1), which is shorter than that of its inverse."""
    return _in_squares(_enough(lambda n: sympy.bernoulli(n) / sympy.factorial(n)), x) - x / 2


def _enough(coefficient: Callable[[int], sympy.Expr]) -> list[float]:
    """The coefficients of the even powers that add to the slope within the radius."""
    found = [float(coefficient(0))]
    for power in count(2, 2):
        size = float(coefficient(power))
        if abs(size) * power * RADIUS ** (power - 1) < _TRUNCATION:
            break
        found.append(size)
    return found


def _in_squares(coefficients: list[float], x: sympy.Expr) -> sympy.Expr:
    total = sympy.S.Zero
    for each in reversed(coefficients):
        total = number(each) + x**2 * total
    return total
