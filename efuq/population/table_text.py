"""From the bytes of a table to its header and its rows of text."""

import codecs
import csv
import io
import os
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from modelspec import InputError

MOST_BYTES = 256 * 2**20
_HEADER_WITHIN = 200
# A table of one column goes to the first, which leaves its decimal commas whole.
_DELIMITERS = "\t;,|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
SAVE_AS = "Save the table as 'CSV UTF-8'."


@dataclass(frozen=True)
class Header:
    """The row of names. Rows count from 1, as in a spreadsheet."""

    row: int
    cells: list[str]
    delimiter: str


def read_text(path: str | os.PathLike[str]) -> str:
    """The file's text. Bytes of an unknown code page become U+FFFD."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a CSV or TSV file.") from error
    if len(data) > MOST_BYTES:
        raise InputError(
            f"it is over the limit of {MOST_BYTES / 2**20:g} MB. Keep fewer rows or columns."
        )
    if data.startswith(_WORKBOOKS):
        raise InputError(f"it is a workbook or an archive, not text. {SAVE_AS}")
    text = data.decode(_encoding(data[:1024]), errors="replace").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"it is not text. {SAVE_AS}")
    return text.replace("\ufeff", "")


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its number."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = line = 0
    try:
        for number, cells in enumerate(reader, 1):
            line += 1
            if reader.line_num > line:
                line = reader.line_num
                _require_closed_quotes(cells, number, delimiter)
            yield number, cells
    except csv.Error as error:
        raise InputError(f"row {number + 1}: {error}. Look for a quote left open.") from error


def _require_closed_quotes(cells: list[str], number: int, delimiter: str) -> None:
    """A note may span lines, but one that holds whole rows has swallowed them."""
    for column, cell in enumerate(cells):
        if any(line.count(delimiter) >= max(column, 1) for line in cell.splitlines()[1:]):
            raise InputError(
                f"row {number}, column {column + 1}: a quote runs on over what may be further "
                "rows. Close it, or remove the line break."
            )


def fold(name: str) -> str:
    """A name without its case, its padding and any invisible characters."""
    visible = "".join(each for each in name if unicodedata.category(each) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def find_header(text: str, folded_names: Collection[str]) -> Header | None:
    """The first of the rows that hold the most of these names, under any delimiter."""
    start, best, most = text[: 2**20], None, (0, 0, 0)
    for delimiter in _DELIMITERS:
        try:
            for number, cells in islice(rows(start, delimiter), _HEADER_WITHIN):
                found = sum(fold(cell) in folded_names for cell in cells)
                if found and (score := (found, -number, len(cells))) > most:
                    best, most = Header(number, cells, delimiter), score
        except InputError:
            continue  # Reported later, if this delimiter turns out to be the right one.
    return best
