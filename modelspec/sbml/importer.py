"""Make a `Model` of an SBML model."""

from collections import ChainMap
from collections.abc import Iterable

import libsbml
import sympy

from modelspec.checks import check_model
from modelspec.errors import ModelError, suggest
from modelspec.model import Model, Parameter, Reaction, Rule, Species
from modelspec.sbml import labels
from modelspec.sbml.algebra import exact
from modelspec.sbml.document import parse_document
from modelspec.sbml.mathml import Translator
from modelspec.sbml.quantities import (
    Quantity,
    global_quantities,
    is_point,
    local_quantities,
    participants,
    stoichiometry,
)
from modelspec.sbml.start import Start
from modelspec.symbols import names_in, symbol

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
# What simulators take where a file gives no value. A parameter has no such default.
_DEFAULTS = {"compartment": _ONE, "species": _ZERO, "stoichiometry": _ONE}


def import_sbml(text: str, name: str, notes: Iterable[str] = ()) -> Model:
    """The model in this SBML text. `notes` come first among its assumptions."""
    document = parse_document(text)  # It owns the model, so it must outlive the import.
    model = _Importer(document.getModel(), notes).build(name)
    check_model(model)
    return model


class _Importer:
    def __init__(self, sbml: libsbml.Model, notes: Iterable[str]) -> None:
        self.sbml = sbml
        self.quantities = global_quantities(sbml)
        self.scope = {name: each.scale * symbol(name) for name, each in self.quantities.items()}
        self.scope |= {each.getId(): symbol(each.getId()) for each in sbml.getListOfReactions()}
        self.locals = local_quantities(sbml, set(self.scope))
        self.translator = Translator(sbml, self._rate_of)
        self.assumptions = list(notes)
        self.differentiated: set[str] = set()

        rules = [each for each in sbml.getListOfRules() if each.isSetMath()]
        starts = [each for each in sbml.getListOfInitialAssignments() if each.isSetMath()]
        self.assigned = self._formulas(filter(libsbml.Rule.isAssignment, rules), "assignment rule")
        self.driven = self._formulas(filter(libsbml.Rule.isRate, rules), "rate rule")
        self.started = self._formulas(starts, "initial assignment")
        for name in self.assigned.keys() & (self.driven.keys() | self.started.keys()):
            raise ModelError(f"{name!r} has an assignment rule and another formula. Keep one.")
        self.reacting = {
            each.getId()
            for each in sbml.getListOfSpecies()
            if not (each.getBoundaryCondition() or each.getConstant())
        } - (self.assigned.keys() | self.driven.keys())

    def build(self, name: str) -> Model:
        reactions = [self._reaction(each) for each in self.sbml.getListOfReactions()]
        for target, rate in self.driven.items():
            if self.quantities[target].kind == "compartment":
                raise _changing_compartment(target)
            changes = ((target, _ONE),)
            reactions.append(Reaction(f"rate({target})", changes, rate, products=symbol(target)))
        rules = self._rules(reactions)
        states = self.reacting | self.driven.keys()
        start = Start(rules, reactions, states)
        values = self._values(start, {each.name for each in rules})

        local = [each for own in self.locals.values() for each in own.values()]
        formulas = [*start.formulas.values(), *values.values()]
        formulas += [count for each in reactions for _, count in each.changes]
        used = states.union(*map(names_in, formulas))
        species, parameters = [], []
        for each in (*self.quantities.values(), *local):
            if each.name not in start.formulas:
                value = values[each.name] if each.name in values else self._value(each, used)
                if each.name in states:
                    species.append(Species(each.name, value, each.unit, each.title))
                else:
                    parameters.append(Parameter(each.name, value, each.unit, each.title))
        for member in self.sbml.getListOfSpecies():
            if member.isSetInitialAmount() and member.isSetInitialConcentration():
                self.assumptions.append(
                    f"Species {member.getId()!r} has both an initial amount and an initial "
                    "concentration; the amount is taken. Remove one of them."
                )
        if self.sbml.getNumConstraints():
            self.assumptions.append("The model's constraints are not checked.")
        return Model(
            name=name,
            species=tuple(species),
            parameters=(*parameters, *start.parameters()),
            reactions=tuple(reactions),
            rules=(*rules, *self._views()),
            description=labels.title(self.sbml),
            time_unit=labels.time_label(self.sbml),
            reported=self._reported(),
            assumptions=tuple(self.assumptions),
            compartments=self._sizes(parameters),
        )

    def _sizes(self, parameters: list[Parameter]) -> tuple[str, ...]:
        holding = {each.getCompartment() for each in self.sbml.getListOfSpecies()}
        return tuple(each.name for each in parameters if each.name in holding)

    def _formulas(self, elements: Iterable[libsbml.SBase], kind: str) -> dict[str, sympy.Expr]:
        """Each element's mathematics by its target, in terms of the target's own variable."""
        found: dict[str, sympy.Expr] = {}
        for each in elements:
            name = each.getVariable() if isinstance(each, libsbml.Rule) else each.getSymbol()
            role = f"The {kind} for {name!r}"
            if name not in self.quantities:
                raise ModelError(f"{role} has no such target. {suggest(name, self.quantities)}")
            if name in found:
                raise ModelError(f"{role} is given twice. Keep one.")
            value = self.translator.translate(each.getMath(), self.scope, role)
            found[name] = value / self.quantities[name].scale
        return found

    def _rate_of(self, target: sympy.Expr) -> sympy.Expr:
        """Our variable may be scaled by a compartment's size, which is constant."""
        names = [each for each in names_in(target) if self.sbml.getCompartment(each) is None]
        if len(names) > 1 or (names and target != self.scope.get(names[0], symbol(names[0]))):
            raise ModelError(f"rateOf is applied to {target}. Apply it to one identifier.")
        self.differentiated.update(names)
        return target / symbol(names[0]) * symbol(f"rateOf({names[0]})") if names else _ZERO

    def _reaction(self, reaction: libsbml.Reaction) -> Reaction:
        name, law = reaction.getId(), reaction.getKineticLaw()
        if law is not None and law.isSetMath():
            own = {key: symbol(each.name) for key, each in self.locals[name].items()}
            role = f"The kinetic law of {name!r}"
            rate = self.translator.translate(law.getMath(), ChainMap(own, self.scope), role)
        else:
            rate = _ZERO
            self.assumptions.append(
                f"Reaction {name!r} has no kinetic law; its rate is taken as 0."
            )
        sides, net = {-1: _ZERO, 1: _ZERO}, dict[str, sympy.Expr]()
        for reference, side in participants(reaction):
            member = reference.getSpecies()
            species = self.sbml.getSpecies(member)
            if species is None:
                known = [each.getId() for each in self.sbml.getListOfSpecies()]
                raise ModelError(
                    f"Reaction {name!r} changes {member!r}, which is no species. "
                    f"{suggest(member, known)}"
                )
            count = self._count(reference, name)
            sides[side] += count * symbol(member)
            if member in self.reacting:
                net[member] = net.get(member, _ZERO) + side * count
            elif not species.getBoundaryCondition():
                raise ModelError(
                    f"Reaction {name!r} changes {member!r}, which is constant or set by a rule. "
                    "Make it a boundary species."
                )
        changes = tuple(
            (member, count * self._conversion(member) / self.quantities[member].per)
            for member, count in net.items()
            if not count.is_zero
        )
        return Reaction(name, changes, rate, sides[-1], sides[1])

    def _count(self, reference: libsbml.SpeciesReference, reaction: str) -> sympy.Expr:
        role = f"The stoichiometry of {reference.getSpecies()!r} in {reaction!r}"
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            math = reference.getStoichiometryMath().getMath()
            return exact(self.translator.translate(math, self.scope, role))
        if self._has_formula(reference.getId()):
            return symbol(reference.getId())
        count = stoichiometry(reference)
        if count is None:
            self.assumptions.append(f"{role} is not given; it is taken as 1.")
        return _ONE if count is None else count

    def _has_formula(self, name: str) -> bool:
        return name in self.assigned or name in self.driven or name in self.started

    def _conversion(self, species: str) -> sympy.Expr:
        name = (
            self.sbml.getSpecies(species).getConversionFactor() or self.sbml.getConversionFactor()
        )
        return symbol(name) if name else _ONE

    def _rules(self, reactions: list[Reaction]) -> list[Rule]:
        rules = []
        for name, each in self.quantities.items():
            if name in self.assigned and each.kind != "compartment":
                rules.append(Rule(name, self.assigned[name], each.unit, each.title))
            elif each.kind == "stoichiometry" and not self._has_formula(name):
                # Its reaction holds the number itself, so it cannot be set.
                rules.append(Rule(name, _ONE if each.value is None else each.value, hidden=True))
        for name in sorted(self.differentiated):
            if name in self.assigned or any(each.name == name for each in reactions):
                raise ModelError(
                    f"rateOf is applied to {name!r}, which a formula sets. SBML forbids that; "
                    "write out the derivative."
                )
            terms = (dict(each.changes).get(name, _ZERO) * symbol(each.name) for each in reactions)
            rules.append(Rule(f"rateOf({name})", sympy.Add(*terms)))
        return rules + [Rule(each.name, part) for part, each in self.translator.parts.items()]

    def _values(self, start: Start, rules: set[str]) -> dict[str, sympy.Expr]:
        """Every value at time 0 that the file gives, in terms of other such values."""
        values = {n: each.value for n, each in self.quantities.items() if each.value is not None}
        values |= {name: start.of(formula) for name, formula in self.started.items()}
        for name in (each.getId() for each in self.sbml.getListOfCompartments()):
            if name in self.assigned:
                if start.changes(self.assigned[name]):
                    raise _changing_compartment(name)
                values[name] = start.of(self.assigned[name])
            # A size may follow the amounts in it: their concentrations would close a circle.
            inside = {
                symbol(each): values[each]
                for each in names_in(values.get(name, _ONE)) & values.keys() - rules
                if self.quantities[each].scale == symbol(name)
            }
            if inside:
                values[name] = values[name].xreplace(inside)
        return {name: value for name, value in values.items() if name not in rules}

    def _value(self, quantity: Quantity, used: set[str]) -> sympy.Expr:
        name, kind = quantity.name, quantity.kind
        if quantity.value is not None:
            return quantity.value
        if kind == "parameter":
            if name in used:
                raise ModelError(f"Parameter {name!r} has no value. Give it one in the file.")
            return sympy.nan
        if not (kind == "compartment" and is_point(self.sbml.getCompartment(name))):
            self.assumptions.append(
                f"The file gives the {kind} {name!r} no value; the default is {_DEFAULTS[kind]}."
            )
        return _DEFAULTS[kind]

    def _views(self) -> Iterable[Rule]:
        for species in self.sbml.getListOfSpecies():
            each = self.quantities[species.getId()]
            amount, unit = symbol(each.name) * each.per, labels.amount_label(self.sbml, species)
            yield Rule(f"amount({each.name})", amount, unit, hidden=True)
            yield Rule(f"concentration({each.name})", amount / each.size, each.unit, hidden=True)

    def _reported(self) -> tuple[str, ...]:
        species = [each for each in self.sbml.getListOfSpecies() if not each.getBoundaryCondition()]
        ruled = [name for name in self.quantities if name in self.assigned or name in self.driven]
        names = [each.getId() for each in species] or ruled or list(self.scope)
        if not names:
            raise ModelError("The model is empty. Give it species and reactions, or rules.")
        return tuple(names)


def _changing_compartment(name: str) -> ModelError:
    return ModelError(
        f"The size of {name!r} varies in time, and changing compartments are not supported. "
        "Keep the size constant, and write dilution as a reaction."
    )
