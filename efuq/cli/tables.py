"""Tables for the terminal. Their cells are plain text, never Rich markup."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from efuq.results.base import Result
from efuq.results.methods import draws_cells, is_coarse
from modelspec.notation import printable

Cell = str | Text

_MOST_VARIED = 4
_RULE_UNDER_HEAD = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[Cell]], gap: int = 2) -> Table:
    """Labels in the first column and values in the rest. What is too wide folds; none is cut."""
    made = Table(box=_RULE_UNDER_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, gap - 1))
    for index, header in enumerate(headers):
        made.add_column(Text(header), justify="right" if index else "left", overflow="fold")
    for row in rows:
        made.add_row(*(Text(printable(each)) if isinstance(each, str) else each for each in row))
    return made


def render(block: RenderableType) -> str:
    """`block` as text that suits standard output."""
    console = Console(file=sys.stdout, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 80
    with console.capture() as captured:
        console.print(block)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def paragraph(text: str, style: str = "") -> Text:
    """Text that is wrapped to the terminal."""
    return Text(printable(text), style)


def heading(result: Result, what: str) -> Text:
    """The model, what was done with it, and the population."""
    options, method = result.provenance.options, getattr(result, "method", "")
    details = [f"{name} ~ {each}" for name, each in (options.get("vary") or {}).items()]
    if len(details) > _MOST_VARIED:
        details = [f"{len(details)} varied names"]
    if (cells := options.get("cells")) and draws_cells(method):
        details.append(f"{cells} cell{'s' * (cells != 1)}")
    if options.get("order") is not None and is_coarse(method) and not hasattr(result, "checks"):
        details.append(f"order {options['order']}")
    return paragraph(", ".join([f"{result.provenance.model}: {what}", *details]), "bold")


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} ({unit})" if unit else text


def conjugates_once(values: Iterable[complex]) -> list[complex]:
    """The eigenvalues of a real matrix, with each conjugate pair as its upper member."""
    return [complex(each) for each in values if each.imag >= 0]


def pair_parts(value: complex) -> list[str]:
    """The real part and, if it shows in six decimals, the imaginary part of a conjugate pair."""
    parts = [f"{value.real:z.6f}" if abs(value) < 1e4 else f"{value.real:.4e}"]
    return parts if abs(value.imag) < 5e-7 else [*parts, f"+-{abs(value.imag):.6f}i"]
