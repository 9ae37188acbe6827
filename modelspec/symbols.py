"""The sympy symbols that stand for a model's names, and for time."""

import sympy

from modelspec.errors import ModelError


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
    return expression.xreplace(
        {each: symbol(each.name) for each in expression.free_symbols if each != TIME}
    )
