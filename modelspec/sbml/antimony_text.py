"""Translate Antimony to SBML."""

import re
import threading

import antimony

from modelspec.errors import ModelError
from modelspec.sbml import limits

_COMMENT_OR_LABEL = re.compile(r'```.*?(?:```|\Z)|"[^"\n]*"|/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*', re.S)
_LIBRARY = threading.Lock()  # libAntimony keeps what it has loaded in global state.


def antimony_to_sbml(text: str) -> str:
    """The main model, with its modules flattened."""
    _screen(_COMMENT_OR_LABEL.sub(lambda found: '""' * found[0].startswith('"'), text))
    with _LIBRARY:
        try:
            if antimony.loadAntimonyString(text + "\n") < 0:
                raise ModelError(f"It is not valid Antimony. {_last_error()} Correct that.")
            sbml = antimony.getSBMLString(antimony.getMainModuleName())
            if not sbml:
                raise ModelError(f"It has no SBML form. {_last_error()} Correct that.")
            return str(sbml)
        finally:
            antimony.clearPreviousLoads()


def _last_error() -> str:
    return " ".join(str(antimony.getLastError()).split()).rstrip(".") + "."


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
