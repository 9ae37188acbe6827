"""Screen SBML text, hand it to libSBML, and refuse what is not a system of ODEs."""

import re
from xml.parsers import expat

import libsbml

from modelspec.errors import ModelError
from modelspec.sbml import limits

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
# The functions of distrib are refused where they are used.
_HARMLESS_PACKAGES = {"layout", "render", "groups", "distrib", "l3v2extendedmath"}
_HARMLESS_ELEMENTS = {("comp", "listOfPorts"), ("comp", "port")}
_PACKAGE_REMEDIES = {"comp": "Flatten the model first, for example with libSBML or Antimony."}
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.I | re.A)
_ABOUT_NOTES = (range(10401, 10500), range(10801, 10900))


def parse_document(text: str) -> libsbml.SBMLDocument:
    """The document, which holds a model that efuq can solve."""
    # The text is decoded by now, whatever encoding its declaration names.
    body = re.sub(r"\A(\s*)<\?xml\s[^>]*\?>", r"\1", text)
    _Screen().run(body)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        harmless = error.getPackage() in _HARMLESS_PACKAGES or any(
            error.getErrorId() in each for each in _ABOUT_NOTES
        )
        if (error.isError() or error.isFatal()) and not harmless:
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())
            raise ModelError(
                f"Line {error.getLine()} is not valid SBML: {error.getShortMessage()}. {detail} "
                "Correct that line."
            )
    if document.getLevel() < 2:
        raise ModelError("It is SBML Level 1. Convert it to Level 2 or 3, as libSBML can.")
    if document.getModel() is None:
        raise ModelError("It holds no <model>. Export it again from the tool that made it.")
    _refuse_features(document.getModel())
    return document


def _refuse_features(model: libsbml.Model) -> None:
    for event in model.getListOfEvents():
        name = f" ({event.getId()!r})" if event.isSetId() else ""
        raise ModelError(
            f"It has an event{name}, and events are not supported. An input that switches at "
            "known times can be written as a piecewise function of time."
        )
    for rule in model.getListOfRules():
        if rule.isAlgebraic() and rule.isSetMath():
            raise ModelError(
                "It has an algebraic rule, and algebraic rules are not supported. "
                "Solve it for one variable, and write that as an assignment rule."
            )
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise ModelError(
                f"{reaction.getId()!r} is a fast reaction, and fast reactions are not supported. "
                'Give it large rate constants and fast="false".'
            )


class _Screen:
    """One pass that expands nothing and does not recurse, before libSBML sees the text."""

    def __init__(self) -> None:
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._open: list[str] = []
        self._in_notes = 0
        self._math_size = 0
        self._digits: list[str] = []

    def run(self, text: str) -> None:
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            raise ModelError(
                f"Line {error.lineno} is not well-formed XML: {expat.ErrorString(error.code)}. "
                "Correct it, or download the file again. An Antimony file's name ends in .ant."
            ) from None

    def _doctype(self, name: str, *_: object) -> None:
        self._require_sbml(name)
        raise ModelError(
            "It has a DOCTYPE, which SBML does not use: XML entities are never expanded. "
            "Remove it, and write each entity out."
        )

    def _require_sbml(self, root: str) -> None:
        if root != "sbml":
            raise ModelError(f"It is not SBML: its root is {root!r}. Download the SBML file.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        namespace, _, name = tag.rpartition(" ")
        line = self._parser.CurrentLineNumber
        if not self._open:
            self._require_sbml(name)
        self._open.append(name)
        if len(self._open) > limits.NESTING:
            raise ModelError(
                f"Line {line} is nested more than {limits.NESTING} elements deep, the limit on "
                "depth. Move parts of the expression into assignment rules."
            )
        self._in_notes += name in ("notes", "annotation")
        if self._in_notes:
            return
        if name == "math" or self._math_size:
            self._math_size += name == "math" or name in ("apply", "ci", "cn", "csymbol")
            limits.require_expression(f"The expression at line {line}", 0, self._math_size)
        self._check_package(namespace, name)

    def _text(self, text: str) -> None:
        if self._open[-1] == "cn" and not self._in_notes:
            self._digits.append(text)

    def _check_number(self) -> None:
        """libSBML reads as much as makes a number, and drops the rest: 1,5 would be 1."""
        text, self._digits = "".join(self._digits).strip(), []
        if text and not _NUMBER.fullmatch(text):
            raise ModelError(
                f"Line {self._parser.CurrentLineNumber} has {text[:40]!r}, which is not a number. "
                "Write it like 1.5 or 1.5e-3."
            )

    def _end(self, _: str) -> None:
        name = self._open.pop()
        if name in ("cn", "sep"):
            self._check_number()
        self._in_notes -= name in ("notes", "annotation")
        if name == "math":
            self._math_size = 0

    def _check_package(self, namespace: str, element: str) -> None:
        found = _PACKAGE.fullmatch(namespace)
        if found and element == "drawFromDistribution":  # Its function's body is a stand-in.
            raise ModelError(
                "It has a <drawFromDistribution> of the SBML package 'distrib', and random draws "
                "are not supported. To draw a value for each cell, give it a number and use --vary."
            )
        if not found or found[1] in _HARMLESS_PACKAGES or (found[1], element) in _HARMLESS_ELEMENTS:
            return
        remedy = _PACKAGE_REMEDIES.get(found[1], "Export the model as core SBML with rate laws.")
        raise ModelError(
            f"It uses the SBML package {found[1]!r}, which alters the mathematics and is not "
            f"supported. {remedy}"
        )
