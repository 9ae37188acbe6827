"""Correlated values, written as functions of independent germs that become parameters."""

from __future__ import annotations

from dataclasses import replace

import sympy

from modelspec.distributions.base import Normal
from modelspec.distributions.correlated import CorrelatedNormal
from modelspec.errors import InputError
from modelspec.model import Model, Parameter
from modelspec.symbols import names_in, symbol


def with_correlated(model: Model, names: object, joint: CorrelatedNormal) -> Model:
    """A copy in which each of `names` follows the new varied parameters `germ(NAME)`."""
    if not isinstance(names, tuple) or len(set(names)) != len(names) or len(names) != len(joint.sd):
        raise InputError(
            f"This CorrelatedNormal needs a tuple of {len(joint.sd)} different names, such as "
            f"('a', 'b'), not {names!r}."
        )
    # This checks each name, and then ends what it followed before.
    model = model.with_variation(dict.fromkeys(names, Normal(0, 1)))
    model = model.with_values(dict(zip(names, joint.mean, strict=True)))
    germs = [f"germ({name})" for name in names]
    while not model.units.keys().isdisjoint(germs):
        germs = [f"{each}_" for each in germs]
    values = {
        name: sympy.Add(mean, *(w * symbol(germ) for w, germ in zip(row, germs, strict=True) if w))
        for name, mean, row in zip(names, joint.mean, joint.factor.tolist(), strict=True)
    }
    return replace(
        model,
        species=tuple(replace(x, initial=values.get(x.name, x.initial)) for x in model.species),
        parameters=(
            *(replace(x, value=values.get(x.name, x.value)) for x in model.parameters),
            *(Parameter(germ, sympy.Float(0.0), added=True) for germ in germs),
        ),
        varied=(*model.varied, *((germ, Normal(0, 1)) for germ in germs)),
        joint_germs=(*model.joint_germs, *germs),
    )


def correlated_inputs(model: Model) -> dict[str, sympy.Expr]:
    """The inputs that still follow the germs of a joint distribution."""
    varied, germs = dict(model.varied), set(model.joint_germs)
    inputs = model.inputs.items() if germs else ()
    return {name: value for name, value in inputs if name not in varied and names_in(value) & germs}


def without_idle_germs(model: Model) -> Model:
    """A copy without the germs that nothing follows any more."""
    idle = set(model.joint_germs).difference(*map(names_in, correlated_inputs(model).values()))
    return replace(
        model,
        parameters=tuple(each for each in model.parameters if each.name not in idle),
        varied=tuple(pair for pair in model.varied if pair[0] not in idle),
        joint_germs=tuple(each for each in model.joint_germs if each not in idle),
    )
