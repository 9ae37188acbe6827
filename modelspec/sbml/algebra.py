"""MathML's operators in sympy, with the meaning that they have in floating point.

sympy simplifies as it builds: the root of -1 turns complex, x < INF true, and exp(800.5 - x) a
product that overflows. So numbers are combined here in IEEE arithmetic, and a part that sympy
would mishandle is set aside under a name of its own.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean


def _factorial(x: Any) -> Any:
    from scipy.special import gamma  # Slow to load, and seldom needed.

    return gamma(x + 1)


_SAME_NAME = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "floor")
_FUNCTIONS: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    **{name: (getattr(sympy, name), getattr(np, name)) for name in _SAME_NAME},
    **{f"arc{f}": (getattr(sympy, f"a{f}"), getattr(np, f"arc{f}")) for f in _SAME_NAME[:6]},
    "abs": (sympy.Abs, np.abs),
    "ceiling": (sympy.ceiling, np.ceil),
    "ln": (sympy.log, np.log),
    "factorial": (lambda x: sympy.gamma(x + 1), _factorial),
    "exp": (lambda x: sympy.exp(exact(x.as_coeff_Add()[0]) + x.as_coeff_Add()[1]), np.exp),
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_RECIPROCALS |= {f"{name}h": f"{base}h" for name, base in _RECIPROCALS.items()}
_RELATIONS = {
    "eq": (sympy.Eq, np.equal),
    "neq": (sympy.Ne, np.not_equal),
    "lt": (sympy.Lt, np.less),
    "leq": (sympy.Le, np.less_equal),
    "gt": (sympy.Gt, np.greater),
    "geq": (sympy.Ge, np.greater_equal),
}
_LOGIC = {"and": sympy.And, "or": sympy.Or, "xor": sympy.Xor, "not": sympy.Not}
_LOGIC |= {"implies": lambda x, y: sympy.Or(sympy.Not(x), y)}
_EXTREMES = {"max": (sympy.Max, np.max), "min": (sympy.Min, np.min)}
_DEEPEST, _LARGEST = 16, 400
_LARGEST_INTEGER = 10**6
_WIDEST_DECADES = 100


def number(value: float) -> sympy.Expr:
    """A double as a sympy number; small whole ones are exact."""
    value = float(value)
    whole = value.is_integer() and abs(value) <= _LARGEST_INTEGER
    return sympy.Integer(int(value)) if whole else sympy.Float(value)


def exact(value: sympy.Expr) -> sympy.Expr:
    """A decimal number as a fraction. Anything else is returned as it is."""
    return sympy.Rational(repr(float(value))) if value.is_Float else value


class Algebra:
    """Applies operators to values, each an expression or a truth. `set_aside` names a part."""

    def __init__(self, set_aside: Callable[[sympy.Expr], sympy.Symbol]) -> None:
        self._set_aside = set_aside
        self._extents: dict[sympy.Basic, tuple[int, int]] = {}

    def apply(self, operator: str, values: Sequence[sympy.Basic]) -> sympy.Basic:
        """Raises `TypeError` or `ValueError` where the operator does not fit the values."""
        values = [self._bounded(each) for each in values]
        with np.errstate(all="ignore"):
            if operator == "piecewise":
                return self._piecewise(values)
            if operator in _LOGIC:
                return _LOGIC[operator](*map(self._truth, values))
            numbers = [self.numeric(each) for each in values]
            if operator in _RELATIONS:
                pairs = combinations(numbers, 2) if operator == "neq" else pairwise(numbers)
                return sympy.And(*(self._compare(operator, *pair) for pair in pairs))
            return self._arithmetic(operator, numbers)

    def numeric(self, value: sympy.Basic) -> sympy.Expr:
        """True counts as 1, and false as 0."""
        return value if isinstance(value, sympy.Expr) else sympy.Piecewise((1, value), (0, True))

    def _truth(self, value: sympy.Basic) -> Boolean:
        return self._compare("neq", value, sympy.S.Zero) if isinstance(value, sympy.Expr) else value

    def _arithmetic(self, operator: str, values: list[sympy.Expr]) -> sympy.Expr:
        one = sympy.S.One
        match operator, values:
            case "plus", _:
                return self._combine(sympy.Add, lambda *each: sum(each), *values)
            case "times", _:
                return self._combine(sympy.Mul, lambda *each: math.prod(each), *values)
            case "minus", [x]:
                return -x
            case "divide", [x, y]:
                return self._divide(x, y)
            case "power", [x, y]:
                return self._power(x, y)
            case "root", [x]:
                return self._power(x, sympy.S.Half)
            case "root", [degree, x]:
                return self._root(degree, x)
            case "log", [x]:
                return self._log(number(10), x)
            case "log", [base, x]:
                return self._log(base, x)
            case "quotient", [x, y]:
                return self._combine(_truncate, np.trunc, self._divide(x, y))
            case "rem", [x, y]:
                return self._combine(
                    lambda a, b: a - b * _truncate(self._divide(a, b)), np.fmod, x, y
                )
            case (("max" | "min"), [_, *_]):
                symbolic, numeric = _EXTREMES[operator]
                return self._combine(symbolic, lambda *each: numeric(each), *values)
            case _, [x] if operator in _FUNCTIONS:
                return self._combine(*_FUNCTIONS[operator], x)
            case _, [x] if operator in _RECIPROCALS:
                return self._divide(one, self._arithmetic(_RECIPROCALS[operator], [x]))
            case _, [x] if operator.removeprefix("arc") in _RECIPROCALS:
                return self._arithmetic(f"arc{_RECIPROCALS[operator[3:]]}", [self._divide(one, x)])
        raise ValueError(f"it cannot take {len(values)} arguments")

    def _combine(
        self, symbolic: Callable[..., Any], numeric: Callable[..., Any], *values: sympy.Expr
    ) -> sympy.Expr:
        if all(each.is_Number for each in values):
            return number(numeric(*(np.float64(float(each)) for each in values)))
        result = symbolic(*map(self._finite, values))
        if result.has(sympy.I):
            return symbolic(*map(self._set_aside, values))
        return number(float(result)) if result.is_number and not result.is_Rational else result

    def _finite(self, value: sympy.Expr) -> sympy.Expr:
        return self._set_aside(value) if value.is_Number and not value.is_finite else value

    def _divide(self, above: sympy.Expr, below: sympy.Expr) -> sympy.Expr:
        if below.is_Number and below.is_zero:
            return self._arithmetic("times", [above, sympy.oo])
        return self._combine(lambda x, y: x / y, np.divide, above, below)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if base.is_Number and not exponent.is_Number and not base.is_positive:
            base = self._set_aside(base)
        elif exponent.is_Number and not base.is_Number:
            # sympy would raise the base's coefficient by itself, which can overflow.
            decades = np.log10(abs(float(base.as_coeff_Mul()[0]))) * float(exponent)
            base = self._set_aside(base) if abs(decades) > _WIDEST_DECADES else base
        return self._combine(sympy.Pow, np.power, base, exponent)

    def _root(self, degree: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
        exponent = 1 / degree if degree.is_Integer and degree else self._divide(sympy.S.One, degree)
        if not degree.is_odd:
            return self._power(value, exponent)
        size = self._power(self._arithmetic("abs", [value]), exponent)
        return self._piecewise([-size, self._compare("lt", value, sympy.S.Zero), size])

    def _log(self, base: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
        if base == 10 and value.is_Number:
            return number(np.log10(float(value)))
        return self._divide(self._arithmetic("ln", [value]), self._arithmetic("ln", [base]))

    def _compare(self, relation: str, left: sympy.Expr, right: sympy.Expr) -> Boolean:
        symbolic, numeric = _RELATIONS[relation]
        if left.is_Number and right.is_Number:
            return sympy.true if numeric(float(left), float(right)) else sympy.false
        # sympy multiplies out the cases of a Piecewise that stands in a condition.
        return symbolic(
            *(
                self._set_aside(each) if each.has(sympy.Piecewise) else self._finite(each)
                for each in (left, right)
            )
        )

    def _piecewise(self, values: Sequence[sympy.Basic]) -> sympy.Expr:
        otherwise = self.numeric(values[-1]) if len(values) % 2 else sympy.nan
        cases = zip(map(self.numeric, values[::2]), map(self._truth, values[1::2]), strict=False)
        return sympy.Piecewise(*cases, (otherwise, True))

    def _bounded(self, value: sympy.Basic) -> sympy.Basic:
        """Name a large part, since sympy recurses through it, once for each time it is used."""
        depth, size = self._extent(value)
        if depth <= _DEEPEST and size <= _LARGEST:
            return value
        return self._set_aside(self.numeric(value))

    def _extent(self, value: sympy.Basic) -> tuple[int, int]:
        if value not in self._extents:
            depths, sizes = zip((0, 0), *map(self._extent, value.args), strict=True)
            self._extents[value] = 1 + max(depths), 1 + sum(sizes)
        return self._extents[value]


def _truncate(value: sympy.Expr) -> sympy.Expr:
    return sympy.Max(sympy.floor(value), 0) + sympy.Min(sympy.ceiling(value), 0)
