"""The Galerkin equations on elements of equal probability, written out for reading."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from codegen.galerkin.explicit import coefficient_symbols, galerkin_equations
from codegen.galerkin.structure import basis_for
from codegen.galerkin.tables import values_at
from modelspec.distributions.base import Distribution
from modelspec.distributions.measure import Measure
from modelspec.distributions.piece import Piece
from modelspec.distributions.recurrence import Recurrence
from modelspec.equations import derive
from modelspec.errors import InputError
from modelspec.model import Model
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.grids import projection_grid

Pairs = list[tuple[sympy.Expr, sympy.Expr]]

_MOST_PRINTED = 100
_DIGITS = 6


class InElement(sympy.Function):
    """An expression in the coefficients of one element, printed as `(x_0 in element 2)`."""

    nargs = 2

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])} in element {self.args[1]})"

    def _latex(self, printer: Any) -> str:
        return rf"\left[{printer._print(self.args[0])}\right]_{{\text{{element }} {self.args[1]}}}"

    def sort_key(self, order: Any = None) -> Any:
        """By element, so that a sum lists them in turn."""
        return self.class_key(), (1, (self.args[1].sort_key(),)), sympy.S.One.sort_key(), 1


class _TidyPiece(Piece):
    """Its recurrence has small fractions where only round-off hides them, as in a uniform piece."""

    def recurrence(self, degree: int) -> Recurrence:
        found = super().recurrence(degree)
        return Recurrence(tuple(map(_tidied, found.alpha)), tuple(map(_tidied, found.beta)))


def equations_on_elements(model: Model, order: int, count: int) -> dict[str, Pairs]:
    """By title, the equations of each of `count` elements, and then those of the shared species.

    The elements divide the first varied name. Mean fields keep their names.
    """
    basis_for(model, order)
    if not model.varied:
        raise InputError("This model varies nothing, so it has no elements. Add --vary.")
    if count > _MOST_PRINTED:
        raise InputError(f"{count} elements are too many to print. Give up to {_MOST_PRINTED}.")
    (name, law), *others = model.varied
    law.recurrence(order)  # Tails that are too heavy for the whole are so for the outer elements.
    measures = [_share(law, place / count, (place + 1) / count) for place in range(count)]
    edges = law.value(law.germ_quantile(np.linspace(0, 1, count + 1)))
    shared = derive(model).shared
    sections: dict[str, Pairs] = {}
    sums = dict.fromkeys(shared, sympy.S.Zero)
    for place, measure in enumerate(measures):
        part = replace(model, varied=((name, _TidyPiece(law, measure)), *others))
        rates = {x: _rounded(rate) for x, rate in galerkin_equations(part, order, keep_fields=True)}
        for each in shared:
            sums[each] += InElement(rates.pop(each), place) / count
        facts = [f"weight 1/{count}", f"{name} from {edges[place]:g} to {edges[place + 1]:g}"]
        facts += _parameter_coefficients(part, order)
        title = f"Galerkin equations of order {order} in element {place} ({', '.join(facts)})"
        sections[title] = list(rates.items())
    return sections | {"Shared species, summed over the elements": list(sums.items())}


def _share(law: Distribution, low: float, high: float) -> Measure:
    """The germ between two probabilities, by the tanh-sinh rule, which copes with a tail."""
    steps = np.linspace(-3, 3, 385)
    inner = np.pi / 2 * np.sinh(steps)
    ranks = low + (high - low) / (1 + np.exp(-2 * inner))
    germs = law.germ_quantile(np.minimum(ranks, np.nextafter(1, 0)))
    if (np.diff(germs[abs(steps) < 1]) == 0).any():
        raise InputError(
            f"{law} has separate values, which do not divide into equally likely elements. Vary a "
            "continuous value first, or leave out --elements."
        )
    return Measure(germs, np.cosh(steps) / np.cosh(inner) ** 2)


def _parameter_coefficients(model: Model, order: int) -> list[str]:
    """The value of each symbol that stands for a coefficient of a random parameter."""
    basis, facts = basis_for(model, order), []
    for name, symbols in coefficient_symbols(model, basis, ()).items():
        if name in derive(model).parameters:
            own = Basis(basis.distributions, max(map(sum, symbols)))
            germs, weights = projection_grid(own.distributions, own.order + 1)
            values = own.evaluate(germs) @ (weights * values_at(model, germs)[name.name])
            values[abs(values) < 1e-12 * abs(values).max()] = 0
            facts += [f"{x} = {values[own.indices.index(k)]:g}" for k, x in symbols.items()]
    return facts


def _tidied(number: float) -> float:
    small = float(Fraction(number).limit_denominator(2000))
    return small if abs(small - number) < 1e-12 else number


def _rounded(expression: sympy.Expr) -> sympy.Expr:
    """A skewed element's constants are irrational, and all their digits would bury the rest."""
    short = {each: float(f"{float(each):.{_DIGITS}g}") for each in expression.atoms(sympy.Float)}
    return expression.xreplace(
        {each: sympy.sympify(int(x) if abs(x) == 1 else x) for each, x in short.items()}
    )
