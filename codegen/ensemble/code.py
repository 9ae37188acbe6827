"""The statements of the per-cell kernels, derived from a model's equations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy

from codegen.ensemble.function import Kernel
from codegen.runtime.abi import KERNELS, KernelSpec
from codegen.symbolic.derivatives import Assignment, Gradient, chain_rule
from codegen.symbolic.primitives import fix_exponents, lower
from codegen.symbolic.printing import COSTLY_CALLS, Code, Identifiers, print_code
from codegen.symbolic.statements import Hoister, needed, share_subexpressions
from modelspec.equations import Equations
from modelspec.symbols import TIME

_MOST_FUSED_SPECIES = 12
_MOST_FUSED_OPERATIONS = 300
_POWER_OPERATIONS = 40
# A fused kernel holds a copy of the cell for each number of slopes in a stage, up to this one.
# The integrator takes a longer stage with the plain kernels.
_STAGE_TERMS = 9
# In a fused kernel, powers go through templates/stage_powers.h.
_FUSED_CALLS = {"power": "next_power(powers, "}


@dataclass(frozen=True)
class EnsembleCode:
    """What a template needs: the kernels, and the description that the runtime reads.

    `cells` are functions of a single cell, each to be inlined into a Runge-Kutta stage.
    """

    kernels: tuple[Kernel, ...]
    cells: tuple[Kernel, ...]
    layout: dict[str, Any]


def ensemble_code(equations: Equations) -> EnsembleCode:
    """Differentiate, hoist constants, share subexpressions and print."""
    cell = _LoweredCell(equations)
    states = [*cell.species, *cell.coupling]
    rates = len(equations.species) + len(equations.shared)
    slopes, by_state = cell.differentiate(states)
    parameter_slopes, by_parameter = cell.differentiate(cell.parameters)
    definitions = [(name, fix_exponents(body, cell.whole)) for name, body in cell.definitions]
    terms = [fix_exponents(each, cell.whole) for each in cell.terms]
    entries, parameter_entries = _entries(by_state), _entries(by_parameter)

    # Only kernels of the time loop get constants: each may be one more array to read per cell.
    hoister = Hoister(cell.parameters, cell.identifiers)
    hoisted = hoister.hoist_definitions(needed([*definitions, *slopes], [*terms, *entries]))
    terms, entries = list(map(hoister.hoist, terms)), list(map(hoister.hoist, entries))

    outputs = [name for name, _ in definitions]
    arrays = {"x": cell.species, "z": cell.coupling, "c": [*cell.parameters, *hoister.constants]}
    all_rows = range(len(terms))
    # How to print each kernel of the table.
    recipes: dict[str, Callable[[KernelSpec], Kernel]] = {
        "constants": partial(
            _kernel, {"c": cell.parameters}, hoister.definitions, hoister.constants, None
        ),
        "rates": partial(_kernel, arrays, hoisted, terms[:rates], cell.labels[:rates]),
        "fields": partial(_kernel, arrays, hoisted, terms[rates:], cell.labels[rates:]),
        "jacobian": partial(_kernel, arrays, hoisted, entries, _labels(cell.labels, by_state)),
        "parameter_jacobian": partial(
            _kernel,
            arrays,
            [*definitions, *parameter_slopes],
            parameter_entries,
            _labels(cell.labels, by_parameter),
        ),
        "outputs": partial(_kernel, arrays, definitions, outputs, None),
        "tangent_rates": partial(_product, cell, by_state, all_rows[:rates]),
        "tangent_fields": partial(_product, cell, by_state, all_rows[rates:]),
        "stages": partial(_kernel, arrays, hoisted, terms, cell.labels),
        "tangent_stages": partial(_product, cell, by_state, all_rows),
    }
    printed = [recipes[spec.name](spec) for spec in KERNELS]
    kernels = tuple(each for each in printed if not each.spec.fused)
    fused = tuple(
        each for each in printed if each.spec.fused and _is_worth_fusing(each, len(cell.species))
    )
    layout = {
        **{
            role: tuple(each.name for each in getattr(equations, role))
            for role in ("species", "shared", "fields", "parameters")
        },
        "outputs": tuple(name.name for name, _ in equations.definitions),
        "field_depth": equations.field_depth,
        "whole_exponents": {name.name: value for name, value in equations.whole_exponents},
        "hoisted": len(hoister.constants),
        "stage_terms": _STAGE_TERMS,
        **_pattern("jacobian", by_state, states),
        **_pattern("parameter", by_parameter, cell.parameters),
    }
    return EnsembleCode(kernels, fused, layout)


class _LoweredCell:
    """The equations over primitives and generated identifiers."""

    def __init__(self, equations: Equations) -> None:
        self.identifiers = Identifiers()
        self._renamed = {TIME: sympy.Symbol("t")}
        self.species = self._rename("x", equations.species)
        self.coupling = self._rename("z", (*equations.shared, *equations.fields))
        self.parameters = self._rename("p", equations.parameters)
        names = self._rename("r", [name for name, _ in equations.definitions])
        self.definitions = [
            (name, lower(body, self._renamed))
            for name, (_, body) in zip(names, equations.definitions, strict=True)
        ]
        terms = (*equations.species_rates, *equations.shared_terms, *equations.field_terms)
        self.terms = [lower(each, self._renamed) for each in terms]
        self.whole = {self._renamed[name]: value for name, value in equations.whole_exponents}
        rates = len(terms) - len(equations.fields)
        self.labels = [
            each.name[2:] + "'" * (row < rates)
            for row, each in enumerate((*self.species, *self.coupling))
        ]

    def differentiate(
        self, variables: Sequence[sympy.Symbol]
    ) -> tuple[list[Assignment], list[Gradient]]:
        return chain_rule(self.definitions, self.terms, variables, self.identifiers, self.whole)

    def _rename(self, prefix: str, symbols: Sequence[sympy.Symbol]) -> list[sympy.Symbol]:
        self._renamed |= {each: self.identifiers.new(prefix, each.name) for each in symbols}
        return [self._renamed[each] for each in symbols]


def _entries(gradients: list[Gradient]) -> list[sympy.Expr]:
    return [slope for gradient in gradients for slope in gradient.values()]


def _labels(rows: list[str], gradients: list[Gradient]) -> list[str]:
    pairs = zip(rows, gradients, strict=True)
    return [f"{row} by {variable.name[2:]}" for row, gradient in pairs for variable in gradient]


def _pattern(
    name: str, gradients: list[Gradient], variables: Sequence[sympy.Symbol]
) -> dict[str, tuple[int, ...]]:
    column = {each: index for index, each in enumerate(variables)}
    return {
        f"{name}_rows": tuple(row for row, gradient in enumerate(gradients) for _ in gradient),
        f"{name}_columns": tuple(column[each] for gradient in gradients for each in gradient),
    }


def _product(
    cell: _LoweredCell, gradients: list[Gradient], rows: range, spec: KernelSpec
) -> Kernel:
    """Rows of the Jacobian, whose entries come as c, times the direction that comes as x and z."""
    places = {each: ("x", row) for row, each in enumerate(cell.species)}
    places |= {each: ("z", row) for row, each in enumerate(cell.coupling)}
    used = {variable for row in rows for variable in gradients[row]}
    loads = tuple((f"v{each.name}", *place) for each, place in places.items() if each in used)
    first, results = sum(map(len, gradients[: rows.start])), []
    lane = "" if spec.fused else " + lane"
    for row in rows:
        terms = enumerate(gradients[row], first)
        products = [f"c[{entry} * LANES{lane}] * v{variable.name}" for entry, variable in terms]
        # An entry costs its address, a product and a sum.
        code = Code(" + ".join(products) or "0.0", operations=max(3 * len(products) - 1, 0))
        results.append((code, cell.labels[row]))
        first += len(products)
    return Kernel(spec, loads, (), tuple(results))


def _is_worth_fusing(cell: Kernel, species: int) -> bool:
    """A stage holds ten copies of the cell's code, and gains only while that fits the registers."""
    costly = sum(name in COSTLY_CALLS for each in cell.expressions for name in each.calls)
    operations = sum(each.operations for each in cell.expressions) + _POWER_OPERATIONS * costly
    return 0 < species <= _MOST_FUSED_SPECIES and operations <= _MOST_FUSED_OPERATIONS


def _kernel(
    arrays: dict[str, list[sympy.Symbol]],
    definitions: Sequence[Assignment],
    results: Sequence[sympy.Expr],
    labels: Sequence[str] | None,
    spec: KernelSpec,
) -> Kernel:
    show = partial(print_code, openings=_FUSED_CALLS if spec.fused else None)
    statements, values = share_subexpressions(definitions, results)
    bodies = (*(body for _, body in statements), *values)
    used = set().union(*(each.free_symbols for each in bodies))
    return Kernel(
        spec,
        loads=tuple(
            (each.name, array, row)
            for array, symbols in arrays.items()
            for row, each in enumerate(symbols)
            if each in used
        ),
        statements=tuple((target.name, show(body)) for target, body in statements),
        results=tuple(zip(map(show, values), labels or [""] * len(values), strict=True)),
    )
