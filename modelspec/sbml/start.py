"""The values that rules and reaction rates have at time 0, for initial assignments."""

from collections.abc import Collection, Sequence

import sympy

from modelspec.model import Parameter, Reaction, Rule
from modelspec.ordering import dependency_order
from modelspec.symbols import TIME, names_in, start_name, symbol


class Start:
    """Gives each such value a parameter, `initial(NAME)`, that follows what is set or varied."""

    def __init__(
        self, rules: Sequence[Rule], reactions: Sequence[Reaction], states: Collection[str]
    ) -> None:
        self.formulas = {each.name: each.expression for each in rules}
        self.formulas |= {each.name: each.rate for each in reactions}
        self._needed: dict[str, sympy.Expr] = {}
        self._changing = set(states)
        for name in dependency_order(self.formulas):
            if self.changes(self.formulas[name]):
                self._changing.add(name)

    def changes(self, expression: sympy.Expr) -> bool:
        """Whether the expression depends on the time or on a state, however indirectly."""
        return bool(expression.has(TIME) or names_in(expression) & self._changing)

    def of(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression at time 0. It is only renamed, so sympy has nothing to simplify."""
        names = sorted(name for name in names_in(expression) if name in self.formulas)
        renamed = {symbol(name): self._need(name, self.formulas[name]) for name in names}
        if expression.has(TIME):
            renamed[TIME] = self._need("<time>", sympy.S.Zero)
        return expression.xreplace(renamed)

    def parameters(self) -> list[Parameter]:
        """The parameters that `of` has used so far, and those that they use."""
        found: dict[str, Parameter] = {}
        while pending := [name for name in self._needed if name not in found]:
            for name in pending:
                found[name] = Parameter(name, self.of(self._needed[name]), added=True)
        return list(found.values())

    def _need(self, name: str, formula: sympy.Expr) -> sympy.Symbol:
        self._needed[start_name(name)] = formula
        return symbol(start_name(name))
