"""Turn a command line into a command and its arguments."""

import argparse
import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any, NoReturn

from efuq import __version__

# Each is a module of efuq.cli.commands.
COMMANDS = (
    "validate",
    "generate",
    "show",
    "simulate",
    "steady",
    "cycle",
    "response",
    "continue",
    "sweep",
    "reproduce",
    "plot",
    "export",
)

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf(inity)?$|nan$)", re.IGNORECASE)


class UsageError(Exception):
    """The command line is mistaken."""


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, reads -1e-3 as a number, and raises where argparse would exit."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = _NEGATIVE_NUMBER

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}{'' if message[-1] == '?' else '.'} {self._hint}")

    def reject_unknown_flags(self, words: Sequence[str]) -> None:
        """Name a misspelt flag, where argparse would report the required one as missing."""
        known = self._option_string_actions
        for word in words[: words.index("--") if "--" in words else None]:
            flag = word.partition("=")[0] if word.startswith("--") else word[:2]
            is_flag = word.startswith("-") and word != "-" and not _NEGATIVE_NUMBER.match(word)
            if is_flag and flag not in known:
                typed = word.partition("=")[0]
                longer = [each for each in known if each.startswith(typed)]
                self.error(unknown("option", typed, longer or known))

    @property
    def _hint(self) -> str:
        return f"See '{self.prog} --help'."


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    """The message for a word that is none of the `known` ones."""
    from modelspec.errors import suggest

    return f"There is no {what} {word!r}. {suggest(word, known)}"


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The arguments of one command; `run` among them carries it out."""
    top = Parser(
        prog="efuq",
        description="Simulate populations of coupled, unequal cells.",
        epilog="Start with 'efuq validate'. 'efuq COMMAND --help' lists a command's options.",
    )
    top.add_argument("--version", action="version", version=f"efuq {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"efuq.cli.commands.{name}")
        parser = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.configure(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        parser.set_defaults(run=module.run)
    if not words:
        top.error(f"Give a command: {', '.join(COMMANDS)}")
    if words[0] in COMMANDS:
        commands.choices[words[0]].reject_unknown_flags(words[1:])
        return commands.choices[words[0]].parse_args(words[1:])
    if not words[0].startswith("-"):
        top.error(unknown("command", words[0], COMMANDS))
    if any(word in COMMANDS for word in words) and words[0] not in ("-h", "--help", "--version"):
        top.error(f"Put the command first, and {words[0]!r} after it")
    top.reject_unknown_flags(words[:1])
    return top.parse_args(words)
