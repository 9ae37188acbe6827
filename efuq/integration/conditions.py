"""The conditions on the state at which a rate jumps, so that a message can name them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy
from sympy.core.relational import Relational

from efuq.core.types import Array
from modelspec.equations import Equations
from modelspec.symbols import TIME
from modelspec.values import evaluate

if TYPE_CHECKING:
    from codegen.runtime.ensemble import Ensemble

_JUMPS = (Relational, sympy.Heaviside, sympy.sign, sympy.floor, sympy.ceiling, sympy.Mod)


@lru_cache(maxsize=16)
def jump_causes(equations: Equations) -> frozenset[str]:
    """The parameters and species that decide where some rate may jump."""
    own = equations
    bodies = dict((*own.definitions, *zip(own.fields, own.field_terms, strict=True)))

    def reached(expressions: list[sympy.Basic]) -> list[sympy.Basic]:
        left = dict(bodies)
        for each in expressions:
            expressions += [left.pop(name) for name in each.free_symbols if name in left]
        return expressions

    used = reached([*own.species_rates, *own.shared_terms])
    jumps = reached([jump for each in used for jump in each.atoms(*_JUMPS, sympy.frac)])
    inputs = {*own.parameters, *own.species, *own.shared}
    return frozenset(name.name for each in jumps for name in each.free_symbols & inputs)


@dataclass(frozen=True, eq=False)
class Conditions:
    """Those of the cells whose parameters have these `values`."""

    equations: Equations
    values: Mapping[str, float | Array]

    def of(self, name: str) -> list[sympy.Basic]:
        """All that the rate of this species depends on."""
        own = self.equations
        rates = zip(own.species + own.shared, own.species_rates + own.shared_terms, strict=True)
        bodies = dict((*own.definitions, *zip(own.fields, own.field_terms, strict=True)))
        moving = {*own.species, *own.shared, *bodies}
        pending = [rate for species, rate in rates if species.name == name]
        found: set[sympy.Basic] = set()
        while pending:
            body = pending.pop()
            found |= {each for each in body.atoms(*_JUMPS) if each.free_symbols & moving}
            pending += [bodies.pop(each) for each in body.free_symbols if each in bodies]
        return sorted(found, key=str)

    def flips(
        self, condition: sympy.Basic, system: Ensemble, sides: tuple[tuple[float, Array], ...]
    ) -> list[int]:
        """The cells in which it differs between two times and states."""
        if isinstance(condition, sympy.Mod):
            condition = sympy.floor(condition.args[0] / condition.args[1])
        first, second = (evaluate(condition, self._values_at(system, *each)) for each in sides)
        return list(map(int, np.flatnonzero(np.broadcast_to(first != second, system.cells))))

    def _values_at(self, system: Ensemble, time: float, state: Array) -> dict[str, float | Array]:
        own = self.equations
        rows = state[: len(own.species) * system.cells].reshape(-1, system.cells)
        given = (*rows, *system.coupling(time, state))
        names = (each.name for each in own.species + own.shared + own.fields)
        values = {**self.values, TIME.name: time, **dict(zip(names, given, strict=True))}
        for name, body in own.definitions:
            values[name.name] = evaluate(body, values)
        return values
