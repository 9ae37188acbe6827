"""Numerical values of a model's parameters and initial values, for one cell or for many."""

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from modelspec.model import Model
from modelspec.ordering import dependency_order
from modelspec.singularities import Mender
from modelspec.symbols import names_in, symbol

Array = NDArray[np.float64]


def input_values(
    model: Model, given: Mapping[str, Array] | None = None
) -> dict[str, float | Array]:
    """Every parameter and initial value: `given` ones as they are, the others from the model.

    A value that follows a given one is an array of the same length; the rest are floats.
    """
    inputs = model.inputs
    values: dict[str, float | Array] = dict(given or {})
    missing = [name for name in _order(inputs) if name not in values]
    formulas = _mended(
        tuple((name, inputs[name]) for name in missing if not inputs[name].is_Number)
    )
    for name in missing:
        values[name] = _evaluate(formulas.get(name, inputs[name]), values)
    return values


@lru_cache(maxsize=16)
def _mended(formulas: tuple[tuple[str, sympy.Expr], ...]) -> dict[str, sympy.Expr]:
    """Mended together, as the parts of a quotient may be values of their own."""
    mender = Mender({symbol(name): formula for name, formula in formulas})
    return {name: mender.mend(formula) for name, formula in formulas}


def followers(model: Model, names: set[str]) -> set[str]:
    """`names`, and every parameter or initial value that is computed from one of them."""
    inputs, found = model.inputs, set(names)
    for name in _order(inputs):
        if names_in(inputs[name]) & found:
            found.add(name)
    return found


def _order(inputs: Mapping[str, sympy.Expr]) -> tuple[str, ...]:
    # Plain numbers need no order, and are slow to hash.
    if all(each.is_Number for each in inputs.values()):
        return tuple(inputs)
    return _dependency_order(tuple(inputs.items()))


@lru_cache(maxsize=16)
def _dependency_order(inputs: tuple[tuple[str, sympy.Expr], ...]) -> tuple[str, ...]:
    return tuple(dependency_order(dict(inputs)))


def evaluate(expression: sympy.Expr, values: Mapping[str, float | Array]) -> float | Array:
    """The value of a constant expression, elementwise where `values` are arrays."""
    return _evaluate(expression if expression.is_Atom else _mended_alone(expression), values)


@lru_cache(maxsize=4096)
def _mended_alone(expression: sympy.Expr) -> sympy.Expr:
    return Mender({}).mend(expression)


def _evaluate(expression: sympy.Expr, values: Mapping[str, float | Array]) -> float | Array:
    if expression.is_Number:
        return float(expression)
    used, function = _as_function(expression)
    # The logic that lambdify writes needs arguments of one shape.
    arguments = np.broadcast_arrays(*(values[name] for name in used))
    with np.errstate(all="ignore"):
        result = np.asarray(function(*arguments), dtype=float)
    return result if result.ndim else float(result)


@lru_cache(maxsize=4096)
def _as_function(expression: sympy.Expr) -> tuple[list[str], Callable[..., Array]]:
    """The names used, and a function of them. Kept, as continuation evaluates at every step."""
    used = sorted(names_in(expression))
    # Placeholders keep users' names out of the code that lambdify writes.
    arguments = [sympy.Symbol(f"argument{index}", real=True) for index in range(len(used))]
    body = expression.xreplace(dict(zip(map(symbol, used), arguments, strict=True)))
    # lambdify prints 15 digits, two short of what a double needs.
    body = body.xreplace({number: sympy.Float(number, 17) for number in body.atoms(sympy.Float)})
    return used, sympy.lambdify(arguments, body, ["scipy", "numpy"])
