"""Where `efuq continue` keeps an unfinished diagram, and how to go on from it."""

import os
import secrets
import shlex
import tempfile
from argparse import Namespace
from pathlib import Path

from efuq.cli.options import keywords
from efuq.results.diagram import Diagram


class Checkpoint:
    """The first `.nc` output, or a new spare file if there is none or it holds other work."""

    def __init__(self, arguments: Namespace) -> None:
        self._arguments = arguments
        self._saved = [path for path in arguments.output if path.lower().endswith(".nc")]
        resumed = arguments.resume and _real(arguments.resume)
        self._protected = [
            path for path in self._saved if os.path.exists(_real(path)) and _real(path) != resumed
        ]
        self._is_spare = not self._saved or self._saved[0] in self._protected
        self.path: str = _unused_name() if self._is_spare else self._saved[0]
        self.kept: Diagram | None = None

    def __call__(self, diagram: Diagram) -> None:
        """Keep the diagram so far. A complete one goes to the outputs instead."""
        if not diagram.complete:
            diagram.save(self.path)
            self.kept = diagram

    def outputs(self, diagram: Diagram) -> list[str]:
        """The outputs to write: an incomplete diagram takes the place of no other result."""
        spared = () if diagram.complete else self._protected
        return [path for path in self._arguments.output if path not in spared]

    def discard_spare(self) -> None:
        if self._is_spare and self.kept is not None:
            Path(self.path).unlink(missing_ok=True)

    def advice(self) -> str:
        """Where the diagram is, and the command that resumes it."""
        given = keywords(self._arguments) | {"resume": self.path}
        words = ["efuq", "continue", given.pop("model")]
        words += [] if given.pop("cycles") else ["--no-cycles"]
        for name, value in given.items():
            for text in _texts(value):
                words += [f"--{name.replace('_', '-')}", text]
        for path in [*self._arguments.output, *([] if self._saved else [self.path])]:
            words += ["-o", path]
        words += ["--json"] * self._arguments.json
        left = "".join(f" The earlier {path} was not replaced by it." for path in self._protected)
        return f"The diagram so far is in {self.path}.{left} Resume with:\n  {shlex.join(words)}"


def _texts(value: object) -> list[str]:
    """An option's value as it is typed, once for each use of its flag."""
    if isinstance(value, dict):
        return [f"{name}={each}" for name, each in value.items()]
    return [",".join(map(str, value)) if isinstance(value, list) else str(value)]


def _real(path: str) -> str:
    return os.path.realpath(os.path.expanduser(path))


def _unused_name() -> str:
    folder = "" if os.access(".", os.W_OK) else tempfile.gettempdir()
    while True:
        path = os.path.join(folder, f"diagram-{secrets.token_hex(4)}.nc")
        if not os.path.lexists(path):
            return path
