"""Time efuq against other solvers at equal error, on one thread."""

import argparse
import os
import platform
import sys
from pathlib import Path

RTOL = 1e-9
PEERS = {"SciPy + Numba": "with_scipy", "CyRK + Numba": "with_cyrk", "diffrax": "with_diffrax"}


def _use_one_thread() -> None:
    """Libraries size their thread pools when imported, so this comes first."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def _compare(cells: int, minutes: float, repeats: int) -> None:
    from benchmarks.case import Case
    from benchmarks.harness import enter

    case = Case(cells, minutes)
    print("Loading and compiling", file=sys.stderr)
    [ours] = enter("efuq", "with_efuq", case)
    peers = [each for label, module in PEERS.items() for each in enter(label, module, case)]
    # SciPy on equations typed apart from the model, so efuq has no part in the reference.
    reference = peers[0].final_state(3e-14)
    error = ours.error_curve(reference).error_at(RTOL)
    tolerance = {ours.name: RTOL}
    for peer in peers:
        print(f"Finding the tolerance for {peer.name}", file=sys.stderr)
        rtol = peer.error_curve(reference).tolerance_for(error)
        if rtol is None:
            sys.exit(f"No tolerance tried gives {peer.name} an error of {error:.1e}.")
        tolerance[peer.name] = rtol

    print("Timing", file=sys.stderr)
    # By turns, so that a change in the machine's load falls on all alike.
    rounds = [
        {each.name: each.cpu_seconds(tolerance[each.name]) for each in (ours, *peers)}
        for _ in range(repeats)
    ]
    seconds = {name: min(each[name] for each in rounds) for name in tolerance}

    print(f"\n{cells} yeast cells for {minutes:g} min, one thread of {_processor()}")
    print(f"CPU time, best of {repeats}, for a largest final error of {error:.1e}\n")
    print(f"{'':24}{'rtol':>8}{'time/ms':>10}{'ratio':>8}{'set-up/s':>10}{'warm-up/s':>11}")
    for each in (ours, *peers):
        taken = seconds[each.name]
        print(
            f"{each.name:24}{tolerance[each.name]:8.1e}{1e3 * taken:10.1f}"
            f"{taken / seconds[ours.name]:8.1f}{each.setup:10.2f}{each.warm_up:11.2f}"
        )
    best = min((peer.name for peer in peers), key=seconds.__getitem__)
    ratio = seconds[best] / seconds[ours.name]
    print(f"\nefuq is {ratio:.1f} times as fast as the best peer ({best}).")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--cells", type=int, default=1000)
    parser.add_argument("--minutes", type=float, default=10.0, help="simulated time")
    parser.add_argument("--repeats", type=int, default=15, help="timing rounds")
    options = parser.parse_args()
    if not (options.cells > 0 and options.minutes > 0 and options.repeats > 0):
        parser.error("--cells, --minutes and --repeats must be positive")
    _use_one_thread()
    try:
        _compare(options.cells, options.minutes, options.repeats)
    except ModuleNotFoundError as error:
        sys.exit(f"{error.name} is missing. Run `make bench`, or `pip install -e '.[bench]'`.")


if __name__ == "__main__":
    main()
