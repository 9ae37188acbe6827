"""From sympy expressions to libSBML's trees of MathML."""

from collections.abc import Callable
from typing import Any

import libsbml
import sympy

from modelspec.errors import ModelError
from modelspec.symbols import TIME

_LARGEST_INTEGER = 2**31 - 1
_CIRCULAR = ("sin", "cos", "tan", "sec", "csc", "cot")
_TRIGONOMETRIC = (*_CIRCULAR, *(f"{name}h" for name in _CIRCULAR))

# By the name of sympy's class, that of libSBML's constant.
_OPERATORS = {
    **{name: f"FUNCTION_{name.upper()}" for name in _TRIGONOMETRIC},
    **{f"a{name}": f"FUNCTION_ARC{name.upper()}" for name in _TRIGONOMETRIC},
    **{
        name: f"FUNCTION_{name.upper()}"
        for name in ("exp", "Abs", "floor", "ceiling", "factorial", "Max", "Min")
    },
    **{name: f"LOGICAL_{name.upper()}" for name in ("And", "Or", "Not", "Xor", "Implies")},
    "Add": "PLUS",
    "log": "FUNCTION_LN",
    "StrictLessThan": "RELATIONAL_LT",
    "StrictGreaterThan": "RELATIONAL_GT",
    "LessThan": "RELATIONAL_LEQ",
    "GreaterThan": "RELATIONAL_GEQ",
    "Equality": "RELATIONAL_EQ",
    "Unequality": "RELATIONAL_NEQ",
    "BooleanTrue": "CONSTANT_TRUE",
    "BooleanFalse": "CONSTANT_FALSE",
    "Pi": "CONSTANT_PI",
    "Exp1": "CONSTANT_E",
}


def _atan2(y: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    angle = sympy.atan(y / x)
    return sympy.Piecewise(
        (angle, x > 0),
        (angle + sympy.pi, (x < 0) & (y >= 0)),
        (angle - sympy.pi, x < 0),
        (sympy.sign(y) * sympy.pi / 2, True),
    )


# What SBML lacks, in terms of what it has.
_REWRITTEN: dict[str, Callable[..., sympy.Basic]] = {
    "sign": lambda x: sympy.Piecewise((1, x > 0), (-1, x < 0), (0, True)),
    "Heaviside": lambda x, at_0=sympy.S.Half: sympy.Piecewise((1, x > 0), (0, x < 0), (at_0, True)),
    "Mod": lambda x, y: x - y * sympy.floor(x / y, evaluate=False),
    "frac": lambda x: x - sympy.floor(x, evaluate=False),
    "ITE": lambda test, yes, no: (test & yes) | (~test & no),
    "gamma": lambda x: sympy.factorial(x - 1, evaluate=False),
    "atan2": _atan2,
    "arg": lambda x: sympy.Piecewise((sympy.pi, x < 0), (0, True)),
    "im": lambda x: sympy.S.Zero,
    "ComplexInfinity": lambda: sympy.nan,
    **dict.fromkeys(("re", "conjugate", "UnevaluatedExpr"), lambda x: x),
}


def apply(operator: str, *arguments: Any) -> Any:
    """The tree of an operator, named as in libSBML without `AST_`."""
    node = libsbml.ASTNode(getattr(libsbml, f"AST_{operator}"))
    for argument in arguments:
        node.addChild(argument)
    return node


def to_tree(expression: Any, identifier: Callable[[str], str]) -> Any:
    """The tree of an expression, with the `identifier` of each name."""

    def trees(*parts: sympy.Basic) -> list[Any]:
        return [to_tree(part, identifier) for part in parts]

    def product(factors: list[sympy.Expr]) -> Any:
        return apply("TIMES", *trees(*factors)) if factors[1:] else trees(*factors, sympy.S.One)[0]

    kind = type(expression).__name__
    if expression.is_Symbol:
        node = apply("NAME_TIME" if expression == TIME else "NAME")
        node.setName("time" if expression == TIME else identifier(expression.name))
        return node
    if kind == "log" and len(expression.args) == 2:
        return apply("DIVIDE", *(apply("FUNCTION_LN", each) for each in trees(*expression.args)))
    if kind in _OPERATORS:
        return apply(_OPERATORS[kind], *trees(*expression.args))
    if expression.is_Number or expression.is_NumberSymbol:
        return _number(expression)
    if expression.is_Mul or _is_divisor(expression):
        factors = sympy.Mul.make_args(expression)
        above = [each for each in factors if not _is_divisor(each)]
        below = [_inverse(each) for each in factors if _is_divisor(each)]
        if above and above[0].is_Rational and 1 < above[0].q <= _LARGEST_INTEGER:
            below.append(sympy.Integer(above[0].q))
            above[:1] = [sympy.Integer(above[0].p)] * (above[0].p != 1)
        return apply("DIVIDE", product(above), product(below)) if below else product(above)
    if expression.is_Pow:
        return apply("FUNCTION_POWER", *trees(*expression.args))
    if kind == "Piecewise":
        parts = [part for pair in expression.args for part in pair]
        return apply(
            "FUNCTION_PIECEWISE", *trees(*(parts[:-1] if parts[-1] is sympy.true else parts))
        )
    if kind in _REWRITTEN:
        return to_tree(_REWRITTEN[kind](*expression.args), identifier)
    raise ModelError(f"The model uses {kind}, which SBML does not have. Write it without that.")


def _is_divisor(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative)


def _inverse(power: sympy.Expr) -> sympy.Expr:
    return power.base if power.exp == -1 else sympy.Pow(power.base, -power.exp, evaluate=False)


def _number(number: sympy.Expr) -> Any:
    if number.is_Rational and max(abs(number.p), number.q) <= _LARGEST_INTEGER:
        if number.q > 1:
            node = apply("RATIONAL")
            node.setValue(number.p, number.q)
            return node
        node = apply("INTEGER")
        node.setValue(number.p)
        return node
    node = apply("REAL")
    node.setValue(float(number))
    return node
