"""A share of a population, driven so that its own medium and mean fields follow the whole's.

Each share keeps a copy of the coupling, fed by its own cells. Those are a fair sample, so the copy
is nearly right by itself. A small polynomial in time, the drive, makes up the difference.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import sympy

from efuq.core.types import Array
from modelspec import Model
from modelspec.coupling import unused_name
from modelspec.model import MeanField, Parameter, Reaction, Rule
from modelspec.symbols import TIME, symbol

TERMS = 8


@dataclass(frozen=True)
class Driven:
    """The `model` with a drive, whose `parameters` are the window's middle and inverse half length,
    then each coupled quantity's coefficients.

    `coupled` are the names under which to read those quantities, the `shared` species first.
    `sizes` are names whose root mean square over the cells is the scale of each.
    """

    model: Model
    parameters: tuple[str, ...]
    coupled: tuple[str, ...]
    sizes: tuple[str, ...]
    shared: int

    @classmethod
    def of(cls, model: Model) -> Driven:
        """Add the drive, at zero, to every shared species' rate and every mean field."""
        shared = [each.name for each in model.species if each.shared]
        count = len(shared) + len(model.fields)
        names = [unused_name(model, f"drive[{index}]") for index in range(2 + count * TERMS)]
        place = (TIME - symbol(names[0])) * symbol(names[1])
        drives = []
        for first in range(2, len(names), TERMS):
            horner = sympy.S.Zero
            for name in reversed(names[first : first + TERMS]):
                horner = horner * place + symbol(name)
            drives.append(horner)
        pushes = [
            Reaction(unused_name(model, f"drive({name})"), ((name, sympy.S.One),), drive)
            for name, drive in zip(shared, drives, strict=False)
        ]
        fields = list(zip(model.fields, drives[len(shared) :], strict=True))
        values = [Rule(unused_name(model, f"value({f.name})"), symbol(f.name)) for f, _ in fields]
        terms = [Rule(unused_name(model, f"term({f.name})"), f.expression) for f, _ in fields]
        driven = replace(
            model,
            parameters=(*model.parameters, *(Parameter(name, sympy.S.Zero) for name in names)),
            reactions=(*model.reactions, *pushes),
            fields=tuple(MeanField(each.name, each.expression + drive) for each, drive in fields),
            rules=(*model.rules, *values, *terms),
        )
        coupled, sizes = ((*shared, *(each.name for each in rules)) for rules in (values, terms))
        return cls(driven, tuple(names), coupled, sizes, len(shared))

    def correction(self, lag: Array, places: Array, half_length: float) -> Array:
        """Coefficients (shares, coupled, TERMS) that would close a `lag` (shares, coupled, places).

        `places` lie in [-1, 1]. A shared species is driven through its rate.
        """
        powers = np.arange(TERMS)
        direct = places[:, None] ** powers
        integrated = half_length * (direct * places[:, None] + (-1.0) ** powers) / (powers + 1)
        fits = [np.linalg.pinv(matrix).T for matrix in (integrated, direct)]
        return np.concatenate(
            [lag[:, : self.shared] @ fits[0], lag[:, self.shared :] @ fits[1]], axis=1
        )
