"""The results as Markdown."""

from collections.abc import Iterable, Sequence
from typing import Any


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def verdict(row: dict[str, Any]) -> tuple[str, ...]:
    """The work, the figure, its target, whether that is met, and what the figure is made of."""
    return (
        row["work"],
        f"{row['value']:.3g} {row['unit']}",
        f"{row['bound']} {row['target']:g}",
        "met" if row["met"] else "**missed**",
        row["detail"],
    )


def race_table(part: dict[str, Any]) -> str:
    ours, calibration = part["race"][0], part["calibration"]
    header = "Solver|Method|Threads|rtol|Error|Time, s|Over efuq|Build, s|Warm-up, s".split("|")  # noqa: SIM905
    rows = [
        (
            each["solver"], each["method"], str(each["threads"]), f"{each['rtol']:.1e}",
            f"{each['error']:.1e}", f"{each['seconds']:.3g}",
            f"{each['seconds'] / ours['seconds']:.1f}",
            f"{each['build']:.2f}", f"{each['warm_up']:.2f}",
        )
        for each in part["race"]
    ]  # fmt: skip
    caption = f"{part['title']}, to t = {calibration['end']:g}"
    return f"{caption}, for an error of {calibration['error']:.1e}:\n\n{_table(header, rows)}"


def _sizes_table(part: dict[str, Any]) -> str:
    times = {(each["solver"], each["cells"]): f"{each['seconds']:.3g}" for each in part["sizes"]}
    sizes = sorted({cells for _, cells in times})
    solvers = dict.fromkeys(["efuq", *(solver for solver, _ in times)])
    rows = [[name, *(times.get((name, cells), "") for cells in sizes)] for name in solvers]
    built = next(each for each in part["sizes"] if each["solver"] == "JiTCODE")
    return (
        f"Seconds for yeast to t = {part['calibration']['end']:g} on one thread, by the number of "
        f"cells. JiTCODE first builds for {built['build']:.1f} s.\n\n"
        + _table(["Solver", *(f"{cells:,}" for cells in sizes)], rows)
    )


def markdown(results: dict[str, Any]) -> str:
    parts = results.values()
    machines = "; ".join(dict.fromkeys(part["machine"] for part in parts))
    rows = [verdict(row) for part in parts for row in part["rows"]]
    blocks = [f"Measured on {machines}.", _table(("Work", "Measured", "Target", "", "From"), rows)]
    blocks += [race_table(part) for part in parts if "race" in part]
    blocks += [_sizes_table(part) for part in parts if "sizes" in part]
    return "\n\n".join(blocks)
