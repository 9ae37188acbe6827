"""Diagrams of the curated oscillators' lone cells: python -m benchmarks.diagrams [NUMBER ...]

Each goes from half to twice the listed parameter. One period on a stable branch, picked at random,
is held against `cycle` from the model's own initial state.
"""

import sys
import time
import warnings

import numpy as np

import efuq
from benchmarks.oscillators import Oscillator, oscillators

_MOST_INCOMPLETE, _MOST_ERROR = 3, 1e-5


def _period_error(cell: Oscillator, diagram: efuq.Diagram) -> float:
    """NaN if no cycle is stable, or if the initial state leads to no cycle there."""
    stable = [
        (value, period)
        for branch in diagram.branches
        if branch.kind == "cycle"
        for value, period, unstable in zip(
            branch.parameter, branch.period, branch.unstable, strict=True
        )
        if not unstable
    ]
    if not stable:
        return np.nan
    value, period = stable[np.random.default_rng(int(cell.id[-4:])).integers(len(stable))]
    try:
        return float(abs(efuq.cycle(cell.path, set={cell.parameter: value}).period / period - 1))
    except efuq.ComputationError:
        return np.nan


def main() -> None:
    warnings.simplefilter("ignore", efuq.ResultWarning)
    wanted, incomplete, differing = tuple(sys.argv[1:]) or ("",), [], []
    print("model            complete  branches  points  CPU, s  period error  ends")
    for name, cell in oscillators().items():
        if not name.endswith(wanted):
            continue
        start = time.process_time()
        diagram = efuq.continuation(
            cell.path, cell.parameter, 2 * cell.value, set={cell.parameter: cell.value / 2}
        )
        seconds, error = time.process_time() - start, _period_error(cell, diagram)
        points = sum(len(each.parameter) for each in diagram.branches)
        ends = sorted({each.cause or each.status for each in diagram.branches})
        figures = f"{len(diagram.branches):>10}{points:>8}{seconds:>8.1f}{error:>14.1e}"
        print(f"{name:<16}{diagram.complete!s:>9}{figures}  {', '.join(ends)}", flush=True)
        incomplete += [] if diagram.complete else [name]
        differing += [name] if error > _MOST_ERROR else []
    if len(incomplete) > _MOST_INCOMPLETE or differing:
        sys.exit(f"Incomplete: {incomplete}. With another period than `cycle` finds: {differing}.")


if __name__ == "__main__":
    main()
