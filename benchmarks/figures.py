"""Error against time, and time against the number of cells."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, StrMethodFormatter

_STYLES = {
    "efuq": ("#000000", "o"),
    "SciPy + NumPy": ("#E69F00", "s"),
    "SciPy + Numba": ("#D55E00", "^"),
    "CyRK + Numba": ("#0072B2", "v"),
    "diffrax": ("#009E73", "D"),
    "heyoka": ("#56B4E9", "X"),
    "JiTCODE": ("#CC79A7", "P"),
}


def _line(axes: Axes, solver: str, label: str, x: list[float], y: list[float]) -> None:
    colour, marker = _STYLES[solver]
    axes.loglog(x, y, color=colour, marker=marker, markersize=5, label=label)
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    # Within a decade or two, powers of ten alone leave too few labels to read a value by.
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.grid(alpha=0.25)


def _error_against_time(calibrations: dict[str, Any]) -> Figure:
    figure = Figure((5.5 * len(calibrations), 5), layout="constrained")
    panels = figure.subplots(1, len(calibrations), squeeze=False)[0]
    for axes, (name, calibration) in zip(panels, calibrations.items(), strict=True):
        for each in calibration["best"]:
            label = f"{each['solver']}, {each['method']}"
            _line(axes, each["solver"], label, each["times"], each["errors"])
        title = f"{name.capitalize()}, {calibration['cells']:,} cells to t = {calibration['end']:g}"
        axes.set(title=f"{title}, one thread", xlabel="Time (s)", ylabel="Largest final error")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, frameon=False)
    return figure


def _time_against_cells(part: dict[str, Any]) -> Figure:
    figure = Figure((6.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for solver in _STYLES:
        own = [each for each in part["sizes"] if each["solver"] == solver]
        cells, seconds = ([each[key] for each in own] for key in ("cells", "seconds"))
        if own:
            _line(axes, solver, solver, cells, seconds)
    title = f"Yeast to t = {part['calibration']['end']:g} at equal error, one thread"
    axes.set(title=title, xlabel="Cells", ylabel="Time (s)")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def draw(results: dict[str, Any], folder: Path) -> None:
    """Save the figures for which there are results."""
    names = [name for name in ("yeast", "circadian") if name in results]
    if names:
        figure = _error_against_time({name: results[name]["calibration"] for name in names})
        figure.savefig(folder / "error-against-time.png", dpi=120)
    if "scaling" in results:
        _time_against_cells(results["scaling"]).savefig(folder / "time-against-cells.png", dpi=120)
