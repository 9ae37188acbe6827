import json
from typing import NamedTuple

import pytest

from efuq.cli import main

DECAY = """
from modelspec import Cell
cell = Cell("decay")
x, k = cell.species("x", 1.0), cell.parameter("k", 2.0)
cell.rate(x, -k * x)
"""


class Answer(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run a command line in this process, in a folder that holds decay.py."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "decay.py").write_text(DECAY)

    def run(*words):
        status = main([*words[0].split(), *words[1:]])
        return Answer(status, *capfd.readouterr())

    return run
