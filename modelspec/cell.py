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

    Args:
        name: The model's name, as results and generated modules show it.
        description: One line on what the model is.
        time_unit: A label for the time, such as "min".

    Attributes:
        time: The symbol for the time, for rates that depend on it.

    Examples:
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
        self._notes: list[str] = []

    def species(
        self, name: str, initial: Value | None = None, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """Declare a species of which each cell has its own amount.

        Args:
            name: Any text that the cell does not use yet.
            initial: The value at time 0: a number, or an expression in parameters and other initial
                values. Leave it out for the member that makes up a pool's total.
            unit: A label for tables and plots. It is neither converted nor checked.
            description: A few words on what it is.

        Returns:
            The species' symbol.

        Raises:
            ModelError: The name is taken, or `initial` is not a number or an expression.
        """
        start = None if initial is None else as_expression(initial, f"The start of {name!r}")
        declared = self._declare(name, "species")
        self._species.append(Species(name, start, unit, description))
        return declared

    def shared(
        self, name: str, initial: Value, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """Declare a species of the medium, of which all cells share one copy.

        Its rate of change is the weighted mean, over the cells, of what the reactions do to it.

        Args:
            name: Any text that the cell does not use yet.
            initial: The value at time 0.
            unit: A label for tables and plots. It is neither converted nor checked.
            description: A few words on what it is.

        Returns:
            The species' symbol.

        Raises:
            ModelError: The name is taken, or `initial` is not a number or an expression.
        """
        start = as_expression(initial, f"The start of {name!r}")
        declared = self._declare(name, "species")
        self._species.append(Species(name, start, unit, description, shared=True))
        return declared

    def parameter(
        self, name: str, value: Value, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """Declare a constant.

        Args:
            name: Any text that the cell does not use yet.
            value: A number, or an expression in other parameters and initial values. An expression
                follows them when they are set or varied.
            unit: A label for tables and plots. It is neither converted nor checked.
            description: A few words on what it is.

        Returns:
            The parameter's symbol.

        Raises:
            ModelError: The name is taken, or `value` is not a number or an expression.
        """
        expression = as_expression(value, f"The value of {name!r}")
        declared = self._declare(name, "parameter")
        self._parameters.append(Parameter(name, expression, unit, description))
        return declared

    def rule(
        self, name: str, expression: Value, unit: str = "", description: str = ""
    ) -> sympy.Symbol:
        """Name an expression, to use it in rate laws or to report it.

        Args:
            name: Any text that the cell does not use yet.
            expression: What is evaluated in each cell at each time.
            unit: A label for tables and plots. It is neither converted nor checked.
            description: A few words on what it is.

        Returns:
            The rule's symbol.

        Raises:
            ModelError: The name is taken, or `expression` is not a number or an expression.
        """
        body = as_expression(expression, f"Rule {name!r}")
        declared = self._declare(name, "rule")
        self._rules.append(Rule(name, body, unit, description))
        return declared

    def mean(self, expression: Value, name: str | None = None) -> sympy.Symbol:
        """Declare the weighted mean of an expression over the population.

        Args:
            expression: What to average over the cells. It may hold other means.
            name: The mean's name. The default is `mean(EXPRESSION)`, and asking for that again
                gives the same symbol.

        Returns:
            The mean's symbol, which has the same value in every cell.

        Raises:
            ModelError: The name is taken, or `expression` is not a number or an expression.
        """
        body = as_expression(expression, "A mean field")
        if name is None:
            name = f"mean({body})"
            if MeanField(name, body) in self._fields:
                return symbol(name)
        declared = self._declare(name, "mean field")
        self._fields.append(MeanField(name, body))
        return declared

    def reaction(self, name: str, reactants: Value, products: Value, rate: Value) -> sympy.Symbol:
        """Declare the reaction `reactants -> products`.

        Args:
            name: Any text that the cell does not use yet.
            reactants: A sum of species such as `S1 + 2 * A3`, or 0 for nothing. Coefficients may
                hold parameters.
            products: A sum of the same form.
            rate: The whole rate law. No mass-action factor is added.

        Returns:
            The symbol of the reaction's rate.

        Raises:
            ModelError: The name is taken, a side is not a sum of declared species, or `rate` is not
                a number or an expression.
        """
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
        """Declare a net rate of change, for a variable that no reaction network describes.

        Args:
            species: The variable's symbol.
            rate: Its derivative in time. This adds to what any reactions do to it.

        Returns:
            The symbol of the rate, which is named `rate(SPECIES)`.

        Raises:
            ModelError: `species` is not a declared species, or has such a rate already.
        """
        return self.reaction(f"rate({species})", 0, species, rate)

    def exchange(self, species: sympy.Symbol, rate: Value) -> sympy.Symbol:
        """Pull a species to its population mean, by adding `rate * (mean - species)`.

        Args:
            species: The species' symbol.
            rate: The rate constant of the exchange.

        Returns:
            The symbol of the flux, which is named `exchange(SPECIES)`.

        Raises:
            ModelError: `species` is not a declared species, or is exchanged already.
        """
        role = f"The exchange of {str(species)!r}"
        own = as_expression(species, role)
        changes = tuple(self._terms(own, role).items())
        law = as_expression(rate, role) * (self.mean(own) - own)
        declared = self._declare(f"exchange({own})", "reaction")
        self._reactions.append(Reaction(declared.name, changes, law, products=own, exchange=True))
        return declared

    def pool(self, members: sympy.Expr, total: Value | None = None) -> None:
        """Declare that a sum of species is conserved, which `build` verifies.

        Args:
            members: The sum, such as `A2 + A3`.
            total: Its value. If this is given, the one member that has no initial value is computed
                from the others, and is not integrated.

        Raises:
            ModelError: `members` is not a sum of declared species, or there is a total and not
                exactly one member lacks an initial value.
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

        The arguments are checked by `build`.

        Args:
            target: A symbol or a name, or a tuple of them for values that vary together. A
                pattern such as "k*" lets each parameter that matches vary independently.
            distribution: A `Distribution`, its text such as "normal(2.3, 0.01)", or a frozen
                distribution of `scipy.stats`. The text "cv(0.1)" is the lognormal one with the
                declared value as its mean, and that coefficient of variation. A tuple of targets
                takes a `CorrelatedNormal`.
        """
        key = tuple(map(str, target)) if isinstance(target, tuple) else str(target)
        if key in self._varied:
            self._notes.append(
                f"{key!r} is varied twice, and only the later distribution counts. "
                "Remove one call of cell.vary()."
            )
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
        """Check the declarations, and freeze them as a model.

        Args:
            cells: The number of cells that analyses use by default. None leaves it to efuq.
            order: The default degree of the coarse methods' polynomials.
            marker: The species at whose peak, in the population mean, a cycle starts.
            report: The names that results hold by default. None stands for every species.
            published: A source's multipliers, for `efuq.validate` to compare with.

        Returns:
            The model, which every analysis takes.

        Raises:
            ModelError: The declarations do not fit together, as when a reaction breaks a pool.
            InputError: Something that was given to `vary` cannot be varied in that way.
        """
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
            assumptions=tuple(self._notes),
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
