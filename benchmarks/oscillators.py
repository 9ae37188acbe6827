"""The curated oscillators of ../shared/oscillators, each as a varied and coupled population."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parents[2] / "shared" / "oscillators"
KIM_FORGER = FOLDER.parent / "large" / "kim-forger-2012.xml"
_HALF_WIDTH = 0.0866  # A uniform distribution of this half-width has a CV of 5 %.
_EXCHANGES_PER_PERIOD = 3


@dataclass(frozen=True)
class Oscillator:
    """`period` is that of a lone cell, and `locked_period` that of the population."""

    id: str
    name: str
    parameter: str
    value: float
    period: float
    variables: list[str]
    locked_period: float

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.id}.xml"

    @property
    def coupling(self) -> dict[str, float]:
        """The rate at which each variable is exchanged."""
        return dict.fromkeys(self.variables, _EXCHANGES_PER_PERIOD / self.period)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that make the population."""
        low, high = (self.value * (1 + side * _HALF_WIDTH) for side in (-1, 1))
        return {"vary": {self.parameter: f"uniform({low}, {high})"}, "exchange": self.coupling}


def oscillators() -> dict[str, Oscillator]:
    """All of them, by their BioModels identifier."""
    entries = json.loads((FOLDER / "index.json").read_text())
    return {each["id"]: Oscillator(**each) for each in entries}
