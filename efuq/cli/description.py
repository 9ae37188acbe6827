"""Lines on a coarse result's variables, and on the bands of a large spectrum."""

from collections.abc import Iterator, Sequence
from typing import Any

from efuq.cli.tables import pair_parts, paragraph, table
from efuq.coarse.verdicts import ranges
from efuq.results.band import Band


def coarse_blocks(
    variables: int, residual: float, error: float | None, elements: int, rogues: Sequence[int]
) -> Iterator[Any]:
    pieces = f" in {elements} elements" if elements > 1 else ""
    estimate = "" if error is None else f", estimated error {error:.1e}"
    yield paragraph(
        f"{variables} coarse variables{pieces}; restriction residual {residual:.1e}{estimate}."
    )
    if rogues:
        yield paragraph(f"Rogue cells: {ranges(rogues)}.")


def band_blocks(bands: Sequence[Band], most: int = 12) -> Iterator[Any]:
    if not bands:
        return
    rows = [
        (" ".join(pair_parts(band.low)), " ".join(pair_parts(band.high)), str(band.count))
        for band in bands[:most]
    ]
    yield table(["band from", "to", "count"], rows)
    if len(bands) > most:
        yield f"There are {len(bands) - most} more bands; --json lists them."
    yield ""
