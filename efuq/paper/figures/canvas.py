"""The size, labels and rendering that the figures share."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib
from matplotlib.figure import Figure

from efuq.paper.cases import SYMBOLS
from efuq.results.plots import _STYLE
from modelspec import Model

_WIDTH_INCHES = 9.0
_DOTS_PER_INCH = 150


@dataclass(frozen=True)
class Labels:
    """Axis labels in the units of `model`."""

    model: Model

    @property
    def time(self) -> str:
        return f"time ({self.model.time_unit})"

    def value(self, name: str, whose: str = "") -> str:
        return f"{SYMBOLS[name]}{whose} ({self.model.units[name]})"

    def coefficient(self, name: str, whose: str = "") -> str:
        return self.value(name, f"{whose}, order 0")

    def variance(self, name: str) -> str:
        return f"variance of {SYMBOLS[name]} ({self.model.units[name]}$^2$)"

    def at(self, time: float) -> str:
        return f"t = {time:.3g} {self.model.time_unit}"


def new_figure(height: float) -> Figure:
    """A figure of the page's width; `height` is in inches."""
    return Figure(figsize=(_WIDTH_INCHES, height), layout="constrained")


def render(draw: Callable[[], Figure]) -> bytes:
    """The PNG of what `draw` returns."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        picture = io.BytesIO()
        draw().savefig(picture, format="png", dpi=_DOTS_PER_INCH)
    return picture.getvalue()
