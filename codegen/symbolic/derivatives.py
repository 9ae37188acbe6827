"""Derivatives that stay real and finite wherever the function has a finite slope.

sympy's own write x**n as n * x**n / x, which is NaN at 0, and bring in re, im and DiracDelta.
Here a jump has slope 0, and a branch that is not taken contributes nothing.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import sympy

from codegen.symbolic.primitives import call, called, fix_exponents, lower, power, select
from codegen.symbolic.printing import Identifiers

Assignment = tuple[sympy.Symbol, sympy.Expr]
Gradient = dict[sympy.Symbol, sympy.Expr]

_ZERO, _ONE, _HALF = sympy.S.Zero, sympy.S.One, sympy.S.Half
_STEPS = {"sign", "floor", "ceil", "less", "at_most", "equal", "unequal", "both", "either"}
_SLOPES: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "exp": lambda x: call("exp", x),
    "log": lambda x: 1 / x,
    "sin": lambda x: call("cos", x),
    "cos": lambda x: -call("sin", x),
    "tan": lambda x: 1 + call("tan", x) ** 2,
    "atan": lambda x: 1 / (1 + x**2),
    "sinh": lambda x: call("cosh", x),
    "cosh": lambda x: call("sinh", x),
    "tanh": lambda x: call("cosh", x) ** -2,
    "asinh": lambda x: power(x**2 + 1, -_HALF),
    "atanh": lambda x: 1 / (1 - x**2),
    "erf": lambda x: 2 / math.sqrt(math.pi) * call("exp", -(x**2)),
    "erfc": lambda x: -2 / math.sqrt(math.pi) * call("exp", -(x**2)),
    "gamma": lambda x: call("gamma", x) * call("digamma", x),
    "absolute": lambda x: call("sign", x),
}
# These are infinite at a point where the function itself is not.
_STEEP_SLOPES: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "asin": lambda x: power(1 - x**2, -_HALF),
    "acos": lambda x: -power(1 - x**2, -_HALF),
    "acosh": lambda x: power(x**2 - 1, -_HALF),
}


def differentiate(
    expression: sympy.Expr, variable: sympy.Symbol, whole: Mapping[sympy.Symbol, int] | None = None
) -> sympy.Expr:
    """The lowered derivative, with the `whole` exponents put in afterwards.

    >>> x, n = sympy.symbols("x n")
    >>> differentiate(x**n, x)
    n*power(x, n - 1)
    """
    return _Gradients([variable], whole or {}).fixed(lower(expression)).get(variable, _ZERO)


def chain_rule(
    definitions: Sequence[Assignment],
    results: Sequence[sympy.Expr],
    variables: Sequence[sympy.Symbol],
    identifiers: Identifiers,
    whole: Mapping[sympy.Symbol, int] | None = None,
) -> tuple[list[Assignment], list[Gradient]]:
    """Differentiate lowered `results` through the lowered `definitions` that they use.

    Returns further definitions, to follow the given ones, and each result's nonzero derivatives.
    Symbols are those of `identifiers`.
    """
    gradients = _Gradients(variables, whole or {})
    slopes: list[Assignment] = []
    for name, expression in definitions:
        gradient = gradients.fixed(expression)
        for variable, slope in gradient.items():
            if not slope.as_coeff_Mul()[1].is_Atom:
                gradient[variable] = identifiers.new("d", f"{name.name[2:]} by {variable.name[2:]}")
                slopes.append((gradient[variable], slope))
        gradients.known[name] = gradient
    return slopes, [gradients.fixed(each) for each in results]


class _Gradients:
    """Forward differentiation by all variables at once, keeping only what is not zero."""

    def __init__(
        self, variables: Sequence[sympy.Symbol], whole: Mapping[sympy.Symbol, int]
    ) -> None:
        self.known: dict[sympy.Expr, Gradient] = {each: {each: _ONE} for each in variables}
        self._place = {each: index for index, each in enumerate(variables)}
        self._whole = whole

    def fixed(self, node: sympy.Expr) -> Gradient:
        return {name: fix_exponents(slope, self._whole) for name, slope in self._of(node).items()}

    def _of(self, node: sympy.Expr) -> Gradient:
        if node not in self.known:
            inner = [] if called(node) in _STEPS else [self._of(each) for each in node.args]
            slopes = {
                variable: self._slope(node, [each.get(variable, _ZERO) for each in inner])
                for variable in sorted(set().union(*inner), key=self._place.__getitem__)
            }
            self.known[node] = {name: slope for name, slope in slopes.items() if slope != 0}
        return self.known[node]

    def _slope(self, node: sympy.Expr, inner: list[sympy.Expr]) -> sympy.Expr:
        """The derivative of a node, given those of its arguments."""
        name, arguments = called(node), node.args
        if node.is_Add:
            return sympy.Add(*inner)
        if node.is_Mul:
            return sympy.Add(
                *(
                    sympy.Mul(*arguments[:index], slope, *arguments[index + 1 :])
                    for index, slope in enumerate(inner)
                    if slope != 0
                )
            )
        if name in _SLOPES:
            return _SLOPES[name](arguments[0]) * inner[0]
        if name in _STEEP_SLOPES:
            return _chain(_STEEP_SLOPES[name](arguments[0]), inner[0])
        if name == "select":
            return select(arguments[0], inner[1], inner[2])
        if node.is_Pow or name in ("power", "whole_power"):
            return self._power_slope(arguments[0], arguments[1], inner[0], inner[1])
        return _binary_slope(node, inner)

    def _power_slope(
        self, base: sympy.Expr, exponent: sympy.Expr, of_base: sympy.Expr, of_exponent: sympy.Expr
    ) -> sympy.Expr:
        count = exponent.xreplace({name: sympy.Integer(n) for name, n in self._whole.items()})
        if count.is_Number and (float(count).is_integer() or count > 1):
            by_base = count * power(base, count - 1) * of_base
        else:
            by_base = _chain(count * power(base, count - 1), of_base)
        return by_base + _chain(call("power_log", base, exponent), of_exponent)


def _binary_slope(node: sympy.Expr, inner: list[sympy.Expr]) -> sympy.Expr:
    match called(node), node.args, inner:
        case "maximum", (x, y), (dx, dy):
            return select(call("less", x, y), dy, dx)
        case "minimum", (x, y), (dx, dy):
            return select(call("less", y, x), dy, dx)
        case "divide", (_, y), (dx, dy):
            return (dx - node * dy) / y
        case "negligible", (_, y), (dx, _):
            return _chain(y, dx)
        case "modulo", (x, y), (dx, dy):
            return dx - call("floor", call("divide", x, y)) * dy
        case "atan2", (y, x), (dy, dx):
            return (x * dy - y * dx) / (x**2 + y**2)
    raise NotImplementedError(f"{node.func} arises only in derivatives and has none itself.")


def _chain(outer: sympy.Expr, inner: sympy.Expr) -> sympy.Expr:
    """A product that is 0 where `inner` is, even if `outer` is infinite: sqrt(max(0, x)) at -1."""
    if inner == 0:
        return _ZERO
    return outer * inner if inner.is_Number else call("chain", outer, inner)
