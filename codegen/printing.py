"""Identifiers, literals and expressions as source text.

An expression reads the same in Cython and in NumPy code. The first takes its functions from
templates/header.pyx.j2, the second from numpy_functions.py.
"""

import math
import re
import unicodedata
from collections.abc import Mapping

import sympy

from codegen.primitives import LARGEST_WHOLE_POWER, called, lower

_LONGEST_NAME = 48
_SUM, _PRODUCT, _ATOM = range(3)


def escape(text: str) -> str:
    """ASCII letters, digits and single underscores that recall `text`.

    >>> escape("mean(\N{GREEK SMALL LETTER ALPHA} + b)")
    'mean_alpha_b'
    """
    spelled = "".join(map(_spell, unicodedata.normalize("NFKD", text)))
    return "_".join(re.findall("[A-Za-z0-9]+", spelled))[:_LONGEST_NAME].rstrip("_") or "unnamed"


def _spell(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and "LETTER" in words:
        return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
    return "" if unicodedata.combining(character) else character


class Identifiers:
    """Hands out distinct identifiers, as symbols. Templates use no name of the form `p_...`."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, prefix: str, text: str) -> sympy.Symbol:
        """A symbol named after `text`. The one-letter `prefix` tells its role."""
        name = stem = f"{prefix}_{escape(text)}"
        copies = 1
        while name in self._taken:
            copies += 1
            name = f"{stem}_{copies}"
        self._taken.add(name)
        return sympy.Symbol(name)


def literal(value: object) -> str:
    """Text, numbers, and tuples and dicts of them, as a literal that can only ever be data."""
    if isinstance(value, str):
        return '"' + re.sub(r"[^A-Za-z0-9_ ().+-]", _escape_character, value) + '"'
    if isinstance(value, Mapping):
        pairs = (f"{literal(key)}: {literal(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, tuple | list):
        return "(" + ", ".join(map(literal, value)) + "," * (len(value) == 1) + ")"
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else f'float("{value}")'
    if isinstance(value, int):
        return repr(value)
    raise TypeError(f"{type(value).__name__} has no literal.")


def _escape_character(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def print_expression(
    expression: sympy.Basic, names: Mapping[sympy.Symbol, str] | None = None
) -> str:
    """Source text for any supported expression.

    `names` gives the text of each symbol. Without it, the symbols must come from `Identifiers`.

    >>> x = sympy.Symbol("x")
    >>> print_expression(1 - x**3 / (1 + x), {x: "x[0]"})
    '1.0 - whole_power(x[0], 3) / (1.0 + x[0])'
    """
    return _Printer(names).text(lower(expression))


def count_calls(text: str, names: str = "exp|log|power|power_log") -> int:
    """How often printed code calls these functions, which by default are the costly powers."""
    return len(re.findall(rf"\b(?:{names})\(", text))


def print_number(number: sympy.Expr | float) -> str:
    """The nearest double."""
    value = float(number)
    if math.isfinite(value):
        return repr(value)
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"


class _Printer:
    def __init__(self, names: Mapping[sympy.Symbol, str] | None) -> None:
        self._names = names

    def text(self, node: sympy.Expr, at_least: int = _SUM) -> str:
        """The node's text, in brackets if it binds less tightly than `at_least`."""
        text, binding = self._print(node)
        return text if binding >= at_least else f"({text})"

    def _print(self, node: sympy.Expr) -> tuple[str, int]:
        if node.is_Symbol:
            return self._symbol(node), _ATOM
        if node.is_Number or node is sympy.zoo:
            text = print_number(math.nan if node is sympy.zoo else node)
            return text, _PRODUCT if text.startswith("-") else _ATOM
        if node.is_Add:
            return self._sum(node), _SUM
        if node.is_Mul or node.is_Pow:
            return self._product(node), _PRODUCT
        return self._call(node)

    def _symbol(self, node: sympy.Symbol) -> str:
        if self._names is not None:
            return self._names[node]
        if not re.fullmatch("t|[a-z]_[A-Za-z0-9_]+", node.name):
            raise ValueError(f"{node.name!r} is not a generated identifier.")
        return str(node.name)

    def _sum(self, node: sympy.Expr) -> str:
        terms = sorted(map(self.text, node.args), key=lambda term: (term.startswith("-"), term))
        rest = (f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
        return terms[0] + "".join(rest)

    def _product(self, node: sympy.Expr) -> str:
        coefficient, rest = node.as_coeff_Mul()
        above: list[str] = []
        below: list[str] = []
        for factor in sympy.Mul.make_args(rest):
            base, count = factor.args if factor.is_Pow else (factor, 1)
            if abs(count) == 1:
                text = self.text(base, _ATOM)
            else:
                text = _whole_power(self.text(base), abs(int(count)))
            (above if count > 0 else below).append(text)
        above.sort()
        if float(abs(coefficient)) != 1 or not above:
            above.insert(0, print_number(abs(coefficient)))
        sign = "-" if coefficient.is_extended_negative else ""
        return sign + " / ".join([" * ".join(above), *sorted(below)])

    def _call(self, node: sympy.Expr) -> tuple[str, int]:
        name = called(node)
        arguments = [self.text(each) for each in node.args]
        if name == "whole_power":
            return _whole_power(arguments[0], int(node.args[1])), _ATOM
        if name == "power" and node.args[1].is_Number:
            # Square roots vectorise, and pow does not.
            halves = 2 * float(node.args[1])
            if halves % 2 == 1 and abs(halves) <= LARGEST_WHOLE_POWER:
                text = _whole_power(f"root({arguments[0]})", abs(int(halves)))
                return (text, _ATOM) if halves > 0 else (f"1.0 / {text}", _PRODUCT)
        return f"{name}({', '.join(arguments)})", _ATOM


def _whole_power(base: str, count: int) -> str:
    if count > LARGEST_WHOLE_POWER:
        return f"power({base}, {float(count)})"
    return base if count == 1 else f"whole_power({base}, {count})"
