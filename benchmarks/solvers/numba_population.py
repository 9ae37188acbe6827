"""Any model's population as the Numba loop that a careful modeller would write for it."""

import math
from collections.abc import Callable, Mapping

import numba
import numpy as np
import sympy

from benchmarks.case import Array
from modelspec.equations import Equations
from modelspec.symbols import TIME


def _statements(equations: Equations, names: Mapping, results: tuple) -> tuple[list, list[str]]:
    """With the rules put in and the constants folded, and then shared again by sympy."""
    known = dict(names)
    for name, body in equations.definitions:
        known[name] = body.xreplace(known)
    parts, values = sympy.cse([sympy.sympify(each.xreplace(known)) for each in results])
    lines = [f"        {name} = {sympy.pycode(body)}" for name, body in parts]
    return lines, [sympy.pycode(each) for each in values]


def numba_rates(
    equations: Equations, values: Mapping[str, float | Array], cells: int
) -> Callable[[float, Array], Array]:
    """For cells of equal weight, coupled by mean fields of the species alone."""
    if equations.shared or equations.field_depth > 1:
        raise ValueError("Only mean fields of the species are written out.")
    varied = [each for each in equations.parameters if np.ndim(values[each.name])]
    names = {TIME: sympy.Symbol("t")}
    for each in set(equations.parameters).difference(varied):
        value = float(values[each.name])
        names[each] = sympy.Integer(int(value)) if value.is_integer() else sympy.Float(value)
    loads = []
    for array, symbols in (("y", equations.species), ("p", varied)):
        names |= {each: sympy.Symbol(f"{array}_{k}") for k, each in enumerate(symbols)}
        loads += [f"        {array}_{k} = {array}[{k * cells} + i]" for k in range(len(symbols))]
    names |= {each: sympy.Symbol(f"mean_{k}") for k, each in enumerate(equations.fields)}

    lines = ["def rates(t, y, p):", "    out = np.empty_like(y)"]
    for k, term in enumerate(equations.field_terms):
        parts, (value,) = _statements(equations, names, (term,))
        lines += [f"    mean_{k} = 0.0", f"    for i in range({cells}):", *loads, *parts]
        lines += [f"        mean_{k} += {value}", f"    mean_{k} /= {cells}"]
    parts, rates = _statements(equations, names, equations.species_rates)
    lines += [f"    for i in range({cells}):", *loads, *parts]
    lines += [f"        out[{k * cells} + i] = {each}" for k, each in enumerate(rates)]
    scope = {"np": np, "math": math}
    exec("\n".join([*lines, "    return out"]), scope)
    compiled = numba.njit(scope["rates"], fastmath=True, error_model="numpy")
    own = np.concatenate([np.empty(0), *(values[each.name] for each in varied)])
    return lambda t, y: compiled(t, y, own)
