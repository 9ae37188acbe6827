"""Order named expressions so that each comes after those it uses."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

import sympy

from modelspec.errors import ModelError
from modelspec.symbols import names_in


def dependency_order(expressions: Mapping[str, sympy.Expr]) -> list[str]:
    """The names in an order of evaluation that is the same in every process."""
    graph = TopologicalSorter[str]()
    for name in expressions:
        graph.add(name)
    for name, expression in expressions.items():
        graph.add(name, *sorted(names_in(expression).intersection(expressions)))
    try:
        return list(graph.static_order())
    except CycleError as error:
        loop = " -> ".join(map(repr, error.args[1]))
        raise ModelError(
            f"These definitions depend on each other in a circle: {loop}. "
            "Give one of them a value of its own."
        ) from None
