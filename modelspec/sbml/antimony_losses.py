"""What Antimony drops without a word, as its last statement on any matter replaces earlier ones."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_NAME = r"[A-Za-z_][\w.]*"
_PLACE = rf"(?:\s+in\s+{_NAME})?"
_FUNCTION = re.compile(r"\bfunction\b.*?\bend\b", re.S)
_MODULE = re.compile(rf"\b(?:model|module)\s+\*?\s*({_NAME})\s*(?:\([^)]*\))?(.*?)\bend\b", re.S)
_STATEMENT = re.compile(r"(?:\\[ \t]*\n|[^;\n])+")
_REACTION = re.compile(rf"(?:({_NAME}){_PLACE}\s*:(?!=))?([^:=]*[-=]>.*)", re.S)
_KEYWORDS = (
    r"(?:(?:const|var|substanceOnly|species|compartment|formula|reaction|gene|operator)\s+)*"
)
_FORMULA = re.compile(rf"{_KEYWORDS}\$?\s*({_NAME}){_PLACE}\s*(:=|'\s*=|=)(?!=)(.*)", re.S)
_CHOICES = {"reaction": "Give each reaction a name of its own."}


@dataclass(frozen=True)
class _Definition:
    name: str
    kind: str  # "reaction", "rate" for a rate rule, or "formula" for a value or any other rule.
    text: str
    line: int


def losses(code: str, main: str) -> list[str]:
    """A warning for each loss, given valid Antimony without comments and its main model's name."""
    code = _FUNCTION.sub(blank, code)
    modules = {each[1]: each for each in _MODULE.finditer(code)}
    outside = list(_definitions(_MODULE.sub(blank, code), 1))
    notes = []
    if main in modules and outside:
        notes.append(
            f"Line {outside[0].line} stands outside the model {main!r}, and is ignored. "
            "Move it before that model's `end`."
        )
    for name, module in modules.items():
        line = code.count("\n", 0, module.start(2)) + 1
        if name == main or re.search(rf":\s*{re.escape(name)}\b", code):
            notes += _replaced(list(_definitions(module[2], line)), code)
        else:
            notes.append(
                f"The model {name!r} of line {line} is ignored, as it is not the main model and "
                f"nothing uses it. To run it, write `model *{name}`."
            )
    return notes if main in modules else notes + _replaced(outside, code)


def blank(found: re.Match[str]) -> str:
    """What replaces a piece of text so that later lines keep their numbers."""
    return " " + "\n" * found[0].count("\n")


def _definitions(code: str, line: int) -> Iterator[_Definition]:
    counted = 0
    for statement in _STATEMENT.finditer(code):
        line += code.count("\n", counted, statement.start())
        counted = statement.start()
        text = statement[0].replace("\\", " ").strip()
        if reaction := _REACTION.fullmatch(text):
            name = reaction[1] or f"at {counted}"
            yield _Definition(name, "reaction", reaction[2], line)
            law = code.startswith(";", statement.end()) and _STATEMENT.match(
                code, statement.end() + 1
            )
            if law and law[0].strip():
                yield _Definition(name, "formula", law[0].strip(), line)
            continue
        for part in _at_commas(text):
            if (found := _FORMULA.fullmatch(part.strip())) and found[3].strip():
                kind = "rate" if found[2].startswith("'") else "formula"
                yield _Definition(found[1], kind, "".join((found[2] + found[3]).split()), line)


def _at_commas(text: str) -> list[str]:
    """The declarations in `species A = 1, B = f(2, 3)`."""
    parts, depth = [""], 0
    for piece in re.split(r"([(),])", text):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def _replaced(definitions: list[_Definition], code: str) -> list[str]:
    latest: dict[tuple[str, str], _Definition] = {}
    notes: dict[tuple[str, int], str] = {}
    for each in definitions:
        earlier = latest.get((each.name, each.kind))
        latest[each.name, each.kind] = each
        if earlier and (earlier.text != each.text or each.kind == "reaction"):
            what = f"The rate of {each.name!r}" if each.kind == "rate" else repr(each.name)
            same = earlier.line == each.line
            where = f"line {each.line}" if same else f"lines {earlier.line} and {each.line}"
            notes.setdefault(
                (each.name, each.line),
                f"{what} is defined twice, in {where}, and only the later definition counts. "
                + _CHOICES.get(each.kind, "Remove one of them."),
            )
    sides = " ".join(each.text for each in latest.values() if each.kind == "reaction")
    reacting = set(re.findall(_NAME, sides)) - set(re.findall(rf"\$\s*({_NAME})", code))
    return [
        *notes.values(),
        *(
            f"{each.name!r} has a rate rule in line {each.line}, so its reactions do not change "
            f"it. Write that rule as one more reaction, or write ${each.name} if this is meant."
            for each in latest.values()
            if each.kind == "rate" and each.name in reacting
        ),
    ]
