"""The Galerkin equations written out in sympy, for reading."""

import itertools
import math
from collections import defaultdict
from functools import cache
from typing import Any

import sympy

from codegen.galerkin.structure import basis_for, random_inputs, structure_of
from codegen.galerkin.terms import Splitter, Term
from modelspec.distributions.base import Distribution
from modelspec.model import Model
from modelspec.ordering import dependency_order
from modelspec.polynomials.basis import Basis
from modelspec.symbols import symbol

Index = tuple[int, ...]
Expansion = dict[Index, sympy.Expr]

# Nobody reads a longer sum: such a product is shown as a projection.
_MOST_SUMMANDS = 2000
_LARGEST_DENOMINATOR = 100_000


class Projection(sympy.Function):
    """The population mean of an expression times basis term k, printed as `<v1, psi_k>`."""

    nargs = 2

    def _sympystr(self, printer: Any) -> str:
        return f"<{printer._print(self.args[0])}, psi_{self.args[1]}>"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        body = rf"{printer._print(self.args[0])}, \psi_{{{self.args[1]}}}"
        return rf"\left\langle {body} \right\rangle" + (f"^{{{exp}}}" if exp else "")


def galerkin_equations(
    model: Model, order: int, keep_fields: bool = False
) -> list[tuple[sympy.Symbol, sympy.Expr]]:
    """Each unknown with its rate of change, in the order of the flat state.

    `x_k` is coefficient k of a species or varied parameter x; if the model has that name already,
    it is `x__k`. Mean fields are written out, except within a `Projection` or if `keep_fields`.
    """
    basis = basis_for(model, order)
    structure = structure_of(model, basis)
    equations, splitter = structure.equations, Splitter(structure)
    variables = coefficient_symbols(model, basis, equations.species)
    constant = basis.indices[0]
    fields: dict[sympy.Symbol, sympy.Expr] = {}

    def expansion(factor: sympy.Expr) -> Expansion:
        total: Expansion = defaultdict(lambda: sympy.S.Zero)
        for variable, weight in splitter.affine_parts(factor).items():
            for index, value in variables.get(variable, {constant: sympy.S.One}).items():
                total[index] += weight.xreplace(fields) * value
        return total

    @cache
    def coefficients(term: Term) -> list[sympy.Expr]:
        if isinstance(term, tuple):
            factors = [expansion(each) for each in term]
            if math.prod(map(len, factors)) <= _MOST_SUMMANDS:
                return _project_product(basis, factors)
            term = sympy.Mul(*term)
        return [Projection(term, k) for k in range(basis.size)]

    def project(expression: sympy.Expr, k: int) -> sympy.Expr:
        terms = splitter.split(expression).items()
        return sympy.Add(*(w.xreplace(fields) * coefficients(term)[k] for term, w in terms))

    bodies = dict(zip(equations.fields, equations.field_terms, strict=True))
    named = {name.name: body for name, body in (*bodies.items(), *equations.definitions)}
    for name in map(symbol, dependency_order(named)):
        if name in bodies and not keep_fields:
            fields[name] = project(bodies[name], 0)
    own = zip(equations.species, equations.species_rates, strict=True)
    shared = zip(equations.shared, equations.shared_terms, strict=True)
    return [
        *(
            (x, project(rate, k))
            for name, rate in own
            for k, x in enumerate(variables[name].values())
        ),
        *((name, project(rate, 0)) for name, rate in shared),
    ]


def coefficient_symbols(
    model: Model, basis: Basis, species: tuple[sympy.Symbol, ...]
) -> dict[sympy.Symbol, Expansion]:
    """The coefficients that can be nonzero, of each species and polynomial random parameter."""
    indices = {each.name: dict(enumerate(basis.indices)) for each in species}
    for name, each in random_inputs(model).items():
        if name not in indices and each.degree is not None:
            indices[name] = {
                k: index
                for k, index in enumerate(Basis(basis.distributions, each.degree).indices)
                if sum(index) == sum(index[axis] for axis in each.germs)
            }
    taken = {*model.units, *(each.name for each in model.reactions)}
    taken.update(each.name for each in model.fields)
    variables = {}
    for name, numbered in indices.items():
        stem = f"{name}_"
        while any(f"{stem}{k}" in taken for k in numbered):
            stem += "_"
        taken.update(f"{stem}{k}" for k in numbered)
        variables[symbol(name)] = {index: symbol(f"{stem}{k}") for k, index in numbered.items()}
    return variables


def _project_product(basis: Basis, factors: list[Expansion]) -> list[sympy.Expr]:
    summands: dict[Index, list[sympy.Expr]] = {index: [] for index in basis.indices}
    for choice in itertools.product(*(each.items() for each in factors)):
        monomial = sympy.Mul(*(value for _, value in choice))
        per_germ = [
            _linearise(distribution, tuple(sorted(index[axis] for index, _ in choice)))
            for axis, distribution in enumerate(basis.distributions)
        ]
        for index, found in summands.items():
            if all(degree in weights for degree, weights in zip(index, per_germ, strict=True)):
                weight = sympy.Mul(*(each[d] for d, each in zip(index, per_germ, strict=True)))
                found.append(weight * monomial)
    return [sympy.Add(*found) for found in summands.values()]


@cache
def _linearise(distribution: Distribution, degrees: Index) -> dict[int, sympy.Expr]:
    """The product of the polynomials of these degrees, as coefficients of single polynomials.

    This runs on monic polynomials, whose recurrence is rational, and normalises at the end.
    """
    recurrence = distribution.recurrence(sum(degrees) + 1)
    size = min(sum(degrees) + 1, len(recurrence.alpha))
    alpha, beta = (
        [*map(_fraction, each), sympy.QQ(0)] for each in (recurrence.alpha, recurrence.beta)
    )
    current = [sympy.QQ(int(k == 0)) for k in range(size + 1)]
    for degree in degrees:
        lower = [sympy.QQ(0)] * (size + 1)
        for i in range(degree):
            upper = [
                (current[k - 1] if k else 0)
                + (alpha[k] - alpha[i]) * current[k]
                + beta[k] * current[k + 1]
                - beta[i - 1] * lower[k]
                for k in range(size)
            ]
            lower, current = current, [*upper, sympy.QQ(0)]
    exact = all(each.denominator <= _LARGEST_DENOMINATOR for each in (*alpha, *beta))
    norms = [math.prod(beta[:k], start=sympy.QQ(1)) for k in range(size)]
    scale = math.prod(norms[degree] for degree in degrees)
    weights = {}
    for k, value in enumerate(current[:size]):
        if value:
            square = sympy.QQ.to_sympy(norms[k] / scale)
            weights[k] = sympy.QQ.to_sympy(value) * sympy.sqrt(square if exact else square.n(17))
    return weights


def _fraction(number: float) -> Any:
    """The small fraction that rounds to this double, or else the double itself as a fraction."""
    small = sympy.Rational(number).limit_denominator(_LARGEST_DENOMINATOR)
    return sympy.QQ.from_sympy(small if small.p / small.q == number else sympy.Rational(number))
