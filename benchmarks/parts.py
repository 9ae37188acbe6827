"""The measurements. Each returns its raw figures, with the `rows` that are held to a target.

`python -m benchmarks` runs each in a process of its own, as thread pools are sized on import.
With `quick`, sizes are cut down to where they only show that the code runs.
"""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.case import CIRCADIAN, YEAST, Case
from benchmarks.coarse_cycle import scipy_cycle
from benchmarks.harness import PEERS, RTOL, Record, calibrate, enter, race, timed
from benchmarks.processes import EFUQ, measure_process

_MOST_PEER_CELLS = 10**5


def _row(work: str, value: float, bound: str, target: float, detail: str, unit: str = "") -> Record:
    met = value >= target if bound == "at least" else value <= target
    return {
        "work": work, "value": value, "bound": bound, "target": target,
        "unit": unit or "times", "met": bool(met), "detail": detail,
    }  # fmt: skip


def _against_peers(
    name: str, case: Case, target: float, repeats: int, threads: int, field: tuple[str, ...] = PEERS
) -> Record:
    calibration = calibrate(Case(case.model, min(case.cells, 1000), case.end), field)
    ours, *peers = records = race(case, calibration, repeats, threads)
    best = min(peers, key=lambda each: each["seconds"])
    work = f"{name}, {case.cells:,} cells, {'one thread' if threads == 1 else 'two threads'}"
    detail = f"{ours['seconds']:.3g} s; {best['solver']} {best['seconds']:.3g} s"
    ratio = best["seconds"] / ours["seconds"]
    row = _row(f"{work}: speed over the fastest peer", ratio, "at least", target, detail)
    return {"title": work, "calibration": calibration, "race": records, "rows": [row]}


def yeast(quick: bool) -> Record:
    case = Case(YEAST, 50 if quick else 1000, 10.0)
    return _against_peers("Yeast", case, 7, 7, 1, (*PEERS, "heyoka"))


def large(quick: bool) -> Record:
    return _against_peers("Yeast", Case(YEAST, 100 if quick else 10**5, 1.0), 20, 1, 2)


def circadian(quick: bool) -> Record:
    case = Case(CIRCADIAN, 100 if quick else 10**4, 72.0)
    return _against_peers(f"Circadian, Hill exponent {CIRCADIAN.changes['n']}", case, 4, 3, 1)


def scaling(quick: bool) -> Record:
    end, sizes = 0.5, (10, 30, 100) if quick else (100, 1000, 10**4, 10**5, 10**6)
    calibration = calibrate(Case(YEAST, sizes[1], end))
    smallest = Case(YEAST, sizes[0], end)
    records = race(smallest, calibrate(smallest, ["JiTCODE"]), 5)[1:]
    alone = calibration | {"best": calibration["best"][:1]}
    for cells in sizes:
        field = calibration if cells <= _MOST_PEER_CELLS else alone
        repeats = 7 if cells <= 1000 else 1 if cells == _MOST_PEER_CELLS else 2
        records += race(Case(YEAST, cells, end), field, repeats)
    ours = [each for each in records if each["solver"] == "efuq"][1:]
    costs = [1e6 * each["seconds"] / each["cells"] for each in ours]
    work = f"Cost per cell, {sizes[1]:,} to {sizes[-1]:,} cells, one thread: highest over lowest"
    detail = ", ".join(f"{cost:.2f}" for cost in costs) + " µs"
    row = _row(work, max(costs) / min(costs), "at most", 2, detail)
    return {"calibration": calibration, "sizes": records, "rows": [row]}


def threads(quick: bool) -> Record:
    case = Case(YEAST, 6000 if quick else 10**5, 1.0)
    pair = [enter("efuq", case, count)[0] for count in (1, 2)]
    times = [[each.run(RTOL)[0] for each in pair] for _ in range(5)]
    one, two = np.min(times, axis=0)
    work = f"Yeast, {case.cells:,} cells: speed of two threads over one"
    row = _row(work, one / two, "at least", 1.7, f"{two:.3g} s; one thread {one:.3g} s")
    return {"times": times, "rows": [row]}


def memory(quick: bool) -> Record:
    cells = 1000 if quick else 10**6
    seconds, peak = measure_process(
        *EFUQ, "simulate", "yeast", "--cells", str(cells), "--until", "0.5"
    )
    work = f"Peak memory, {cells:,} cells, 201 output times"
    row = _row(work, peak / 1e9, "at most", 1, f"whole process, {seconds:.3g} s", "GB")
    return {"bytes": peak, "seconds": seconds, "rows": [row]}


def cycle(quick: bool) -> Record:
    import efuq

    cells = 200 if quick else 1000
    theirs, (period, multipliers, runs) = timed(partial(scipy_cycle, cells))
    figures: Record = {"scipy": {"seconds": theirs, "period": period, "runs": runs}, "rows": []}
    # Gauss cells integrate the normal's tails, which moves the multipliers of the higher orders.
    for lifting, name, target, agreement in (
        ("cells", f"the same {cells:,} cells", 20, 1e-3),
        ("gauss", "Gauss cells", 300, 2e-2),
    ):
        find = partial(efuq.cycle, "yeast", cells=cells, lifting=lifting)
        warm_up, found = timed(find)
        ours = min(timed(find)[0] for _ in range(1 if quick else 3))
        gap = abs(found.period - period)
        apart = np.abs(np.sort(np.abs(found.multipliers))[::-1] - np.abs(multipliers))[:5].max()
        if not (gap <= 1e-7 and apart <= agreement):
            raise RuntimeError(
                f"With {name}, the periods differ by {gap:.1e} and the multipliers by {apart:.1e}."
            )
        figures[lifting] = {
            "seconds": ours, "warm_up": warm_up, "period": found.period, "multiplier_gap": apart,
        }  # fmt: skip
        work = f"Coarse cycle and multipliers, {name}: speed over SciPy"
        detail = f"{ours:.3g} s; SciPy {theirs:.3g} s; periods {gap:.0e} apart"
        figures["rows"].append(_row(work, theirs / ours, "at least", target, detail))
    return figures


def startup(quick: bool) -> Record:
    figures: Record = {"rows": []}
    for arguments, code in (
        ("--help", "import numpy"),
        ("simulate yeast --until 1", "import sympy, scipy.integrate"),
    ):
        pair = ((*EFUQ, *arguments.split()), (sys.executable, "-c", code))
        times = [[measure_process(*each)[0] for each in pair] for _ in range(1 if quick else 6)]
        ours, theirs = np.min(times, axis=0)
        figures[arguments] = times
        work, detail = f"`efuq {arguments}`: time over `{code}`", f"{ours:.3g} s; {theirs:.3g} s"
        figures["rows"].append(_row(work, ours / theirs, "at most", 2, detail))
    return figures


if __name__ == "__main__":
    part, size, path = sys.argv[1:]
    Path(path).write_text(json.dumps(globals()[part](size == "quick")))
