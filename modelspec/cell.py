"""The builder with which a modeller declares a cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import sympy

from modelspec.checks import check_model
from modelspec.errors import ModelError
from modelspec.model import MeanField, Model, Parameter, Pool, Published, Reaction, Rule, Species
from modelspec.symbols import TIME, as_expression, names_in, symbol

Value: TypeAlias = sympy.Expr | float


class Cell:
    """Collects one cell's declarations. Each returns the sympy symbol to use in later ones.

    >>> cell = Cell("decay")
    >>> x, k = cell.species("x", 1.0), cell.parameter("k", 2.0)
    >>> loss = cell.reaction("loss", x, 0, k * x)
    >>> cell.build().reactions[0].changes
    (('x', -1),)
    """

    time = TIME

    def __init__(self, name: str, description: str = "", *, time_unit: str = "") -> None:
        self._name = name
        self._description = description
        self._time_unit = time_unit
        self._kinds: dict[str, str] = {}
        self._species: list[Species] = []
        self._parameters: list[Parameter] = []
        self._reactions: list[Reaction] = []
        self._rules: list[Rule] = []
        self._fields: list[MeanField] = []
        self._pools: list[Pool] = []
        self._varied: dict[str | tuple[str, ...], object] = {}

    def species(
        self, name: str, initial: Value | None = None, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """A species in each cell. Leave out `initial` for the one that makes up a pool's total."""
        start = None if initial is None else as_expression(initial, f"The start of {name!r}")
        declared = self._declare(name, "species")
        self._species.append(Species(name, start, unit, description))
        return declared

    def shared(
        self, name: str, initial: Value, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """A species of the medium. Its rate is the mean over cells of what reactions do to it."""
        start = as_expression(initial, f"The start of {name!r}")
        declared = self._declare(name, "species")
        self._species.append(Species(name, start, unit, description, shared=True))
        return declared

    def parameter(
        self, name: str, value: Value, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """A constant: a number, or an expression that follows other parameters."""
        expression = as_expression(value, f"The value of {name!r}")
        declared = self._declare(name, "parameter")
        self._parameters.append(Parameter(name, expression, unit, description))
        return declared

    def rule(
        self, name: str, expression: Value, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """A name for an expression, to use in rate laws or to report."""
        body = as_expression(expression, f"Rule {name!r}")
        declared = self._declare(name, "rule")
        self._rules.append(Rule(name, body, unit, description))
        return declared

    def mean(self, expression: Value, name: str | None = None) -> sympy.Symbol:
        """The weighted mean of an expression over the population."""
        body = as_expression(expression, "A mean field")
        if name is None:
            name = f"mean({body})"
            if MeanField(name, body) in self._fields:
                return symbol(name)
        declared = self._declare(name, "mean field")
        self._fields.append(MeanField(name, body))
        return declared

    def reaction(self, name: str, reactants: Value, products: Value, rate: Value) -> sympy.Symbol:
        """`reactants -> products`, each a sum such as `S1 + 2 * A3`, or 0 for nothing."""
        left = as_expression(reactants, f"The reactants of {name!r}")
        right = as_expression(products, f"The products of {name!r}")
        changes = self._terms(right, f"The products of {name!r}")
        for member, count in self._terms(left, f"The reactants of {name!r}").items():
            changes[member] = changes.get(member, sympy.S.Zero) - count
        law = as_expression(rate, f"The rate of {name!r}")
        declared = self._declare(name, "reaction")
        net = tuple((member, count) for member, count in changes.items() if not count.is_zero)
        self._reactions.append(Reaction(name, net, law, left, right))
        return declared

    def rate(self, species: sympy.Symbol, rate: Value) -> sympy.Symbol:
        """A net rate of change, for a variable that no reaction network describes."""
        return self.reaction(f"rate({species})", 0, species, rate)

    def exchange(self, species: sympy.Symbol, rate: Value) -> sympy.Symbol:
        """Pull a species to its population mean: adds `rate * (mean - species)`."""
        role = f"The exchange of {str(species)!r}"
        own = as_expression(species, role)
        changes = tuple(self._terms(own, role).items())
        law = as_expression(rate, role) * (self.mean(own) - own)
        declared = self._declare(f"exchange({own})", "reaction")
        self._reactions.append(Reaction(declared.name, changes, law, products=own, exchange=True))
        return declared

    def pool(self, members: sympy.Expr, total: Value | None = None) -> None:
        """Declare that a sum of species is conserved, which `build` verifies.

        With a `total`, the one member that has no initial value is computed from the others.
        """
        role = f"Pool {members}"
        terms = self._terms(as_expression(members, role), role)
        if total is None:
            self._pools.append(Pool(tuple(terms.items())))
            return
        taken = {pool.remainder for pool in self._pools}
        unset = {each.name for each in self._species if each.initial is None} - taken
        open_members = [name for name in terms if name in unset]
        if len(open_members) != 1:
            raise ModelError(
                f"{role} has a total, so exactly one member must be declared without an initial "
                f"value, to make up that total; {len(open_members)} are. Change that, or leave "
                "out the total."
            )
        amount = as_expression(total, f"The total of pool {members}")
        self._pools.append(Pool(tuple(terms.items()), amount, open_members[0]))

    def vary(
        self, target: sympy.Symbol | str | tuple[sympy.Symbol | str, ...], distribution: object
    ) -> None:
        """Let a parameter, or a species' initial value, differ between cells.

        `distribution` may also be text or a frozen one of scipy.stats. A tuple of targets takes a
        `CorrelatedNormal`.
        """
        key = tuple(map(str, target)) if isinstance(target, tuple) else str(target)
        self._varied[key] = distribution

    def build(
        self,
        *,
        cells: int | None = None,
        order: int = 3,
        marker: sympy.Symbol | str | None = None,
        report: Sequence[sympy.Symbol | str] | None = None,
        published: Published | None = None,
    ) -> Model:
        """Check the declarations and freeze them. The arguments are described at `Model`."""
        model = Model(
            name=self._name,
            species=tuple(self._species),
            parameters=tuple(self._parameters),
            reactions=tuple(self._reactions),
            rules=tuple(self._rules),
            fields=tuple(self._fields),
            pools=tuple(self._pools),
            description=self._description,
            time_unit=self._time_unit,
            cells=cells,
            order=order,
            marker=None if marker is None else str(marker),
            reported=None if report is None else tuple(map(str, report)),
            published=published,
        )
        check_model(model)
        return model.with_variation(self._varied)

    def _declare(self, name: str, kind: str) -> sympy.Symbol:
        if not isinstance(name, str) or not name:
            raise ModelError(f"A {kind} is named {name!r}. Give its name as text, such as 'x'.")
        if name in self._kinds:
            raise ModelError(
                f"The name {name!r} is declared twice, as a {self._kinds[name]} and then as a "
                f"{kind}. Rename one of them."
            )
        self._kinds[name] = kind
        return symbol(name)

    def _terms(self, total: sympy.Expr, role: str) -> dict[str, sympy.Expr]:
        """The coefficient of each species in a sum of species, in order of declaration."""
        used = names_in(total)
        members = [each.name for each in self._species if each.name in used]
        terms = {name: _exact(total.diff(symbol(name))) for name in members}
        rest = total.xreplace(dict.fromkeys(map(symbol, members), sympy.S.Zero))
        if not rest.is_zero or _any_uses(terms, members):
            raise ModelError(
                f"{role}: {total} is not a sum of declared species. Write it like 'A + 2*B', or "
                "0 for nothing, and declare each species with cell.species() first."
            )
        return terms


def _any_uses(terms: Mapping[str, sympy.Expr], names: Sequence[str]) -> bool:
    return any(names_in(count).intersection(names) for count in terms.values())


def _exact(count: sympy.Expr) -> sympy.Expr:
    """Decimal coefficients as fractions, so that conservation is decided without round-off."""
    return count.xreplace(
        {number: sympy.Rational(repr(float(number))) for number in count.atoms(sympy.Float)}
    )
