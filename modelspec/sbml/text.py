"""A model file's text, however it was saved."""

import codecs
import re
from pathlib import Path

from modelspec.errors import ModelError
from modelspec.sbml import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path) -> str:
    """The decoded file, with plain line ends."""
    with path.open("rb") as file:
        data = file.read(limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        raise ModelError(
            f"It is larger than {limits.FILE_BYTES // 10**6} MB, the limit on file size. "
            "Remove its notes and annotations, or reduce the model."
        )
    text = re.sub("\r+\n?", "\n", _decode(data)).rstrip("\x1a")
    if "\0" in text:
        raise ModelError("It is not a text file. If it is an archive, unpack the model first.")
    if not text.strip():
        raise ModelError("It is empty. Save or download it again.")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data[:2].count(0) == 1:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w-]+)", data)
    for encoding in ["utf-8", *([declared[1].decode()] if declared else [])]:
        try:
            return data.decode(encoding)
        except (ValueError, LookupError):
            continue
    # Identifiers and numbers are ASCII, so a wrong guess can only garble a label.
    return data.decode("cp1252", errors="replace")
