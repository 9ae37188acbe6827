"""Identifiers, literals and expressions as source text.

An expression reads the same in Cython and in NumPy code. The first takes its functions from
the template header.pyx.j2, the second from numpy_functions.py.
"""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from codegen.symbolic.primitives import LARGEST_WHOLE_POWER, called, half_powers, lower

_LONGEST_NAME = 48
_SUM, _PRODUCT, _ATOM = range(3)
COSTLY_CALLS = ("exp", "log", "power", "power_log")


@dataclass(frozen=True)
class Code:
    """Printed text, with what the printer knows of it, so that nobody need parse it again."""

    text: str
    names: tuple[str, ...] = ()  # The identifiers that it reads, from left to right.
    calls: tuple[str, ...] = ()  # The primitives that it calls.
    operations: int = 0  # Binary operators and calls.

    def __str__(self) -> str:
        return self.text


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
    return _Printer(names, {}).code(lower(expression)).text


def print_code(expression: sympy.Basic, openings: Mapping[str, str] | None = None) -> Code:
    """As `print_expression`. `openings` gives the text that begins a call of some primitives.

    >>> code = print_code(sympy.exp(sympy.Symbol("x_a")) + 1, {"exp": "own_exp(table, "})
    >>> code.text, code.names, code.calls, code.operations
    ('1.0 + own_exp(table, x_a)', ('x_a',), ('exp',), 2)
    """
    return _Printer(None, openings or {}).code(lower(expression))


def count_calls(text: str, names: str = "|".join(COSTLY_CALLS)) -> int:
    """How often printed code calls these functions, which by default are the costly powers."""
    return len(re.findall(rf"\b(?:{names})\(", text))


def print_number(number: sympy.Expr | float) -> str:
    """The nearest double."""
    value = float(number)
    if math.isfinite(value):
        return repr(value)
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"


class _Printer:
    def __init__(
        self, names: Mapping[sympy.Symbol, str] | None, openings: Mapping[str, str]
    ) -> None:
        self._names, self._openings = names, openings

    def code(self, node: sympy.Expr, at_least: int = _SUM) -> Code:
        """The node's code, in brackets if it binds less tightly than `at_least`."""
        code, binding = self._print(node)
        return code if binding >= at_least else replace(code, text=f"({code})")

    def _print(self, node: sympy.Expr) -> tuple[Code, int]:
        if node.is_Symbol:
            name = self._symbol(node)
            return Code(name, (name,)), _ATOM
        if node.is_Number or node is sympy.zoo:
            text = print_number(math.nan if node is sympy.zoo else node)
            return Code(text), _PRODUCT if text.startswith("-") else _ATOM
        if node.is_Add:
            return self._sum(node), _SUM
        if node.is_Mul or node.is_Pow:
            return self._product(node), _PRODUCT
        return self._function(node)

    def _symbol(self, node: sympy.Symbol) -> str:
        if self._names is not None:
            return self._names[node]
        if not re.fullmatch("t|[a-z]_[A-Za-z0-9_]+", node.name):
            raise ValueError(f"{node.name!r} is not a generated identifier.")
        return str(node.name)

    def _sum(self, node: sympy.Expr) -> Code:
        terms = sorted(map(self.code, node.args), key=lambda each: (each.text[0] == "-", each.text))
        first, *others = map(str, terms)
        rest = (f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in others)
        return _made_of(terms, first + "".join(rest), len(others))

    def _product(self, node: sympy.Expr) -> Code:
        coefficient, rest = node.as_coeff_Mul()
        above: list[Code] = []
        below: list[Code] = []
        for factor in sympy.Mul.make_args(rest):
            base, count = factor.args if factor.is_Pow else (factor, 1)
            if abs(count) == 1:
                code = self.code(base, _ATOM)
            else:
                code = self._whole_power(self.code(base), abs(int(count)))
            (above if count > 0 else below).append(code)
        above.sort(key=str)
        below.sort(key=str)
        if float(abs(coefficient)) != 1 or not above:
            above.insert(0, Code(print_number(abs(coefficient))))
        sign = "-" if coefficient.is_extended_negative else ""
        text = sign + " / ".join([" * ".join(map(str, above)), *map(str, below)])
        return _made_of([*above, *below], text, len(above) + len(below) - 1)

    def _function(self, node: sympy.Expr) -> tuple[Code, int]:
        name = str(called(node))
        arguments = [self.code(each) for each in node.args]
        if name == "whole_power":
            return self._whole_power(arguments[0], int(node.args[1])), _ATOM
        if (halves := half_powers(node)) is not None:
            code = self._whole_power(self._call("root", arguments[0]), abs(halves))
            return (code, _ATOM) if halves > 0 else (_made_of([code], f"1.0 / {code}", 1), _PRODUCT)
        return self._call(name, *arguments), _ATOM

    def _whole_power(self, base: Code, count: int) -> Code:
        if count > LARGEST_WHOLE_POWER:
            return self._call("power", base, Code(str(float(count))))
        return base if count == 1 else self._call("whole_power", base, Code(str(count)))

    def _call(self, name: str, *arguments: Code) -> Code:
        opening = self._openings.get(name, f"{name}(")
        return _made_of(arguments, f"{opening}{', '.join(map(str, arguments))})", 1, name)


def _made_of(parts: Sequence[Code], text: str, operations: int, *calls: str) -> Code:
    """Code that holds these parts in this order, and adds some operations and calls of its own."""
    return Code(
        text,
        tuple(name for each in parts for name in each.names),
        (*calls, *(name for each in parts for name in each.calls)),
        operations + sum(each.operations for each in parts),
    )
