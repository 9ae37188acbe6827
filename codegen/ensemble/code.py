"""The statements of the per-cell kernels, derived from a model's equations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from codegen.runtime.abi import KERNELS, KernelSpec
from codegen.symbolic.cell import LoweredCell, entries_of, entry_labels, pattern_of
from codegen.symbolic.derivatives import Gradient
from codegen.symbolic.kernel import Kernel, print_kernel
from codegen.symbolic.primitives import fix_exponents
from codegen.symbolic.printing import COSTLY_CALLS, Code
from codegen.symbolic.statements import Hoister, needed
from modelspec.equations import Equations

_MOST_FUSED_SPECIES = 12
_MOST_FUSED_OPERATIONS = 300
_POWER_OPERATIONS = 40
# The series of a mended quotient needs few registers, and should not cost a cell its fusion.
_SERIES_OPERATIONS = 20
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
    cell = LoweredCell(equations)
    states = [*cell.species, *cell.coupling]
    rates = len(equations.species) + len(equations.shared)
    slopes, by_state = cell.differentiate(states)
    parameter_slopes, by_parameter = cell.differentiate(cell.parameters)
    definitions = [(name, fix_exponents(body, cell.whole)) for name, body in cell.definitions]
    terms = [fix_exponents(each, cell.whole) for each in cell.terms]
    entries, parameter_entries = entries_of(by_state), entries_of(by_parameter)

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
            print_kernel, {"c": cell.parameters}, hoister.definitions, hoister.constants, None
        ),
        "rates": partial(print_kernel, arrays, hoisted, terms[:rates], cell.labels[:rates]),
        "fields": partial(print_kernel, arrays, hoisted, terms[rates:], cell.labels[rates:]),
        "jacobian": partial(
            print_kernel, arrays, hoisted, entries, entry_labels(cell.labels, by_state)
        ),
        "parameter_jacobian": partial(
            print_kernel,
            arrays,
            [*definitions, *parameter_slopes],
            parameter_entries,
            entry_labels(cell.labels, by_parameter),
        ),
        "outputs": partial(print_kernel, arrays, definitions, outputs, None),
        "tangent_rates": partial(_product, cell, by_state, all_rows[:rates]),
        "tangent_fields": partial(_product, cell, by_state, all_rows[rates:]),
        "stages": partial(print_kernel, arrays, hoisted, terms, cell.labels, openings=_FUSED_CALLS),
        "tangent_stages": partial(_product, cell, by_state, all_rows),
    }
    printed = [recipes[spec.name](spec) for spec in KERNELS]
    kernels = tuple(each for each in printed if not each.spec.fused)
    fused = tuple(each for each in printed if each.spec.fused and _is_worth_fusing(each, cell))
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
        **pattern_of("jacobian", by_state, states),
        **pattern_of("parameter", by_parameter, cell.parameters),
    }
    return EnsembleCode(kernels, fused, layout)


def _product(cell: LoweredCell, gradients: list[Gradient], rows: range, spec: KernelSpec) -> Kernel:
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


def _is_worth_fusing(kernel: Kernel, cell: LoweredCell) -> bool:
    """A stage holds ten copies of the cell's code, and gains only while that fits the registers."""
    costly = sum(name in COSTLY_CALLS for each in kernel.expressions for name in each.calls)
    operations = sum(each.operations for each in kernel.expressions) + _POWER_OPERATIONS * costly
    operations -= _SERIES_OPERATIONS * cell.limits * (kernel.name == "stages")
    return 0 < len(cell.species) <= _MOST_FUSED_SPECIES and operations <= _MOST_FUSED_OPERATIONS
