"""Colours and labels that all pictures share."""

import textwrap
from typing import Any

from efuq.results.base import Result
from modelspec.notation import printable

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#777777"

# Methods that agree lie on top of each other, so they also differ in width, dashes and marker.
METHOD_LINES: dict[str, dict[str, Any]] = {
    "ensemble": {"color": "#56B4E9", "linewidth": 3.2, "linestyle": "-"},
    "equation-free": {"color": VERMILION, "linewidth": 1.6, "linestyle": "--"},
    "galerkin": {"color": "black", "linewidth": 1.2, "linestyle": ":"},
}
METHOD_MARKERS: dict[str, dict[str, Any]] = {
    "ensemble": {"color": "#56B4E9", "marker": "o", "markersize": 7},
    "equation-free": {"color": VERMILION, "marker": "x", "markersize": 7},
    "galerkin": {"color": "black", "marker": "+", "markersize": 7},
}


def plain(text: str, width: int = 80, lines: int = 2) -> str:
    """A user's text, wrapped, that Matplotlib will not read as mathematics."""
    wrapped = textwrap.fill(printable(text), width, max_lines=lines, placeholder="...")
    return wrapped.replace("$", r"\$")


def quantity_label(result: Result, name: str, prefix: str = "") -> str:
    """A name with its unit."""
    unit = result.units.get(name)
    return plain(prefix + (f"{name} ({unit})" if unit else name), 28)


def time_label(result: Result) -> str:
    return plain(f"time ({result.time_unit})" if result.time_unit else "time")
