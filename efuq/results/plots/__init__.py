"""Pictures of results. The module named after a kind of result holds its `draw`."""

import os
from importlib import import_module

import matplotlib
from matplotlib.figure import Figure

from efuq.core.types import PathLike
from efuq.results.base import Result
from efuq.results.files import load
from efuq.results.registry import kind_of
from efuq.results.writing import PICTURE_SUFFIXES, atomic, check_output

_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
    "text.usetex": False,
    "text.parse_math": True,
}
_DOTS_PER_INCH = 150


def plot(result: Result | PathLike, output: PathLike | None = None) -> Figure:
    """Draw a result.

    Args:
        result: What an analysis returned, or the path of a saved `.nc` file.
        output: A `.png`, `.svg` or `.pdf` file to write the picture to.

    Returns:
        A Matplotlib figure. It is not registered with pyplot, so it needs no display and no
        closing.

    Raises:
        InputError: `result` is not a result or cannot be read, or `output` cannot be written.
    """
    suffix = "" if output is None else check_output(output, PICTURE_SUFFIXES)
    if isinstance(result, str | os.PathLike):
        result = load(result)
    draw = import_module(f"efuq.results.plots.{kind_of(result)}").draw
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure: Figure = draw(result)
        if output is not None:
            with atomic(output) as draft:
                figure.savefig(draft, format=suffix[1:], dpi=_DOTS_PER_INCH)
    return figure
