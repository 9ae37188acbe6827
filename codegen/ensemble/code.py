"""The statements of the per-cell kernels, as text for the templates."""

from dataclasses import dataclass
from typing import Any

from codegen.ensemble.formulas import CellFormulas, term_rows
from codegen.runtime.abi import KERNELS, KernelSpec
from codegen.symbolic.cell import LoweredCell
from codegen.symbolic.derivatives import Gradient
from codegen.symbolic.kernel import Kernel, print_kernel
from codegen.symbolic.printing import COSTLY_CALLS, Code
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
    """Share subexpressions and print."""
    formulas = CellFormulas(equations)

    def printed(spec: KernelSpec) -> Kernel:
        if spec.name.startswith("tangent_"):
            rows = term_rows(equations, spec.name)
            return _product(formulas.cell, formulas.by_state, rows, spec)
        own = formulas.of(spec.name)
        openings = _FUSED_CALLS if spec.fused else None
        return print_kernel(own.arrays, own.definitions, own.results, own.labels, spec, openings)

    kernels = tuple(printed(spec) for spec in KERNELS if not spec.fused)
    is_small = 0 < len(equations.species) <= _MOST_FUSED_SPECIES
    candidates = (printed(spec) for spec in KERNELS if spec.fused and is_small)
    fused = tuple(each for each in candidates if _is_worth_fusing(each, formulas.cell))
    layout = formulas.layout | formulas.parameter_layout | {"stage_terms": _STAGE_TERMS}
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
    return operations <= _MOST_FUSED_OPERATIONS
