"""How names, numbers and formulas are spelled, in plain text and in LaTeX."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from modelspec.symbols import TIME, symbol

Row = tuple[str, ...]

_BARE_NAME = re.compile(r"[^\W\d]\w*(\([\w, ]+\)|\[[\w, ]+\])*'?")
_GREEK = re.compile(
    "alpha|beta|[Gg]amma|[Dd]elta|epsilon|zeta|eta|[Tt]heta|iota|kappa|[Ll]ambda|mu|nu|[Xx]i|[Pp]i"
    "|rho|[Ss]igma|tau|[Uu]psilon|[Pp]hi|chi|[Pp]si|[Oo]mega"
)
_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{MICRO SIGN}": r"\ensuremath{\mu}",
}
_LATEX_SIGNS = {"~": r"\sim", "->": r"\longrightarrow"}
# Characters of plain text that fill about one typeset line.
_LINE_LENGTH = 60


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


class Notation:
    """Plain text. A name that could be misread within a formula is quoted."""

    def text(self, text: str) -> str:
        return printable(text)

    def name(self, name: str) -> str:
        return self.expression(symbol(name))

    def sign(self, sign: str) -> str:
        return f"{sign} "

    def expression(self, expression: sympy.Expr) -> str:
        return str(_TextPrinter().doprint(expression))

    def terms(self, expression: sympy.Expr) -> str:
        """A sum that may be long."""
        return self.expression(expression)

    def mean(self, expression: sympy.Expr) -> str:
        return f"mean over cells of ({self.expression(expression)})"

    def derivative(self, species: sympy.Symbol) -> str:
        return f"d {self.expression(species)}/dt"

    def document(self, title: str, notes: list[str], sections: Mapping[str, Sequence[Row]]) -> str:
        lines = [self.text(line) for line in (f"Model {title}", *notes)]
        for heading, rows in sections.items():
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", heading]
            for row in rows:
                left, *rest = (
                    cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width
                )
                lines.append(f"  {left} {'  '.join(rest)}".rstrip())
        return "\n".join(lines)


class Latex(Notation):
    """A document that needs only amsmath. Every piece is written for math mode."""

    def text(self, text: str) -> str:
        return rf"\text{{{_escape(text)}}}" if text else ""

    def sign(self, sign: str) -> str:
        return f"{_LATEX_SIGNS.get(sign, sign)} "

    def expression(self, expression: sympy.Expr) -> str:
        return str(_LatexPrinter().doprint(expression))

    def terms(self, expression: sympy.Expr) -> str:
        written, length = "", 0
        for term in expression.as_ordered_terms():
            size = len(str(term))
            if written and length + size > _LINE_LENGTH:
                written, length = written + " \\\\\n  &\\quad", 0
            piece = self.expression(term)
            written += f" {piece}" if not written or piece.startswith("-") else f" + {piece}"
            length += size
        return written.strip()

    def mean(self, expression: sympy.Expr) -> str:
        return rf"\left\langle {self.expression(expression)} \right\rangle"

    def derivative(self, species: sympy.Symbol) -> str:
        return rf"\frac{{\mathrm{{d}}{self.expression(species)}}}{{\mathrm{{d}}t}}"

    def document(self, title: str, notes: list[str], sections: Mapping[str, Sequence[Row]]) -> str:
        lines = [
            r"\documentclass{article}",
            r"\usepackage{amsmath}",
            r"\allowdisplaybreaks",
            r"\begin{document}",
            rf"\section*{{Model {_escape(title)}}}",
            *(rf"{_escape(note)}\par" for note in notes),
        ]
        for heading, rows in sections.items():
            body = " \\\\\n".join(
                "  " + " && ".join([f"{left} &{right}", *rest]) for left, right, *rest in rows
            )
            lines += [rf"\subsection*{{{_escape(heading)}}}", r"\begin{align*}", body]
            lines.append(r"\end{align*}")
        return "\n".join([*lines, r"\end{document}"])


class _TextPrinter(StrPrinter):
    def _print_Symbol(self, expr: sympy.Symbol) -> str:
        bare = expr == TIME or (expr.name != TIME.name and _BARE_NAME.fullmatch(expr.name))
        return str(expr.name) if bare else repr(expr.name)

    def _print_Float(self, expr: sympy.Float) -> str:
        return repr(float(expr))


class _LatexPrinter(LatexPrinter):
    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        if expr == TIME:
            return "t"
        if match := re.fullmatch(r"(.+)_([0-9]+)", expr.name):
            return rf"{{\text{{{_escape(match[1])}}}}}_{{{match[2]}}}"
        match = re.fullmatch(r"([A-Za-z]+)([0-9]*)", expr.name)
        if match is None or expr.name == TIME.name:
            return rf"\text{{{_escape(expr.name)}}}"
        stem, index = match.groups()
        if _GREEK.fullmatch(stem):
            stem = "\\" + stem
        elif len(stem) > 1:
            stem = rf"\mathit{{{stem}}}"
        return f"{stem}_{{{index}}}" if index else str(stem)

    def _print_Float(self, expr: sympy.Float) -> str:
        digits, _, exponent = repr(float(expr)).partition("e")
        return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


def _escape(text: str) -> str:
    return "".join(map(_escape_character, printable(text)))


def _escape_character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii():
        return character
    *kind, letter = unicodedata.name(character, "?").lower().replace("lamda", "lambda").split()
    letter = letter.capitalize() if character.isupper() else letter
    if kind[:1] == ["greek"] and _GREEK.fullmatch(letter):
        return rf"\ensuremath{{\{letter}}}"
    # The default fonts set accented Latin-1 letters, and stop at most other characters.
    if ord(character) <= 0xFF and unicodedata.normalize("NFD", character)[0].isascii():
        return character
    return f"(U+{ord(character):04X})"
