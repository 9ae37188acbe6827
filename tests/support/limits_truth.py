"""Values and slopes at and near 0/0, by mpmath with enough digits for any cancellation."""

from functools import cache

import mpmath
import sympy

_ASIDE = mpmath.mpf(10) ** -40


@cache
def _function(formula, names):
    symbols = [sympy.Symbol(name, real=True) for name in names]
    return sympy.lambdify(symbols, formula, "mpmath", docstring_limit=0)


def truth(formula, point):
    """The value of a formula in exact numbers, and its slope by each name of `point`."""
    function = _function(formula, tuple(point))
    with mpmath.workdps(250):
        at = [mpmath.mpf(value) + _ASIDE / (3 + i) for i, value in enumerate(point.values())]
        value, step = function(*at), _ASIDE**2
        moved = ([x + step * (i == j) for j, x in enumerate(at)] for i in range(len(at)))
        slopes = [float((function(*each) - value) / step) for each in moved]
        return float(value), dict(zip(point, slopes, strict=True))
