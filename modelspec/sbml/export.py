"""Write one cell, or each cell of a small population, as SBML Level 3 Version 2."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import libsbml
import sympy

from modelspec.equations import derive
from modelspec.errors import InputError
from modelspec.model import Model, Reaction, Species
from modelspec.ordering import dependency_order
from modelspec.sbml.export_math import apply, to_tree
from modelspec.symbols import TIME, names_in
from modelspec.values import Array

MOST_ELEMENTS = 50_000
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def require_small(model: Model, cells: int) -> None:
    """Raise `InputError` if this many cells are too many for one file."""
    each = max(len(model.species) + len(_trimmed(model).rules) + len(model.reactions), 1)
    if cells > 1 and cells * each > MOST_ELEMENTS:
        raise InputError(
            f"{cells} cells of {model.name!r} have {cells * each} species, rules and reactions, "
            f"and the limit for SBML is {MOST_ELEMENTS}. Export at most "
            f"{max(MOST_ELEMENTS // each, 1)} cells."
        )


def write_sbml(model: Model, given: Mapping[str, Array], weights: Array) -> str:
    """The document of the cells that have these weights, and these `given` inputs."""
    require_small(model, len(weights))
    document = libsbml.SBMLDocument(3, 2)
    _Writer(document.createModel(), _trimmed(model), given, weights).write()
    return str(libsbml.writeSBMLToString(document))


def _trimmed(model: Model) -> Model:
    """The model without the hidden rules that nothing uses."""
    expressions = [
        *(each.expression for each in model.rules),
        *(each.expression for each in model.fields),
        *(each.rate for each in model.reactions),
        *(count for each in model.reactions for _, count in each.changes),
    ]
    used = {name for expression in expressions for name in names_in(expression)}
    kept = (each for each in model.rules if not each.hidden or each.name in used)
    return replace(model, rules=tuple(kept))


class _Identifiers:
    """Distinct SBML ids. A name that is a valid id keeps it."""

    def __init__(self, names: Collection[str]) -> None:
        self._kept = {name for name in names if _IDENTIFIER.fullmatch(name)} - {"time"}
        self._taken = {"time", *self._kept}  # Simulators use "time" for the time itself.

    def of(self, name: str) -> str:
        return name if name in self._kept else self.new(name)

    def new(self, text: str) -> str:
        stem = "_".join(re.findall("[A-Za-z0-9_]+", text)) or "unnamed"
        identifier = stem = f"_{stem}" if stem[0].isdigit() else stem
        copies = 1
        while identifier in self._taken:
            copies += 1
            identifier = f"{stem}_{copies}"
        self._taken.add(identifier)
        return identifier


class _Writer:
    """Puts everything in one compartment of size 1, where amounts and concentrations agree."""

    def __init__(
        self, target: Any, model: Model, given: Mapping[str, Array], weights: Array
    ) -> None:
        self.target, self.model, self.given, self.weights = target, model, given, weights
        self.inputs = model.inputs
        self.definitions = {name.name: body for name, body in derive(model).definitions}
        self.species = {each.name: each for each in model.species}
        self.constants = {each.name for each in model.parameters}
        self.copied = self._copied() if len(weights) > 1 else set()
        names = [*model.units, *(each.name for each in model.fields)]
        names += [each.name for each in model.reactions]
        self.labels = {
            (name, cell): f"{name}[{cell}]" if name in self.copied else name
            for name in names
            for cell in self._cells(name)
        }
        self.identifiers = _Identifiers(list(self.labels.values()))
        self.ids = {key: self.identifiers.of(label) for key, label in self.labels.items()}
        self.compartment = self.identifiers.new("volume")

    def write(self) -> None:
        self.target.setId(self.identifiers.new(self.model.name))
        self.target.setName(_NOT_IN_XML.sub(" ", self.model.name))
        compartment = self.target.createCompartment()
        compartment.setId(self.compartment)
        compartment.setSpatialDimensions(3)
        compartment.setSize(1.0)
        compartment.setConstant(True)
        for species in self.model.species:
            for cell in self._cells(species.name):
                self._species(species, cell)
        for name in (each for each in self.model.units if each not in self.species):
            for cell in self._cells(name):
                element = self._named(self.target.createParameter(), name, cell)
                element.setConstant(name in self.constants)
                self._define(name, cell, element.setValue)
        for field in self.model.fields:
            self._named(self.target.createParameter(), field.name, 0).setConstant(False)
            terms = [
                apply("TIMES", self._tree(sympy.Float(weight), 0), self._tree(field.expression, at))
                for at, weight in enumerate(self.weights)
            ]
            self._rule(self._id(field.name, 0), apply("PLUS", *terms) if terms[1:] else terms[0])
        for reaction in self.model.reactions:
            for cell in self._cells(reaction.name):
                self._reaction(reaction, cell)

    def _copied(self) -> set[str]:
        """The names that need a copy in each cell."""
        shared = {name for name, each in self.species.items() if each.shared}
        found = {*self.given, *self.species, *(each.name for each in self.model.reactions)} - shared
        expressions = self.inputs | self.definitions
        for name in dependency_order(expressions):
            if name not in shared and names_in(expressions[name]) & found:
                found.add(name)
        return found

    def _cells(self, name: str) -> range:
        return range(len(self.weights) if name in self.copied else 1)

    def _id(self, name: str, cell: int) -> str:
        return self.ids[name, cell if name in self.copied else 0]

    def _tree(self, expression: sympy.Expr, cell: int) -> Any:
        return to_tree(expression, lambda name: self._id(name, cell))

    def _named(self, element: Any, name: str, cell: int) -> Any:
        element.setId(self._id(name, cell))
        element.setName(_NOT_IN_XML.sub(" ", self.labels[name, cell]))
        return element

    def _define(self, name: str, cell: int, set_value: Any) -> None:
        if name in self.given:
            set_value(float(self.given[name][cell]))
        elif name in self.definitions:
            self._rule(self._id(name, cell), self._tree(self.definitions[name], cell))
        elif self.inputs[name].is_Number:
            set_value(float(self.inputs[name]))
        else:
            self._assign(self._id(name, cell), self._tree(self.inputs[name], cell))

    def _rule(self, identifier: str, tree: Any) -> None:
        rule = self.target.createAssignmentRule()
        rule.setVariable(identifier)
        rule.setMath(tree)

    def _assign(self, identifier: str, tree: Any) -> None:
        assignment = self.target.createInitialAssignment()
        assignment.setSymbol(identifier)
        assignment.setMath(tree)

    def _species(self, species: Species, cell: int) -> None:
        element = self._named(self.target.createSpecies(), species.name, cell)
        element.setCompartment(self.compartment)
        element.setHasOnlySubstanceUnits(False)
        element.setConstant(False)
        element.setBoundaryCondition(species.initial is None)
        self._define(species.name, cell, element.setInitialConcentration)

    def _reaction(self, reaction: Reaction, cell: int) -> None:
        element = self._named(self.target.createReaction(), reaction.name, cell)
        element.setReversible(True)  # Nothing is known of the rate's sign.
        for name, count in reaction.changes:
            if self.species[name].shared and self.copied:
                count = count * sympy.Float(self.weights[cell])
            is_consumed = count.could_extract_minus_sign()
            entry = element.createReactant() if is_consumed else element.createProduct()
            entry.setSpecies(self._id(name, cell))
            self._stoichiometry(entry, -count if is_consumed else count, element.getId(), cell)
        modifiers = names_in(reaction.rate).intersection(self.species)
        for name in sorted(modifiers.difference(dict(reaction.changes))):
            element.createModifier().setSpecies(self._id(name, cell))
        element.createKineticLaw().setMath(self._tree(reaction.rate, cell))

    def _stoichiometry(self, entry: Any, count: sympy.Expr, reaction: str, cell: int) -> None:
        is_constant = names_in(count) <= self.constants and not count.has(TIME)
        entry.setConstant(is_constant)
        if count.is_Number:
            entry.setStoichiometry(float(count))
            return
        entry.setId(self.identifiers.new(f"{entry.getSpecies()}_in_{reaction}"))
        (self._assign if is_constant else self._rule)(entry.getId(), self._tree(count, cell))
