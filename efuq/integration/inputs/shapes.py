"""Where the formula of a smooth input can make a pulse or a steep step.

Each such place is given as a *height*: a function of time that peaks there, and falls by about 1
over the width of the pulse or step. Heights are logarithms, so they still lead to a pulse from
where its tails have underflowed.
"""

from __future__ import annotations

from collections.abc import Set
from itertools import combinations

import sympy

from modelspec.symbols import TIME

_STEPS = (sympy.tanh, sympy.erf, sympy.erfc, sympy.atan, sympy.acot)
_MILD_POWER = 2


class fabs(sympy.Function):
    """The absolute value. sympy's own expands what it cannot prove to be real."""


def heights_at(node: sympy.Basic, known: Set[sympy.Basic]) -> list[sympy.Expr]:
    """The heights of the outermost operation of `node`, in terms of the `known` symbols alone."""
    if not isinstance(node, (*_STEPS, sympy.exp, sympy.sech, sympy.log, sympy.Pow)):
        return []
    if TIME not in node.free_symbols:
        return []
    heights = [-fabs(each) for each in _steps(node) if each.free_symbols <= known]
    if _can_peak(node):
        # A factor that holds a species scales the pulse and does not move it.
        terms = [each for each in _log_terms(node) if each.free_symbols <= known]
        heights += [sympy.Add(*(each for each in terms if not _is_constant(each)))]
    return [each for each in heights if not _is_linear(each)]


def _can_peak(node: sympy.Expr) -> bool:
    if isinstance(node, sympy.Pow):
        return not (node.exp.is_Number and 0 < node.exp <= _MILD_POWER)
    return isinstance(node, sympy.exp | sympy.sech)


def _steps(node: sympy.Expr) -> list[sympy.Expr]:
    """Functions that pass zero where `node` turns from one level, or slope, to another."""
    inner = node.args[0]
    if isinstance(node, _STEPS):
        return [inner]
    if isinstance(node, sympy.exp):
        # The steps of Gompertz and Weibull.
        steep = any(_is_steep(each) for each in sympy.Mul.make_args(inner))
        return [_log_size(inner)] if steep else []
    polynomial = isinstance(node, sympy.Pow) and node.exp.is_Integer and node.exp > 0
    if polynomial or not isinstance(inner, sympy.Add):
        return []
    # One term takes over from another, as below the line of a logistic or a Hill function.
    return [_log_size(a) - _log_size(b) for a, b in combinations(inner.args, 2)]


def _is_steep(factor: sympy.Expr) -> bool:
    power = factor.as_base_exp()[1]
    return not _is_constant(factor) and not (power.is_Number and abs(power) <= _MILD_POWER)


def _log_size(expression: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*_log_terms(expression))


def _log_terms(expression: sympy.Expr) -> list[sympy.Expr]:
    """Terms that add up to about log |expression|, and do not overflow where it does."""
    if expression.is_Number and expression != 0:
        return [sympy.log(abs(expression.evalf()))]
    if isinstance(expression, sympy.Mul):
        return [term for factor in expression.args for term in _log_terms(factor)]
    if isinstance(expression, sympy.Pow):
        return [expression.exp * term for term in _log_terms(expression.base)]
    if isinstance(expression, sympy.exp):
        return list(sympy.Add.make_args(expression.args[0]))
    if isinstance(expression, sympy.cosh | sympy.sech):
        return [fabs(expression.args[0]) * (1 if isinstance(expression, sympy.cosh) else -1)]
    return [sympy.log(fabs(expression))]


def _is_constant(expression: sympy.Expr) -> bool:
    return TIME not in expression.free_symbols


def _is_linear(expression: sympy.Expr) -> bool:
    if expression == TIME or _is_constant(expression):
        return True
    moving = [each for each in expression.args if not _is_constant(each)]
    additive = expression.is_Add or (expression.is_Mul and len(moving) == 1)
    return bool(additive) and all(map(_is_linear, moving))
