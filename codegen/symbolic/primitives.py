"""Rewrite sympy expressions over the few operations that generated code offers.

A lowered expression holds numbers, symbols, sums, products, whole powers and calls of `FUNCTIONS`.
sympy knows nothing of these calls, so it cannot simplify them into something else. Truth values
are the numbers 1 and 0.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from modelspec.errors import ModelError
from modelspec.singularities import Near, Negligible

_SAME_NAME = (
    *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("asinh", "acosh", "atanh", "erf", "erfc", "gamma"),
)
_COMPARISONS = ("less", "at_most", "equal", "unequal")

# Each name, with its number of arguments. functions.h and numpy_functions.py define them.
FUNCTIONS: dict[str, int] = {
    **dict.fromkeys((*_SAME_NAME, "digamma", "absolute", "sign", "floor", "ceil", "root"), 1),
    **dict.fromkeys((*_COMPARISONS, "both", "either", "maximum", "minimum", "atan2", "modulo"), 2),
    **dict.fromkeys(("power", "whole_power", "power_log", "divide", "chain"), 2),
    "negligible": 2,
    "select": 3,
}
LARGEST_WHOLE_POWER = 127

_CALLS = {name: sympy.Function(name) for name in FUNCTIONS}
_OF_RECIPROCAL = {
    "acot": "atan",
    "asec": "acos",
    "acsc": "asin",
    "acoth": "atanh",
    "asech": "acosh",
    "acsch": "asinh",
}
_RECIPROCAL_OF = {
    "cot": "tan",
    "sec": "cos",
    "csc": "sin",
    "coth": "tanh",
    "sech": "cosh",
    "csch": "sinh",
}


def call(name: str, *arguments: sympy.Expr | float) -> sympy.Expr:
    """A call of one of `FUNCTIONS`."""
    return _CALLS[name](*arguments)


def called(expression: sympy.Basic) -> str | None:
    """Which of `FUNCTIONS` the expression calls at its top, if any."""
    name = type(expression).__name__
    return name if isinstance(expression, AppliedUndef) and name in FUNCTIONS else None


def select(condition: sympy.Expr, chosen: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    """`chosen` where the condition holds. Nothing of the other value leaks, not even a NaN."""
    if condition.is_Number:
        return otherwise if condition.is_zero else chosen
    return chosen if chosen == otherwise else call("select", condition, chosen, otherwise)


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """`base ** exponent`, by multiplication where the exponent is a small whole number."""
    if not (exponent.is_Number and float(exponent).is_integer()):
        return call("power", base, exponent)
    count = int(exponent)
    if abs(count) > LARGEST_WHOLE_POWER:
        return call("power", base, exponent)
    if abs(count) <= 1:
        return base**count
    # A call, since sympy would split (x/K)**n into two powers that can overflow.
    return call("whole_power", base if count > 0 else 1 / base, abs(count))


def half_powers(expression: sympy.Expr) -> int | None:
    """The odd n, if this is a power n/2 that a square root gives for less than a general power."""
    if called(expression) != "power" or not expression.args[1].is_Number:
        return None
    halves = 2 * float(expression.args[1])
    return int(halves) if halves % 2 == 1 and abs(halves) <= LARGEST_WHOLE_POWER else None


def lower(
    expression: sympy.Basic, renamed: Mapping[sympy.Symbol, sympy.Expr] | None = None
) -> sympy.Expr:
    """The expression over the primitives, with its symbols `renamed`. Lowering twice is harmless.

    >>> x = sympy.Symbol("x")
    >>> lower(sympy.Piecewise((sympy.sec(x), x > 0), (0, True)))
    select(less(0, x), 1/cos(x), 0)
    """
    done: dict[sympy.Basic, sympy.Expr] = dict(renamed or {})

    def visit(node: sympy.Basic) -> sympy.Expr:
        if node not in done:
            done[node] = _lower_node(node, visit)
        return done[node]

    return visit(sympy.sympify(expression, strict=True))


def fix_exponents(expression: sympy.Expr, whole: Mapping[sympy.Symbol, int]) -> sympy.Expr:
    """A lowered expression with these values put in its exponents, and nowhere else."""
    if not whole or not expression.args:
        return expression
    arguments = [fix_exponents(each, whole) for each in expression.args]
    if called(expression) == "power":
        values = {name: sympy.Integer(value) for name, value in whole.items()}
        return power(arguments[0], arguments[1].xreplace(values))
    return expression if tuple(arguments) == expression.args else expression.func(*arguments)


def _lower_node(node: Any, visit: Callable[[sympy.Basic], sympy.Expr]) -> sympy.Expr:
    if node.is_Symbol or node.is_Number:
        return node
    if node in (sympy.true, sympy.false):
        return sympy.Integer(bool(node))
    if node is sympy.zoo:
        return sympy.nan
    if node.is_NumberSymbol or (node.is_Pow and node.is_number and node.is_real):
        return sympy.Float(float(node.evalf(30)))
    if isinstance(node, sympy.Piecewise):
        value = sympy.nan
        for piece, condition in reversed(node.args):
            value = select(visit(condition), visit(piece), value)
        return value
    if isinstance(node, Near):
        distance, radius, close, far = map(visit, node.args)
        return select(call("at_most", call("absolute", distance), radius), close, far)
    if isinstance(node, Negligible):
        return call("negligible", *map(visit, node.args))
    if node.is_Add or node.is_Mul or called(node):
        return node.func(*map(visit, node.args))
    name = type(node).__name__
    if name not in _RULES or not type(node).__module__.startswith("sympy."):
        raise ModelError(
            f"The model uses {name}, for which no code can be generated. Write it with arithmetic, "
            "Piecewise and the functions listed in docs/guide/models.md."
        )
    return _RULES[name](*map(visit, node.args))


def _sharp(argument: sympy.Expr) -> sympy.Expr:
    """Keep true divisions where a value jumps: 49 * (1/49) is below 1, and 49/49 is not."""
    if argument.is_Add:
        return sympy.Add(*map(_sharp, argument.args))
    if argument.is_Mul:
        above, below = sympy.fraction(argument)
        if below != 1:
            return call("divide", above, below)
    return argument


def _jump(name: str, *arguments: sympy.Expr) -> sympy.Expr:
    return call(name, *map(_sharp, arguments))


def _heaviside(argument: sympy.Expr, at_zero: sympy.Expr = sympy.S.Half) -> sympy.Expr:
    side = _jump("sign", argument)
    return select(call("equal", side, 0), at_zero, (side + 1) / 2)


def _fold(name: str) -> Callable[..., sympy.Expr]:
    return lambda *arguments: reduce(_CALLS[name], arguments)


def _not(condition: sympy.Expr) -> sympy.Expr:
    return call("equal", condition, 0)


_RULES: dict[str, Callable[..., sympy.Expr]] = {
    **{name: _CALLS[name] for name in (*_SAME_NAME, "atan2")},
    **{name: lambda x, f=base: call(f, 1 / x) for name, base in _OF_RECIPROCAL.items()},
    **{name: lambda x, f=base: 1 / call(f, x) for name, base in _RECIPROCAL_OF.items()},
    "log": lambda x, base=None: call("log", x) / (1 if base is None else call("log", base)),
    "Pow": power,
    "Abs": _CALLS["absolute"],
    "factorial": lambda x: call("gamma", x + 1),
    "Max": _fold("maximum"),
    "Min": _fold("minimum"),
    "floor": lambda x: _jump("floor", x),
    "ceiling": lambda x: _jump("ceil", x),
    "frac": lambda x: _jump("modulo", x, sympy.S.One),
    "sign": lambda x: _jump("sign", x),
    "Mod": lambda x, y: _jump("modulo", x, y),
    "Heaviside": _heaviside,
    "StrictLessThan": lambda x, y: _jump("less", x, y),
    "StrictGreaterThan": lambda x, y: _jump("less", y, x),
    "LessThan": lambda x, y: _jump("at_most", x, y),
    "GreaterThan": lambda x, y: _jump("at_most", y, x),
    "Equality": lambda x, y: _jump("equal", x, y),
    "Unequality": lambda x, y: _jump("unequal", x, y),
    "And": _fold("both"),
    "Or": _fold("either"),
    "Not": _not,
    "Xor": lambda *each: reduce(lambda x, y: call("unequal", _not(x), _not(y)), each),
    "Implies": lambda x, y: call("either", _not(x), y),
    "ITE": select,
    # sympy brings these in when it cannot tell that a value is real. Here every value is.
    **dict.fromkeys(("re", "conjugate", "UnevaluatedExpr"), lambda x: x),
    "im": lambda x: sympy.S.Zero,
    "arg": lambda x: call("atan2", 0, x),
}
