"""Sweeps and a split population on a Dask cluster of this machine, against one process.

python -m benchmarks.cluster
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from distributed import Client, LocalCluster

import efuq

# All synchronised: one point without a cycle takes longer than these together, on any cluster.
GRID = {"J0.mean": np.linspace(2.28, 2.32, 8), "J0.sd": np.linspace(0.001, 0.003, 5)}


def wall(work: Callable[[], Any], repeats: int = 2) -> tuple[float, Any]:
    """The least wall time, and the outcome."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        outcome = work()
        seconds.append(time.perf_counter() - began)
    return min(seconds), outcome


def sweep_seconds(client: Client) -> float:
    efuq.sweep("yeast", {"J0.mean": [2.3, 2.31, 2.32, 2.33]}, scheduler=client)  # Imports.
    return wall(lambda: efuq.sweep("yeast", GRID, scheduler=client))[0]


def split(client: Client, cells: int, until: float) -> None:
    for count in (10_000, 100_000, cells):
        seconds, run = wall(
            lambda n=count: efuq.simulate("yeast", until, cells=n, scheduler=client)
        )  # type: ignore[misc]
        traffic = run.traffic
        print(
            f"{count:9,} cells on two workers: {seconds:5.1f} s, {traffic.windows} windows, "
            f"{traffic.passes} passes, {traffic.bytes / traffic.windows:.0f} bytes a window"
        )
    alone, whole = wall(lambda: efuq.simulate("yeast", until, cells=cells, threads=2))
    gap = max(np.abs(run.mean[name] - whole.mean[name]).max() for name in whole.mean)
    print(
        f"{cells:9,} cells on two threads: {alone:5.1f} s; the workers take {seconds / alone:.2f} "
        f"times as long (target at most 1.5), and their means are {gap:.0e} apart"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cluster", description=__doc__)
    parser.add_argument("--cells", type=int, default=1_000_000)
    parser.add_argument("--minutes", type=float, default=3.0, help="simulated time")
    parser.add_argument("--sweep-only", action="store_true")
    options = parser.parse_args()
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        one = sweep_seconds(client)
        cluster.scale(2)
        client.wait_for_workers(2)
        two = sweep_seconds(client)
        print(
            f"40 cycles: one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast "
            "(target at least 1.7)"
        )
        if not options.sweep_only:
            split(client, options.cells, options.minutes)


if __name__ == "__main__":
    main()
