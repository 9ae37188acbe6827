"""MathML as plain trees, whose depth and size are known before any algebra is done."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import libsbml

from modelspec.errors import ModelError, suggest
from modelspec.sbml import limits
from modelspec.sbml.stand_ins import means_rate_of

_AVOGADRO = 6.02214179e23  # The value that SBML Level 3 fixes.
_CONSTANTS = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: _AVOGADRO,
}
_KINDS = {
    **{
        getattr(libsbml, name): name.split("_", 2)[2].lower()
        for name in dir(libsbml)
        if name.startswith(("AST_FUNCTION_", "AST_LOGICAL_", "AST_RELATIONAL_"))
    },
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
    libsbml.AST_NAME: "name",
    libsbml.AST_NAME_TIME: "time",
    libsbml.AST_FUNCTION: "call",
}


@dataclass(frozen=True)
class Tree:
    """A number, a name, the time, a call or an operator. Depth and size count calls in full."""

    kind: str
    children: tuple[Tree, ...] = ()
    name: str = ""
    value: float = 0.0
    depth: int = 1
    size: int = 1


@dataclass(frozen=True)
class Function:
    """A function definition."""

    arguments: tuple[str, ...]
    body: Tree


class TreeReader:
    """Reads the expressions of one model. `functions` gathers the definitions that they call."""

    def __init__(self, definitions: Mapping[str, libsbml.FunctionDefinition]) -> None:
        self.functions: dict[str, Function] = {}
        self._definitions = definitions
        self._calling: list[str] = []
        self._role = ""
        self._total = 0

    def read(self, node: libsbml.ASTNode, role: str) -> Tree:
        """The tree of an expression that is within the limits."""
        self._role = role
        tree = self._tree(node, 1)
        self._total += tree.size
        if self._total > limits.MODEL_SIZE:
            raise ModelError(
                f"Its expressions have more than {limits.MODEL_SIZE} parts in all, the limit on "
                "model size. Reduce the model."
            )
        return tree

    def _tree(self, node: libsbml.ASTNode, level: int) -> Tree:
        limits.require_expression(self._role, level, 0)
        if node.isNumber() or node.getType() in _CONSTANTS:
            return Tree("number", value=_number(node))
        kind, name = _KINDS.get(node.getType(), "unknown"), node.getName() or ""
        if kind == "call" and name in self._definitions and name not in self.functions:
            kind = "rate_of" if means_rate_of(self._definitions[name], self._role) else kind
        if kind == "delay":
            raise ModelError(
                f"{self._role} has a delay, and delays are not supported. "
                "Replace it by a chain of intermediate species."
            )
        if kind == "unknown":
            distrib = libsbml.AST_DISTRIB_FUNCTION_NORMAL <= node.getType() < libsbml.AST_UNKNOWN
            origin = "the SBML package 'distrib' or another" if distrib else "no part of core SBML"
            raise ModelError(
                f"{self._role} uses {name!r}, from {origin}, which is not supported. "
                "To draw a value for each cell, give it a number and use --vary."
            )
        if kind in ("plus", "minus", "times"):
            kind, operands = _chain(node, kind)
        else:
            operands = [(each, False) for each in _children(node)]
        children = []
        for operand, negated in operands:
            tree = self._tree(operand, level + 1)
            children.append(
                Tree("minus", (tree,), depth=tree.depth, size=tree.size) if negated else tree
            )
        own = self._function(name, len(children), level).body if kind == "call" else Tree(kind)
        depth = own.depth + (kind == "call") + max((each.depth for each in children), default=0)
        size = own.size + sum(each.size for each in children)
        limits.require_expression(self._role, depth, size)
        return Tree(kind, tuple(children), name, depth=depth, size=size)

    def _function(self, name: str, count: int, level: int) -> Function:
        if name in self._calling:
            raise ModelError(f"Function {name!r} calls itself. SBML forbids that; write it out.")
        if name not in self.functions:
            definition = self._definitions.get(name)
            if definition is None or definition.getBody() is None:
                others = [each for each in self._definitions if each != name]
                raise ModelError(
                    f"{self._role} calls {name!r}, which has no definition. {suggest(name, others)}"
                )
            self._calling.append(name)
            places = range(definition.getNumArguments())
            arguments = tuple(definition.getArgument(each).getName() for each in places)
            for twice in (each for each in arguments if arguments.count(each) > 1):
                raise ModelError(f"Function {name!r} has two arguments {twice!r}. Rename one.")
            self.functions[name] = Function(arguments, self._tree(definition.getBody(), level + 1))
            self._calling.pop()
        function = self.functions[name]
        if count != len(function.arguments):
            raise ModelError(
                f"{self._role} gives {count} arguments to {name!r}, which takes "
                f"{len(function.arguments)}. Correct the call."
            )
        return function


def _children(node: libsbml.ASTNode) -> list[libsbml.ASTNode]:
    return [node.getChild(index) for index in range(node.getNumChildren())]


def _chain(node: libsbml.ASTNode, kind: str) -> tuple[str, list[tuple[libsbml.ASTNode, bool]]]:
    """The operands of a sum or product, however it is bracketed, and which are subtracted."""
    joined = "times" if kind == "times" else "plus"
    operands, pending = [], [(node, False)]
    while pending:
        each, negated = pending.pop()
        inner, children = _KINDS.get(each.getType()), _children(each)
        if inner == joined:
            pending += [(child, negated) for child in reversed(children)]
        elif inner == "minus" and joined == "plus":
            if len(children) not in (1, 2):
                raise ModelError("A <minus/> takes one or two arguments. Correct the MathML.")
            pending += [(children[-1], not negated), *((one, negated) for one in children[:-1])]
        else:
            operands.append((each, negated))
    return joined, operands


def _number(node: libsbml.ASTNode) -> float:
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
        # libSBML multiplies by a power of ten, which can miss the nearest double.
        digits, _, exponent = repr(node.getMantissa()).partition("e")
        return float(f"{digits}e{int(exponent or 0) + node.getExponent()}")
    return _CONSTANTS[node.getType()] if node.getType() in _CONSTANTS else float(node.getValue())
