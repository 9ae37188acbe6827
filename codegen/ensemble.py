"""The statements of the per-cell kernels, derived from a model's equations."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from codegen.derivatives import Assignment, Gradient, chain_rule
from codegen.primitives import fix_exponents, lower
from codegen.printing import Identifiers, count_calls, print_expression
from codegen.statements import Hoister, needed, share_subexpressions
from modelspec.equations import Equations
from modelspec.symbols import TIME

_LONG_KERNEL = 300
_MOST_FUSED_SPECIES = 12
_MOST_FUSED_OPERATIONS = 300
_POWER_OPERATIONS = 40


@dataclass(frozen=True)
class Kernel:
    """One function as text: what it reads, computes and writes.

    `loads` holds (identifier, array, row), `statements` (identifier, value) and `results`
    (value, label) for each output row.
    """

    name: str
    loads: tuple[tuple[str, str, int], ...]
    statements: tuple[tuple[str, str], ...]
    results: tuple[tuple[str, str], ...]
    compiled_only: bool = False

    @property
    def variables(self) -> list[str]:
        """Every local that the function assigns."""
        return [name for name, _, _ in self.loads] + [name for name, _ in self.statements]

    def body(self, places: Mapping[str, str]) -> list[tuple[str, str]]:
        """The statements, with the loads from the arrays in `places`, each as late as can be.

        A value that is loaded before a call must be put aside during it.
        """
        waiting = {
            name: places[array].format(row) for name, array, row in self.loads if array in places
        }
        lines = []
        for name, value in self.statements:
            due = [each for each in dict.fromkeys(re.findall(r"\w+", value)) if each in waiting]
            lines += [*((each, waiting.pop(each)) for each in due), (name, value)]
        return [*lines, *waiting.items()]

    @property
    def is_cold(self) -> bool:
        """Whether it costs more to optimise than it could save."""
        long = len(self.statements) + len(self.results) > _LONG_KERNEL
        return long and self.name in ("constants", "parameter_jacobian")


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
    kernels = (
        _kernel("constants", {"c": cell.parameters}, hoister.definitions, hoister.constants),
        _kernel("rates", arrays, hoisted, terms[:rates], cell.labels[:rates]),
        _kernel("fields", arrays, hoisted, terms[rates:], cell.labels[rates:]),
        _kernel("jacobian", arrays, hoisted, entries, _labels(cell.labels, by_state)),
        _kernel(
            "parameter_jacobian",
            arrays,
            [*definitions, *parameter_slopes],
            parameter_entries,
            _labels(cell.labels, by_parameter),
        ),
        _kernel("outputs", arrays, definitions, outputs),
        _product("tangent_rates", cell, by_state, range(rates)),
        _product("tangent_fields", cell, by_state, range(rates, len(terms))),
    )
    cells = (
        _kernel("stages", arrays, hoisted, terms, cell.labels),
        _product("tangent_stages", cell, by_state, range(len(terms)), lane=""),
    )
    fused = tuple(each for each in cells if _is_worth_fusing(each, len(cell.species)))
    layout = {
        **{
            role: tuple(each.name for each in getattr(equations, role))
            for role in ("species", "shared", "fields", "parameters")
        },
        "outputs": tuple(name.name for name, _ in equations.definitions),
        "field_depth": equations.field_depth,
        "whole_exponents": {name.name: value for name, value in equations.whole_exponents},
        "hoisted": len(hoister.constants),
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
    name: str, cell: _LoweredCell, gradients: list[Gradient], rows: range, lane: str = " + lane"
) -> Kernel:
    """Rows of the Jacobian, whose entries come as c, times the direction that comes as x and z."""
    places = {each: ("x", row) for row, each in enumerate(cell.species)}
    places |= {each: ("z", row) for row, each in enumerate(cell.coupling)}
    used = {variable for row in rows for variable in gradients[row]}
    loads = tuple((f"v{each.name}", *place) for each, place in places.items() if each in used)
    first, results = sum(map(len, gradients[: rows.start])), []
    for row in rows:
        terms = enumerate(gradients[row], first)
        products = [f"c[{entry} * LANES{lane}] * v{variable.name}" for entry, variable in terms]
        results.append((" + ".join(products) or "0.0", cell.labels[row]))
        first += len(products)
    return Kernel(name, loads, (), tuple(results), compiled_only=True)


def _is_worth_fusing(cell: Kernel, species: int) -> bool:
    """A stage holds ten copies of the cell's code, and gains only while that fits the registers."""
    text = " ".join([*(body for _, body in cell.statements), *(body for body, _ in cell.results)])
    operations = len(re.findall(r" [-+*/] |\w\(", text)) + _POWER_OPERATIONS * count_calls(text)
    return 0 < species <= _MOST_FUSED_SPECIES and operations <= _MOST_FUSED_OPERATIONS


def _kernel(
    name: str,
    arrays: dict[str, list[sympy.Symbol]],
    definitions: Sequence[Assignment],
    results: Sequence[sympy.Expr],
    labels: Sequence[str] | None = None,
) -> Kernel:
    statements, values = share_subexpressions(definitions, results)
    bodies = (*(body for _, body in statements), *values)
    used = set().union(*(each.free_symbols for each in bodies))
    return Kernel(
        name,
        loads=tuple(
            (each.name, array, row)
            for array, symbols in arrays.items()
            for row, each in enumerate(symbols)
            if each in used
        ),
        statements=tuple((target.name, print_expression(body)) for target, body in statements),
        results=tuple(
            zip(map(print_expression, values), labels or [""] * len(values), strict=True)
        ),
    )
