"""Turn lowered expressions into straight-line code that computes nothing twice or needlessly."""

from collections import Counter
from collections.abc import Iterable, Sequence

import sympy

from codegen.symbolic.derivatives import Assignment
from codegen.symbolic.primitives import called
from codegen.symbolic.printing import Identifiers

# Cython recurses once for each term of a sum.
_LONGEST_SUM = 24


def needed(definitions: Sequence[Assignment], results: Iterable[sympy.Expr]) -> list[Assignment]:
    """The definitions on which the results depend."""
    used = set().union(*(each.free_symbols for each in results))
    kept = []
    for name, expression in reversed(definitions):
        if name in used:
            kept.append((name, expression))
            used |= expression.free_symbols
    return kept[::-1]


def share_subexpressions(
    definitions: Sequence[Assignment], results: Sequence[sympy.Expr]
) -> tuple[list[Assignment], list[sympy.Expr]]:
    """The needed definitions, with one more (`u_1`, ...) for each repeated part, and the results.

    Unlike `sympy.cse`, this works among named definitions and takes linear time.
    """
    definitions = needed(definitions, results)
    uses: Counter[sympy.Expr] = Counter()
    pending = [*(expression for _, expression in definitions), *results]
    while pending:
        node = pending.pop()
        uses[node] += 1
        if uses[node] == 1:
            pending.extend(node.args)

    statements: list[Assignment] = []
    named: dict[sympy.Expr, sympy.Expr] = {}
    temporaries: list[sympy.Symbol] = []

    def store(expression: sympy.Expr) -> sympy.Symbol:
        temporaries.append(sympy.Symbol(f"u_{len(temporaries) + 1}"))
        statements.append((temporaries[-1], expression))
        return temporaries[-1]

    def rebuild(node: sympy.Expr) -> sympy.Expr:
        if node in named or not node.args:
            return named.get(node, node)
        parts = [visit(each) for each in node.args]
        while node.is_Add and len(parts) > _LONGEST_SUM:
            parts = [*parts[_LONGEST_SUM:], store(sympy.Add(*parts[:_LONGEST_SUM]))]
        return node.func(*parts)

    def visit(node: sympy.Expr) -> sympy.Expr:
        # A power is a call. On a line of its own, it has no other operand waiting for it.
        stands_alone = uses[node] > 1 or called(node) == "power"
        if node not in named and stands_alone and not node.as_coeff_Mul()[1].is_Atom:
            named[node] = store(rebuild(node))
        return rebuild(node)

    for name, expression in definitions:
        value = rebuild(expression)
        statements.append((name, value))
        if expression.args:
            named.setdefault(expression, name)
    return statements, [visit(each) for each in results]


class Hoister:
    """Moves what depends on parameters alone out of expressions, to be computed once.

    `constants` names each hoisted value; `definitions` computes them.
    """

    def __init__(self, parameters: Iterable[sympy.Symbol], identifiers: Identifiers) -> None:
        self.constants: list[sympy.Symbol] = []
        self.definitions: list[Assignment] = []
        self._fixed = set(parameters)
        self._identifiers = identifiers
        self._hoisted: dict[sympy.Expr, sympy.Symbol] = {}
        self._replaced: dict[sympy.Expr, sympy.Expr] = {}

    def hoist_definitions(self, definitions: Sequence[Assignment]) -> list[Assignment]:
        """The definitions, each reduced to the work that changes during a run."""
        reduced = []
        for name, expression in definitions:
            reduced.append((name, self.hoist(expression)))
            if self._is_fixed(expression) and name not in self._fixed:
                self._fixed.add(name)
                self.definitions.append((name, expression))
        return reduced

    def hoist(self, node: sympy.Expr) -> sympy.Expr:
        """The expression, with constants in place of its costly fixed parts."""
        if node not in self._replaced:
            self._replaced[node] = self._reduce(node)
        return self._replaced[node]

    def _reduce(self, node: sympy.Expr) -> sympy.Expr:
        if not node.args or not node.free_symbols:
            return node
        if self._is_fixed(node):
            return node if _is_cheap(node) else self._constant(node)
        if node.is_Add or node.is_Mul:
            fixed = node.func(*filter(self._is_fixed, node.args))
            changing = (self.hoist(each) for each in node.args if not self._is_fixed(each))
            return node.func(self.hoist(fixed), *changing)
        return node.func(*map(self.hoist, node.args))

    def _is_fixed(self, node: sympy.Expr) -> bool:
        return bool(node.free_symbols <= self._fixed)

    def _constant(self, node: sympy.Expr) -> sympy.Symbol:
        if node not in self._hoisted:
            inputs = " ".join(sorted(each.name[2:] for each in node.free_symbols))
            name = self._identifiers.new("c", f"{'over' if node.is_Pow else 'from'} {inputs}")
            self._hoisted[node] = name
            self.constants.append(name)
            self.definitions.append((name, node))
        return self._hoisted[node]


def _is_cheap(node: sympy.Expr) -> bool:
    """One addition or multiplication costs less than another per-cell array to read."""
    plain = all(each.is_Atom for each in node.args)
    return bool((node.is_Add or node.is_Mul) and len(node.args) == 2 and plain)
