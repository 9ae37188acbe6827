"""The functions of time and parameters through which time enters a model's rates."""

from __future__ import annotations

from collections.abc import Iterable

import sympy
from sympy.core.relational import Relational

from modelspec.equations import Equations
from modelspec.symbols import TIME

TURNS = {
    **dict.fromkeys((sympy.sin, sympy.cos, sympy.sec, sympy.csc), 2 * sympy.pi),
    **dict.fromkeys((sympy.tan, sympy.cot), sympy.pi),
}
"""The period of each trigonometric function."""


def inputs_of(equations: Equations) -> tuple[sympy.Expr, ...]:
    """Where all of these repeat, or are constant, so are the rates, in every state.

    Each is zero while a factor or a condition keeps it from acting.
    """
    rates = equations.species_rates + equations.shared_terms
    return tuple(_Extractor(equations).within_all(rates))


class _Extractor:
    def __init__(self, equations: Equations) -> None:
        self._known = {TIME, *equations.parameters}
        self._written: dict[sympy.Symbol, sympy.Expr] = {}
        self._bodies: dict[sympy.Basic, sympy.Expr] = {}
        self._found: dict[sympy.Basic, list[sympy.Expr]] = {}
        fields = zip(equations.fields, equations.field_terms, strict=True)
        for name, body in equations.definitions:
            expression = body.xreplace(self._written)
            (self._written if self._is_known(expression) else self._bodies)[name] = expression
        self._bodies |= {name: body.xreplace(self._written) for name, body in fields}

    def within_all(self, nodes: Iterable[sympy.Basic]) -> list[sympy.Expr]:
        found = (each for node in nodes for each in self._within(node.xreplace(self._written)))
        return list(dict.fromkeys(found))

    def _is_known(self, node: sympy.Basic) -> bool:
        return bool(node.free_symbols <= self._known)

    def _within(self, node: sympy.Basic) -> list[sympy.Expr]:
        if node not in self._found:
            self._found[node] = [each for each in self._search(node) if each.has(TIME)]
        return self._found[node]

    def _search(self, node: sympy.Basic) -> list[sympy.Expr]:
        if self._is_known(node):
            return [node if isinstance(node, sympy.Expr) else _while(node, sympy.S.One)]
        if node in self._bodies:
            return self._within(self._bodies[node])
        if isinstance(node, sympy.Add | sympy.Mul):
            known, others = self._parted(node)
            inner = self.within_all(others)
            if isinstance(node, sympy.Add):
                return [known, *inner]
            if not inner and not known.has(TIME):
                return []
            gate = sympy.Mul(*map(self._constant_factor, others))
            return [gate * known, *(gate * known * each for each in inner)]
        if isinstance(node, sympy.Piecewise):
            return self._in_branches(node)
        if type(node) in TURNS and isinstance(node.args[0], sympy.Add):
            # As in sin(t - phase), where the phase is a state.
            known, others = self._parted(node.args[0])
            angle = known * 2 * sympy.pi / TURNS[type(node)]
            return [sympy.sin(angle), sympy.cos(angle), *self.within_all(others)]
        return self.within_all(
            (node.lhs - node.rhs,) if isinstance(node, Relational) else node.args
        )

    def _parted(self, node: sympy.Expr) -> tuple[sympy.Expr, list[sympy.Expr]]:
        """The part of a sum or product that holds no state, and the other terms or factors."""
        known = node.func(*filter(self._is_known, node.args))
        return known, [each for each in node.args if not self._is_known(each)]

    def _constant_factor(self, node: sympy.Expr) -> sympy.Expr:
        if node in self._bodies:
            return self._constant_factor(self._bodies[node])
        if self._is_known(node):
            return sympy.S.One if node.has(TIME) else node
        return sympy.Mul(*map(self._constant_factor, node.args)) if node.is_Mul else sympy.S.One

    def _in_branches(self, node: sympy.Piecewise) -> list[sympy.Expr]:
        found, open_ = [], sympy.true
        for value, condition in node.args:
            found += [_while(open_, each) for each in self._within(condition)]
            known = self._is_known(condition)
            taken = open_ & condition if known else open_
            found += [_while(taken, each) for each in self._within(value)]
            open_ = open_ & ~condition if known else open_
        return found


def _while(condition: sympy.Basic, value: sympy.Expr) -> sympy.Expr:
    if condition in (sympy.true, sympy.false):
        return value if condition else sympy.S.Zero
    return sympy.Piecewise((value, condition), (0, True), evaluate=False)
