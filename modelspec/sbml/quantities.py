"""What an SBML model's identifiers stand for, before any of its mathematics is read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import libsbml
import sympy

from modelspec.errors import ModelError, suggest
from modelspec.sbml import labels
from modelspec.sbml.algebra import exact, number
from modelspec.symbols import symbol

_ONE = sympy.S.One


@dataclass(frozen=True)
class Quantity:
    """A compartment, species, parameter or stoichiometry; `value` is None if the file has none.

    In the file's mathematics the identifier means `scale` times our variable of that name.
    A species' amount is `per` times its variable, and `size` is that of its compartment.
    """

    kind: str
    name: str
    value: sympy.Expr | None
    unit: str = ""
    title: str = ""
    scale: sympy.Expr = _ONE
    per: sympy.Expr = _ONE
    size: sympy.Expr = _ONE


def global_quantities(model: libsbml.Model) -> dict[str, Quantity]:
    """Each by its identifier, in the order of the document."""
    found = [
        *(_compartment(model, each) for each in model.getListOfCompartments()),
        *(_species(model, each) for each in model.getListOfSpecies()),
        *(_parameter(model, each, each.getId()) for each in model.getListOfParameters()),
        *(
            Quantity("stoichiometry", each.getId(), stoichiometry(each))
            for reaction in model.getListOfReactions()
            for each, _ in participants(reaction)
            if model.getLevel() > 2 and each.isSetId()
        ),
    ]
    names = [each.name for each in found] + [each.getId() for each in model.getListOfReactions()]
    _require_distinct(names)
    _require_distinct([each.getId() for each in model.getListOfFunctionDefinitions()])
    return {each.name: each for each in found}


def local_quantities(model: libsbml.Model, taken: set[str]) -> dict[str, dict[str, Quantity]]:
    """Each reaction's parameters by identifier. One that is ambiguous is named `REACTION_ID`."""
    declared = {
        reaction.getId(): [law.getParameter(index) for index in range(law.getNumParameters())]
        for reaction in model.getListOfReactions()
        if (law := reaction.getKineticLaw()) is not None
    }
    uses = Counter(each.getId() for own in declared.values() for each in own)
    plain = {name for name, count in uses.items() if count == 1} - taken
    taken = taken | plain
    found: dict[str, dict[str, Quantity]] = {}
    for reaction, own in declared.items():
        _require_distinct([each.getId() for each in own])
        found[reaction] = {}
        for each in own:
            name = each.getId()
            if name not in plain:
                name = stem = f"{reaction}_{name}"
                copies = 1
                while name in taken:
                    copies += 1
                    name = f"{stem}_{copies}"
                taken.add(name)
            note = f"{each.getId()} of {reaction}"
            found[reaction][each.getId()] = _parameter(model, each, name, note)
    return found


def participants(reaction: libsbml.Reaction) -> Iterator[tuple[libsbml.SpeciesReference, int]]:
    """Each reactant with -1, and each product with 1."""
    yield from ((each, -1) for each in reaction.getListOfReactants())
    yield from ((each, 1) for each in reaction.getListOfProducts())


def stoichiometry(reference: libsbml.SpeciesReference) -> sympy.Expr | None:
    """The attribute as a fraction, so that conserved totals are found exactly."""
    if reference.getLevel() > 2 and not reference.isSetStoichiometry():
        return None
    return exact(number(reference.getStoichiometry())) / reference.getDenominator()


def is_point(compartment: libsbml.Compartment) -> bool:
    """Whether the compartment has no dimensions, so that its species are amounts."""
    return bool(compartment.getSpatialDimensionsAsDouble() == 0)


def _require_distinct(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"The identifier {name!r} is declared twice. Rename one of them.")


def _compartment(model: libsbml.Model, element: libsbml.Compartment) -> Quantity:
    size = number(element.getSize()) if element.isSetSize() else None
    unit = labels.size_label(model, element)
    return Quantity("compartment", element.getId(), size, unit, labels.title(element))


def _parameter(
    model: libsbml.Model, element: libsbml.Parameter, name: str, note: str = ""
) -> Quantity:
    value = number(element.getValue()) if element.isSetValue() else None
    unit = labels.unit_label(model, element.getUnits())
    return Quantity("parameter", name, value, unit, labels.title(element) or note)


def _species(model: libsbml.Model, element: libsbml.Species) -> Quantity:
    name, place = element.getId(), element.getCompartment()
    compartment = model.getCompartment(place)
    if compartment is None:
        known = [each.getId() for each in model.getListOfCompartments()]
        raise ModelError(
            f"Species {name!r} is in {place!r}, which is no compartment. {suggest(place, known)}"
        )
    point = is_point(compartment)
    sized = compartment.isSetSize() or model.getInitialAssignment(place) or model.getRule(place)
    size = _ONE if point and not sized else symbol(place)
    per = _ONE if point else size
    value = None
    if element.isSetInitialAmount():
        value = number(element.getInitialAmount()) / per
    elif element.isSetInitialConcentration():
        value = number(element.getInitialConcentration()) * (size / per)
    unit = (labels.amount_label if point else labels.concentration_label)(model, element)
    scale = per if element.getHasOnlySubstanceUnits() else per / size
    return Quantity("species", name, value, unit, labels.title(element), scale, per, size)
