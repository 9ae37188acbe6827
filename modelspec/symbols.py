"""The sympy symbols that stand for a model's names, and for time."""

import sympy

from modelspec.errors import ModelError

_EXTREME = 1e100


class _Time(sympy.Symbol):
    """A class of its own, so that a species or parameter may also be called `t`."""


TIME: sympy.Symbol = _Time("t", real=True)


def symbol(name: str) -> sympy.Symbol:
    """The symbol for a declared name, which may be any text."""
    return sympy.Symbol(name, real=True)


def start_name(name: str) -> str:
    """The name of the parameter that holds a rule's or a rate's value at time 0."""
    return f"initial({name})"


def names_in(expression: sympy.Basic) -> set[str]:
    """The names that an expression uses, time left out."""
    return {each.name for each in expression.free_symbols if each != TIME}


def as_expression(value: object, role: str) -> sympy.Expr:
    """`value` over the model's own symbols. Text is refused, as sympy would run it as Python."""
    try:
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr):
        raise ModelError(
            f"{role} is {value!r}, which is neither a number nor a sympy expression. "
            "Build it from the symbols that cell.species() and cell.parameter() return."
        )
    # A symbol made by hand means the declared one of that name, whatever its assumptions.
    expression = expression.xreplace(
        {each: symbol(each.name) for each in expression.free_symbols if each != TIME}
    )
    return expression.replace(_has_extreme_factor, _factor_into_exponent)


def _has_extreme_factor(node: sympy.Basic) -> bool:
    """sympy writes exp(x + 800.5) as 4.5e347 * exp(x), which overflows at any x."""
    if not (node.is_Mul and node.args[0].is_Float):
        return False
    extreme = not 1 / _EXTREME < abs(float(node.args[0])) < _EXTREME
    return extreme and any(isinstance(each, sympy.exp) for each in node.args)


def _factor_into_exponent(product: sympy.Expr) -> sympy.Expr:
    size, *factors = product.args
    growth = [each for each in factors if isinstance(each, sympy.exp)]
    shift = sympy.Rational(repr(float(sympy.log(abs(size)))))
    others = (each for each in factors if each not in growth)
    return sympy.Mul(sympy.sign(size), sympy.exp(shift + sum(each.exp for each in growth)), *others)
