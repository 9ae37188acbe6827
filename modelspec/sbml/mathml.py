"""Turn a model's MathML into sympy expressions. No text is ever parsed or evaluated."""

from collections.abc import Callable, Mapping

import libsbml
import sympy

from modelspec.errors import ModelError, suggest
from modelspec.sbml.algebra import Algebra, number
from modelspec.sbml.trees import Tree, TreeReader
from modelspec.symbols import TIME, symbol

Scope = Mapping[str, sympy.Basic]


class Translator:
    """`rate_of` answers rateOf. `parts` gathers the expressions that were given names."""

    def __init__(self, model: libsbml.Model, rate_of: Callable[[sympy.Expr], sympy.Expr]) -> None:
        self.parts: dict[sympy.Expr, sympy.Symbol] = {}
        definitions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self._trees = TreeReader(definitions)
        self._algebra = Algebra(self._set_aside)
        self._rate_of = rate_of

    def translate(self, math: libsbml.ASTNode, scope: Scope, role: str) -> sympy.Expr:
        """The expression, with calls inlined and each identifier replaced as `scope` says."""
        return self._algebra.numeric(self._value(self._trees.read(math, role), scope, role))

    def _value(self, tree: Tree, scope: Scope, role: str) -> sympy.Basic:
        if tree.kind == "number":
            return number(tree.value)
        if tree.kind == "time":
            return TIME
        if tree.kind == "name":
            if tree.name not in scope:
                raise ModelError(
                    f"{role} uses {tree.name!r}, which is not declared there. "
                    f"{suggest(tree.name, scope)}"
                )
            return scope[tree.name]
        values = [self._value(each, scope, role) for each in tree.children]
        if tree.kind == "call":
            function = self._trees.functions[tree.name]
            return self._value(
                function.body, dict(zip(function.arguments, values, strict=True)), role
            )
        if tree.kind == "rate_of" and len(values) == 1:
            return self._rate_of(self._algebra.numeric(values[0]))
        try:
            return self._algebra.apply(tree.kind, values)
        except (TypeError, ValueError) as error:
            raise ModelError(
                f"{role} has a mistaken <{tree.kind}/>: {error}. Correct the expression."
            ) from None

    def _set_aside(self, part: sympy.Expr) -> sympy.Symbol:
        return self.parts.setdefault(part, symbol(f"part({len(self.parts) + 1})"))
