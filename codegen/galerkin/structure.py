"""What a Galerkin kernel depends on: the equations, the basis' shape, and what is random."""

from dataclasses import dataclass
from numbers import Integral

import sympy

from codegen.galerkin.degrees import polynomial_degree
from modelspec.equations import Equations, derive
from modelspec.errors import InputError
from modelspec.model import Model
from modelspec.ordering import dependency_order
from modelspec.polynomials.basis import Basis
from modelspec.symbols import names_in, symbol
from modelspec.values import followers

HIGHEST_ORDER = 20
MOST_TERMS = 500
MOST_UNKNOWNS = 10_000

REMEDY = "Lower the order, vary fewer values, or use the ensemble method."


@dataclass(frozen=True)
class RandomInput:
    """A parameter or initial value that differs between cells, as a function of some germs.

    `degree` is its polynomial degree in them, or None if it is no polynomial.
    """

    name: str
    germs: tuple[int, ...]
    degree: int | None


@dataclass(frozen=True)
class Structure:
    """Holds no value and no polynomial family: those are run-time data."""

    equations: Equations
    order: int
    germs: int
    terms: int  # The size of the basis.
    random: tuple[tuple[sympy.Symbol, int | None], ...]  # Parameters, with their degrees.

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(self.equations.species) * self.terms + len(self.equations.shared)


def random_inputs(model: Model) -> dict[str, RandomInput]:
    """The varied inputs and all that follow them."""
    found = {
        name: RandomInput(name, (axis,), 1 if distribution.is_affine else None)
        for axis, (name, distribution) in enumerate(model.varied)
    }
    inputs, following = model.inputs, followers(model, set(found)).difference(found)
    for name in dependency_order(inputs) if following else ():
        if name in following:
            used = [found[each] for each in names_in(inputs[name]) if each in found]
            germs = tuple(sorted({axis for each in used for axis in each.germs}))
            degrees = {symbol(each.name): each.degree for each in used}
            found[name] = RandomInput(name, germs, polynomial_degree(inputs[name], degrees))
    return found


def basis_for(model: Model, basis: Basis | int) -> Basis:
    """The given basis if it suits the model, or the model's basis of the given order."""
    order = basis.order if isinstance(basis, Basis) else basis
    if not isinstance(order, Integral) or not 0 <= order <= HIGHEST_ORDER:
        raise InputError(
            f"The Galerkin order is {order!r}. Give a whole number from 0 to {HIGHEST_ORDER}."
        )
    own = tuple(distribution for _, distribution in model.varied)
    if not isinstance(basis, Basis):
        return Basis(own, int(order))
    # A mean or an sd may differ, as the polynomials are those of the standardised variable.
    reach = max(basis.order, 1)
    if len(own) != len(basis.distributions) or any(
        ours is not theirs and ours.recurrence(reach) != theirs.recurrence(reach)
        for ours, theirs in zip(own, basis.distributions, strict=True)
    ):
        raise InputError(
            "The basis does not have the polynomials of the model's varied values. Build it from "
            "their distributions, in the model's order."
        )
    return basis


def structure_of(model: Model, basis: Basis) -> Structure:
    """The structure of a model's Galerkin system, refused if it is too large."""
    equations, random = derive(model), random_inputs(model)
    for name in (each.name for each in equations.shared if each.name in random):
        raise InputError(
            f"The initial value of {name!r} follows a varied value, but all cells share its one "
            f"copy. Set {name!r} to a number."
        )
    degrees = [
        (each, random[each.name].degree) for each in equations.parameters if each.name in random
    ]
    order = int(basis.order)
    structure = Structure(equations, order, len(model.varied), basis.size, tuple(degrees))
    if structure.terms > MOST_TERMS or structure.size > MOST_UNKNOWNS:
        raise InputError(
            f"Order {order} in {structure.germs} varied values gives {structure.terms} basis terms "
            f"and {structure.size} unknowns; the limits are {MOST_TERMS} and {MOST_UNKNOWNS}. "
            f"{REMEDY}"
        )
    return structure
