"""Translate Antimony to SBML."""

import re
import threading
import unicodedata

import antimony

from modelspec.errors import ModelError
from modelspec.sbml import limits
from modelspec.sbml.antimony_losses import blank, losses

_COMMENT_OR_LABEL = re.compile(r'```.*?(?:```|\Z)|"[^"\n]*"|/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*', re.S)
_LONGEST_QUOTE = 120
_LIBRARY = threading.Lock()  # libAntimony keeps what it has loaded in global state.


def antimony_to_sbml(text: str) -> tuple[str, list[str]]:
    """The main model, with its modules flattened, and a warning for each part that is dropped."""
    code = _COMMENT_OR_LABEL.sub(lambda found: '""' * found[0].startswith('"') + blank(found), text)
    _screen(code)
    _require_ascii(code, text)
    with _LIBRARY:
        try:
            if antimony.loadAntimonyString(text + "\n") < 0:
                raise ModelError(f"It is not valid Antimony. {_last_error(text)} Correct that.")
            main = antimony.getMainModuleName()
            sbml = antimony.getSBMLString(main)
            if not sbml:
                raise ModelError(f"It has no SBML form. {_last_error(text)} Correct that.")
        finally:
            antimony.clearPreviousLoads()
    return str(sbml), losses(code, main)


def _last_error(text: str) -> str:
    try:
        message = str(antimony.getLastError())
    except UnicodeDecodeError as error:  # The library quotes single bytes of a character.
        message = error.object.decode(errors="replace")
    message = " ".join(message.split()).rstrip(".") + "."
    place = re.search(r"\bline (\d+)", message)
    if place is None or "when creating module" in message:  # That names the model's last line.
        return message
    number = _true_line(text, int(place[1]))
    message = re.sub(rf"\b{place[0]}\b", f"line {number}", message)
    return f"{message} That line is {line!r}." if (line := _line(text, number)) else message


def _true_line(text: str, counted: int) -> int:
    """libAntimony does not count the line ends within comments and notes."""
    for found in _COMMENT_OR_LABEL.finditer(text):
        if "\n" in found[0]:
            if text.count("\n", 0, found.start()) >= counted:
                break
            counted += found[0].count("\n")
    return counted


def _line(text: str, number: int) -> str:
    line = "".join(text.split("\n")[number - 1 : number]).strip()
    return line if len(line) <= _LONGEST_QUOTE else line[:_LONGEST_QUOTE] + "..."


def _require_ascii(code: str, text: str) -> None:
    if found := re.search(r"[^\t-\r -~]", code):
        number = code.count("\n", 0, found.start()) + 1
        name = unicodedata.name(found[0], "a control character").lower()
        raise ModelError(
            f"It is not valid Antimony: line {number}, {_line(text, number)!r}, has {found[0]!r} "
            f"({name}). Outside comments and quotes, type only plain letters, digits and signs."
        )


def _screen(code: str) -> None:
    if code.lstrip().startswith("<"):
        raise ModelError("It holds XML, not Antimony. An SBML file's name ends in .xml or .sbml.")
    if re.search(r'\bimport\s*"', code):
        raise ModelError("It imports another file, which is not read. Paste that model into it.")
    for statement in re.split(r"[;\n]", re.sub(r"\\[ \t]*\n", " ", code)):
        role, depth = f"The statement {statement.strip()[:30]!r}", 0
        limits.require_expression(role, 0, len(re.findall(r"[-+*/^%!,(<>&|]", statement)))
        for bracket in re.findall(r"[()]", statement):
            depth += 1 if bracket == "(" else -1
            limits.require_expression(role, depth, 0)
