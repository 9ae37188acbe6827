"""One kernel as printed statements, ready for a template to place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import sympy

from codegen.runtime.abi import KernelSpec
from codegen.symbolic.derivatives import Assignment
from codegen.symbolic.printing import Code, print_code
from codegen.symbolic.statements import share_subexpressions

_LONG_KERNEL = 300


@dataclass(frozen=True)
class Kernel:
    """What a function reads, computes and writes.

    `loads` holds (identifier, array, row), `statements` (identifier, value) and `results`
    (value, label) for each output row.
    """

    spec: KernelSpec
    loads: tuple[tuple[str, str, int], ...]
    statements: tuple[tuple[str, Code], ...]
    results: tuple[tuple[Code, str], ...]

    @property
    def name(self) -> str:
        """Its name in the table of kernels."""
        return self.spec.name

    @property
    def variables(self) -> list[str]:
        """Every local that the function assigns."""
        return [name for name, _, _ in self.loads] + [name for name, _ in self.statements]

    @property
    def expressions(self) -> list[Code]:
        """All that it computes."""
        return [value for _, value in self.statements] + [value for value, _ in self.results]

    @property
    def powers(self) -> int:
        """How many general powers it takes."""
        return sum(each.calls.count("power") for each in self.expressions)

    @property
    def is_cold(self) -> bool:
        """Whether it costs more to optimise than it could save."""
        return len(self.expressions) > _LONG_KERNEL and not self.spec.in_engine

    def body(self, places: Mapping[str, str]) -> list[tuple[str, str]]:
        """The statements, with the loads from the arrays in `places`, each as late as can be.

        A value that is loaded before a call must be put aside during it.
        """
        waiting = {
            name: places[array].format(row) for name, array, row in self.loads if array in places
        }
        lines = []
        for name, value in self.statements:
            due = [each for each in dict.fromkeys(value.names) if each in waiting]
            lines += [*((each, waiting.pop(each)) for each in due), (name, value.text)]
        return [*lines, *waiting.items()]


def print_kernel(
    arrays: dict[str, list[sympy.Symbol]],
    definitions: Sequence[Assignment],
    results: Sequence[sympy.Expr],
    labels: Sequence[str] | None,
    spec: KernelSpec,
    openings: Mapping[str, str] | None = None,
) -> Kernel:
    """The kernel that computes `results` from the symbols in `arrays`."""
    show = partial(print_code, openings=openings)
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
