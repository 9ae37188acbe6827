"""A new model's first time course against libRoadRunner's: python -m benchmarks.first_answer

Both are whole processes that read an SBML file and report 201 times. efuq's cache is empty.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.oscillators import FOLDER, KIM_FORGER
from benchmarks.processes import EFUQ, measure_process

_PEER = "import roadrunner, sys; print(roadrunner.RoadRunner(sys.argv[1]).simulate(0, 48, 201)[-1])"
# The file, a parameter to vary, and the target.
_MODELS = (
    (FOLDER.parent / "biomodels" / "BIOMD0000000073.xml", "vsb", 9),
    (KIM_FORGER, "trPt", 14),
)
_REPEATS = 5


def _turn(path: Path, varied: str) -> list[float]:
    """The peer's seconds, and efuq's: at first, again, and with a parameter varied."""
    command = (*EFUQ, "simulate", str(path), "--until", "48")
    commands = (command, command, (*command, "--vary", f"{varied}=cv(0.05)", "--cells", "8"))
    with tempfile.TemporaryDirectory() as cache:
        return [
            measure_process(*each, settings={"EFUQ_CACHE": cache})[0]
            for each in ((sys.executable, "-c", _PEER, str(path)), *commands)
        ]


def main() -> None:
    for path, varied, target in _MODELS:
        theirs, first, again, other = np.min([_turn(path, varied) for _ in range(_REPEATS)], axis=0)
        print(
            f"{path.stem}: {first / theirs:.1f} times as long (target {target}); "
            f"libRoadRunner {theirs:.2f} s, efuq {first:.2f} s, again {again:.2f} s, "
            f"then with {varied} varied {other:.2f} s"
        )


if __name__ == "__main__":
    main()
