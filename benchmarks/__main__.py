"""Time efuq against other solvers at equal error, and hold each figure to its target."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks.tables import markdown, race_table, verdict

# The functions of benchmarks.parts, and the cores that each is given.
_CORES = {
    "yeast": 1, "large": 2, "circadian": 1, "scaling": 1,
    "threads": 2, "memory": 2, "cycle": 1, "startup": 2,
}  # fmt: skip
_WITH_PEERS = {"yeast", "large", "circadian", "scaling"}


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = {key.strip(): text.strip() for key, _, text in (line.partition(":") for line in lines)}
    name = cpu.get("model name", platform.machine())
    # A virtual machine may give one name to several generations.
    if "cpu family" in cpu and "model" in cpu:
        name += f" (family {cpu['cpu family']}, model {cpu['model']})"
    return f"{name}, {os.cpu_count()} logical cores, Python {platform.python_version()}"


def _measure(part: str, quick: bool) -> dict[str, Any] | None:
    """Run a part in a process of its own. None if that fails, after it has said why."""
    cores, pin = _CORES[part], None
    limits = {f"{each}_NUM_THREADS": str(cores) for each in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    if cores == 1:
        limits["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    if hasattr(os, "sched_setaffinity"):
        pin = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[-cores:])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "part.json")
        command = [sys.executable, "-m", "benchmarks.parts", part, "quick" if quick else "full"]
        if subprocess.run([*command, path], env=os.environ | limits, preexec_fn=pin).returncode:
            return None
        machine = _machine() + (", at trial sizes" if quick else "")
        return json.loads(path.read_text()) | {"machine": machine}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_CORES)} (default: all)")
    add("-o", "--output", type=Path, default=Path("build/benchmarks"), metavar="DIR",
        help="for results.json and the figures (default: %(default)s)")  # fmt: skip
    add("--markdown", action="store_true", help="run nothing; print the results in DIR as tables")
    add("--quick", action="store_true", help="tiny sizes, only to see that everything runs")
    return parser


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    parts, saved = options.parts or list(_CORES), options.output / "results.json"
    if unknown := [part for part in parts if part not in _CORES]:
        parser.error(f"There is no part {unknown[0]!r}. Choose from {', '.join(_CORES)}.")
    results = json.loads(saved.read_text()) if saved.exists() else {}
    if options.markdown:
        if not results:
            sys.exit(f"There are no results in {options.output}. Run without --markdown first.")
        print(markdown({part: results[part] for part in _CORES if part in results}))
        return
    missing = [name for name in ("numba", "CyRK", "diffrax", "jitcode") if not find_spec(name)]
    if missing and _WITH_PEERS.intersection(parts):
        sys.exit(f"{missing[0]} is missing. Run `make bench`, or `pip install -e '.[bench]'`.")

    from benchmarks.figures import draw

    options.output.mkdir(parents=True, exist_ok=True)
    failed = []
    for part in parts:
        print(f"== {part}", flush=True)
        began = time.perf_counter()
        if (figures := _measure(part, options.quick)) is None:
            failed.append(part)
            results.pop(part, None)  # An older figure must not pass for this run's.
        else:
            results[part] = figures
            if "race" in figures:
                print(race_table(figures), end="\n\n")
            for row in figures["rows"]:
                print("{}: {} (target {}: {}; {})".format(*verdict(row)))
        print(f"[{time.perf_counter() - began:.0f} s]\n", flush=True)
        saved.write_text(json.dumps(results, indent=1))
    draw(results, options.output)
    print(f"The results are in {options.output}.")
    if failed:
        sys.exit(f"These parts failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
