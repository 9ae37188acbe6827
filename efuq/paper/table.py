"""Table 1 beside the multipliers that efuq finds."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from efuq.dynamics.floquet import Spectrum
from modelspec import Published

HEADERS = ("paper, coarse", "efuq, coarse", "paper, full", "efuq, full", "kind")


@dataclass(frozen=True)
class Row:
    """A multiplier of the paper's table; a conjugate pair is given by its upper member.

    `coarse` is our nearest equation-free multiplier. Of the ensemble's, `band` is the range that
    holds the paper's value and `count` its size. Otherwise `full` is the nearest collective one.
    """

    paper_coarse: complex
    coarse: complex
    paper_full: complex
    full: complex | None
    band: tuple[float, float] | None
    count: int


def compare(published: Published, coarse: Spectrum, full: Spectrum) -> tuple[Row, ...]:
    """The rows in the paper's order."""
    rows = []
    pairs = zip(published.coarse_multipliers, published.full_multipliers, strict=True)
    for paper_coarse, paper_full in ((complex(a), complex(b)) for a, b in pairs if a.imag >= 0):
        known = paper_coarse, _nearest(paper_coarse, coarse.multipliers), paper_full
        for band in full.bands:
            low, high = sorted((band.low.real, band.high.real))
            if not paper_full.imag and low <= paper_full.real <= high:
                rows.append(Row(*known, None, (float(low), float(high)), band.count))
                break
        else:
            nearest = _nearest(paper_full, full.collective)
            rows.append(Row(*known, nearest, None, 2 if nearest.imag else 1))
    return tuple(rows)


def shown(row: Row) -> tuple[str, ...]:
    """A row as text, under `HEADERS`. The paper's values keep their digits."""
    if row.band is not None:
        ours, kind = "{:.6f} to {:.6f}".format(*row.band), f"band of {row.count}"
    else:
        assert row.full is not None
        ours, kind = _text(row.full), "collective"
    return _text(row.paper_coarse), _text(row.coarse), _text(row.paper_full, 7), ours, kind


def as_csv(rows: Iterable[Row]) -> str:
    """Numbers that read back exactly; what does not apply to a row is empty."""
    values = ("paper_coarse", "coarse", "paper_full", "full")
    text = io.StringIO()
    writer = csv.writer(text)
    parts = [f"{name}_{part}" for name in values for part in ("real", "imag")]
    writer.writerow([*parts, "band_low", "band_high", "count"])
    for row in rows:
        numbers = [getattr(row, name) for name in values]
        pairs = [("", "") if each is None else (each.real, each.imag) for each in numbers]
        cells = [cell for pair in (*pairs, row.band or ("", "")) for cell in pair]
        writer.writerow([*cells, row.count])
    return text.getvalue()


def _nearest(value: complex, among: Iterable[complex]) -> complex:
    return complex(min(among, key=lambda each: abs(each - value)))


def _text(value: complex, most_decimals: int = 6) -> str:
    def digits(part: float) -> str:
        return np.format_float_positional(part, most_decimals, min_digits=6)

    if not value.imag:
        return digits(value.real)
    return f"{digits(value.real)} +-{digits(value.imag)}i"
