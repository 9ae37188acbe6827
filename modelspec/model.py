"""Frozen descriptions of one cell and of how the cells of a population differ."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import sympy

from modelspec.distributions.base import Distribution
from modelspec.distributions.correlated import CorrelatedNormal
from modelspec.distributions.parsing import as_distribution
from modelspec.distributions.relative import RelativeSpread
from modelspec.errors import InputError, suggest
from modelspec.symbols import TIME


@dataclass(frozen=True)
class Species:
    """A state variable: one in each cell, or one in the medium if `shared`.

    `initial` is an expression in parameters and other species' initial values. It is None for the
    member of a pool that makes up the total.
    """

    name: str
    initial: sympy.Expr | None
    unit: str = ""
    description: str = ""
    shared: bool = False


@dataclass(frozen=True)
class Parameter:
    """A constant. Its value may follow other parameters and initial values.

    An `added` one is efuq's and not the modeller's, so no pattern matches it.
    """

    name: str
    value: sympy.Expr
    unit: str = ""
    description: str = ""
    added: bool = False


@dataclass(frozen=True)
class Rule:
    """A name for an expression, evaluated in each cell at each time.

    A `hidden` rule is there to be reported, and descriptions leave it out.
    """

    name: str
    expression: sympy.Expr
    unit: str = ""
    description: str = ""
    hidden: bool = False


@dataclass(frozen=True)
class MeanField:
    """The weighted mean of an expression over the cells."""

    name: str
    expression: sympy.Expr


@dataclass(frozen=True)
class Reaction:
    """A rate law, and the net change of each species per unit of that rate.

    `exchange` marks a flux between cells whose population mean is zero.
    """

    name: str
    changes: tuple[tuple[str, sympy.Expr], ...]
    rate: sympy.Expr
    reactants: sympy.Expr = sympy.S.Zero
    products: sympy.Expr = sympy.S.Zero
    exchange: bool = False


@dataclass(frozen=True)
class Pool:
    """A weighted sum of species that no reaction changes.

    With a `total`, the member named `remainder` is computed from the others and not integrated.
    """

    members: tuple[tuple[str, sympy.Expr], ...]
    total: sympy.Expr | None = None
    remainder: str | None = None


@dataclass(frozen=True)
class Published:
    """Floquet multipliers that a source prints for the model as declared.

    Attributes:
        source: The citation that is shown beside them.
        coarse_multipliers: Those of the coarse cycle. `efuq.validate` checks the equation-free
            multipliers against them.
        full_multipliers: Those of the whole population's cycle.
    """

    source: str
    coarse_multipliers: tuple[complex, ...]
    full_multipliers: tuple[complex, ...] = ()


@dataclass(frozen=True)
class Model:
    """One cell's network and its variation over a population.

    Make one with `Cell.build` or `load_model`, and hand it to an analysis. Its attributes are not
    part of the public interface, and may change.

    Attributes:
        name: The model's name.
        species: The state variables, shared ones included.
        parameters: The constants.
        reactions: The rate laws, with their net changes.
        rules: The named expressions.
        fields: The means over the population.
        pools: The declared conserved sums.
        varied: Each name that differs between cells, with its distribution.
        description: One line on what the model is.
        time_unit: A label for the time.
        cells: The default number of cells of an analysis.
        order: The default degree of its polynomials.
        marker: The species at whose peak, in the population mean, a cycle starts.
        reported: The default outputs. None stands for every species.
        published: A source's multipliers for the model as declared.
        assumptions: What an importer filled in where the file was silent, and what a pattern
            left out.
        joint_germs: The varied names that correlated inputs follow.
        compartments: The parameters that are sizes of compartments.
        averaged: The rules and reaction rates that have been made mean fields.
    """

    name: str
    species: tuple[Species, ...]
    parameters: tuple[Parameter, ...] = ()
    reactions: tuple[Reaction, ...] = ()
    rules: tuple[Rule, ...] = ()
    fields: tuple[MeanField, ...] = ()
    pools: tuple[Pool, ...] = ()
    varied: tuple[tuple[str, Distribution], ...] = ()
    description: str = ""
    time_unit: str = ""
    cells: int | None = None
    order: int = 3
    marker: str | None = None
    reported: tuple[str, ...] | None = None
    published: Published | None = None
    assumptions: tuple[str, ...] = ()
    joint_germs: tuple[str, ...] = ()  # Those of `varied` that correlated inputs follow.
    compartments: tuple[str, ...] = ()  # The parameters that are sizes.
    averaged: tuple[str, ...] = ()

    @property
    def inputs(self) -> dict[str, sympy.Expr]:
        """What can be set or varied: each parameter's value and each initial value, by name."""
        initial = {each.name: each.initial for each in self.species if each.initial is not None}
        return {each.name: each.value for each in self.parameters} | initial

    @property
    def quantities(self) -> tuple[Species | Parameter | Rule, ...]:
        """Everything that has a unit and a description."""
        return (*self.species, *self.parameters, *self.rules)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each species, parameter and rule; empty where none was declared."""
        return {each.name: each.unit for each in self.quantities}

    def with_values(self, values: Mapping[str, float]) -> Model:
        """A copy in which these parameters and initial values are the same in every cell."""
        if not values:
            return self._tidied()
        numbers: dict[str, sympy.Expr] = {}
        for name, value in values.items():
            self.require_input(name, "set")
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"Cannot set {name!r} to {value!r}. Give a finite number.")
            numbers[name] = sympy.Float(float(value))
        return replace(
            self,
            species=tuple(
                replace(each, initial=numbers.get(each.name, each.initial)) for each in self.species
            ),
            parameters=tuple(
                replace(each, value=numbers.get(each.name, each.value)) for each in self.parameters
            ),
            varied=tuple(pair for pair in self.varied if pair[0] not in numbers),
        )._tidied()

    def later_by(self, time: float) -> Model:
        """A copy whose rates and rules are at time 0 what these are at `time`."""
        shift = {TIME: TIME + sympy.Float(time, 17)}
        return replace(
            self,
            reactions=tuple(
                replace(
                    each,
                    rate=each.rate.xreplace(shift),
                    changes=tuple((name, by.xreplace(shift)) for name, by in each.changes),
                )
                for each in self.reactions
            ),
            rules=tuple(replace(x, expression=x.expression.xreplace(shift)) for x in self.rules),
            fields=tuple(replace(x, expression=x.expression.xreplace(shift)) for x in self.fields),
        )

    def with_variation(
        self, distributions: Mapping[Any, object], fixed: Collection[str] = ()
    ) -> Model:
        """A copy in which these parameters and initial values differ between cells.

        A name takes a distribution, its text or a frozen one of scipy.stats. A tuple of names takes
        a `CorrelatedNormal`. A pattern stands for the parameters that match, but for `fixed` ones.
        """
        from modelspec.mean_fields import require_even_starts
        from modelspec.patterns import expand_patterns
        from modelspec.values import input_values

        distributions, notes = expand_patterns(self, distributions, fixed)
        model = replace(self, assumptions=(*self.assumptions, *notes))
        shared, seen = {each.name for each in self.species if each.shared}, set()
        values: Mapping[str, Any] = {}
        for key, given in distributions.items():
            for name in dict.fromkeys(key) if isinstance(key, tuple) else (key,):
                if name in seen:
                    raise InputError(f"{name!r} is varied twice. Keep one of the two.")
                seen.add(name)
            if isinstance(given, CorrelatedNormal):
                from modelspec.variation import with_correlated

                model = with_correlated(model, key, given)
                continue
            if not isinstance(key, str):
                raise InputError(f"Cannot vary {key!r}. Give one name, or a CorrelatedNormal.")
            self.require_input(key, "vary")
            if key in shared:
                raise InputError(
                    f"Cannot vary {key!r}: all cells share its one copy. Set it instead."
                )
            law = as_distribution(key, given)
            if isinstance(law, RelativeSpread):
                values = values or input_values(self)
                law = law.about(key, float(values[key]))
            model = replace(model, varied=tuple((dict(model.varied) | {key: law}).items()))
        if model.averaged:
            require_even_starts(model)
        return model._tidied()

    def _tidied(self) -> Model:
        from modelspec.variation import without_idle_germs

        return without_idle_germs(self) if self.joint_germs else self

    def require_input(self, name: str, action: str) -> None:
        """Raise `InputError` unless `name` is a parameter or has an initial value of its own."""
        if name in self.inputs:
            return
        if any(pool.remainder == name for pool in self.pools):
            raise InputError(
                f"Cannot {action} {name!r}: it is what remains of its pool's total. "
                f"{action.capitalize()} the total or another member instead."
            )
        raise InputError(
            f"Cannot {action} {name!r}: model {self.name!r} has no such parameter or initial "
            f"value. {suggest(name, self.inputs)}"
        )
