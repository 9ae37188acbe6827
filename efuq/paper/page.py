"""One HTML page that needs no other file and no network."""

import base64
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from efuq import __version__
from efuq.paper import cases
from efuq.paper.findings import Findings
from efuq.paper.table import HEADERS, shown

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def as_html(found: Findings, pictures: Sequence[bytes], warnings: Sequence[str]) -> str:
    """The page, with the PNGs `pictures` embedded."""
    environment = Environment(
        loader=PackageLoader("efuq.paper", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        fixed=lambda value, decimals: f"{value:.{decimals}f}",
        percent=lambda share: f"{100 * share:.0f}\N{NO-BREAK SPACE}%",
        small=_small,
    )
    return environment.get_template("page.html.j2").render(
        found=found,
        cases=cases,
        version=__version__,
        warnings=warnings,
        pictures=[base64.b64encode(each).decode() for each in pictures],
        headers=HEADERS,
        rows=[[cell.replace("+-", "± ") for cell in shown(row)] for row in found.table],
        coarse_gap=max(abs(row.coarse - row.paper_coarse) for row in found.table),
        full_gap=max(abs(row.full - row.paper_full) for row in found.table if row.full is not None),
    )


def _small(value: float) -> str:
    """Two digits, with a power of ten."""
    digits, power = f"{value:.1e}".split("e")
    return f"{digits}\N{MULTIPLICATION SIGN}10{str(int(power)).translate(_SUPERSCRIPTS)}"
