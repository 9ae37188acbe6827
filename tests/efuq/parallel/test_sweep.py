"""Sweeps, in one process, on several, and on a cluster."""

import json
import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import efuq
from efuq.analyses.sweep_points import ANALYSES
from efuq.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::efuq.ResultWarning")]

GRID = {"mu": [-0.1, 0.04, 0.09, 0.16], "K": [0.1, 0.2]}


def assert_same(first, second):
    assert first.outcomes == second.outcomes
    for name, values in first.values.items():
        assert np.array_equal(values, second.values[name], equal_nan=True)


@pytest.fixture(scope="module")
def serial():
    return efuq.sweep("hopf", GRID, cells=2, threads=1)


def test_hopf_cycles_in_closed_form(serial):
    data = serial.to_xarray().sel(K=0.2)
    assert list(data["outcome"]) == ["steady"] + ["synchronised"] * 3
    assert data["amplitude"].values == pytest.approx([0, 0.4, 0.6, 0.8], abs=1e-7)
    assert data["period"].values[1:] == pytest.approx(2 * math.pi)
    assert data["synchrony"].values[1:] == pytest.approx(1)
    assert float(data["multiplier"].sel(mu=0.04)) == pytest.approx(math.exp(-0.16 * math.pi))


def test_synchrony_of_cells_that_keep_their_own_radius():
    """Uncoupled, each cell turns at radius sqrt(mu): the share is mean(radius)^2 / mean(mu)."""
    result = efuq.sweep(
        "hopf", {"mu.sd": [0, 0.05]}, until=40 * math.pi, points=2001, cells=4, threads=1,
        vary={"mu": "uniform(0.3, 0.5)"}, set={"K": 0, "x": 0.5},
    )  # fmt: skip
    mu = 0.4 + 0.05 * math.sqrt(3) * np.array([-0.75, -0.25, 0.25, 0.75])
    assert result.values["synchrony"] == pytest.approx([1, np.sqrt(mu).mean() ** 2 / 0.4], abs=2e-5)


def test_the_other_analyses_and_seeds():
    rest = efuq.sweep("hopf", {"mu": [-0.1, 0.2]}, analysis="steady", threads=1)
    assert rest.outcomes == ("stable", "unstable")
    assert rest.values["growth"] == pytest.approx([-0.1, 0.2])
    options = {"cells": 40, "sampling": "random", "threads": 1}
    seeds = efuq.sweep("yeast", {"seed": [1, 2]}, until=1, **options)
    assert (
        seeds.values["mean(A3)"][1] == efuq.simulate("yeast", 1, seed=2, **options).mean["A3"][-1]
    )
    checked = efuq.sweep("yeast", {"J0.sd": [0.001]}, analysis="validate", cells=200)
    assert checked.outcomes == ("passed",) and 0 < checked.values["worst check"][0] < 1


def test_local_processes_equal_one(serial):
    assert_same(efuq.sweep("hopf", GRID, cells=2, threads=2), serial)


def test_a_cluster_equals_one_process_even_if_a_worker_dies(cluster, serial):
    assert_same(efuq.sweep("hopf", GRID, cells=2, scheduler=cluster.address), serial)

    def progress(task, fraction):
        if fraction and cluster.workers[0].poll() is None:
            cluster.kill_a_worker()

    assert_same(
        efuq.sweep("hopf", GRID, cells=2, scheduler=cluster.client, progress=progress), serial
    )
    assert cluster.workers[0].poll() is not None


def test_a_failing_point_is_recorded_and_the_rest_go_on():
    result = efuq.sweep("yeast", {"KI": [0.0, 0.52], "A3": [0.0]}, until=0.1, cells=2, threads=1)
    assert result.outcomes == ("failed", "done")
    assert "nan" in result.notes[0] and "1 of the 2 points failed" in result.warnings[0]


def test_a_rerun_does_only_what_is_missing(tmp_path, serial, monkeypatch):
    path, calls, cycle = tmp_path / "sweep.nc", [], efuq.cycle

    def interrupted(*arguments, **options):
        calls.append(options["set"])
        if len(calls) == 4:
            raise KeyboardInterrupt
        return cycle(*arguments, **options)

    monkeypatch.setitem(ANALYSES, "cycle", (interrupted, ANALYSES["cycle"][1]))
    with pytest.raises(KeyboardInterrupt):
        efuq.sweep("hopf", GRID, cells=2, threads=1, checkpoint=path)
    assert efuq.load(path).outcomes.count("missing") == 5
    assert_same(efuq.sweep("hopf", GRID, cells=2, threads=1, checkpoint=path), serial)
    assert len(calls) == 4 + 5

    before = path.read_bytes()
    for other, name in (({"cells": 3}, "cells"), ({"cells": 2, "method": "ensemble"}, "method")):
        with pytest.raises(efuq.InputError, match=f"differs in {name}"):
            efuq.sweep("hopf", GRID, checkpoint=path, **other)
    with pytest.raises(efuq.InputError, match="axes"):
        efuq.sweep("hopf", dict(reversed(GRID.items())), cells=2, checkpoint=path)
    assert path.read_bytes() == before


def test_a_killed_client_loses_no_saved_point(tmp_path, capsys):
    path = tmp_path / "sweep.nc"
    words = ["sweep", "yeast", "--grid", "J0.mean=2.3:2.4:40", "--until", "20", "-o", str(path)]
    client = subprocess.Popen([sys.executable, "-m", "efuq", *words], start_new_session=True)
    while not path.exists() and client.poll() is None:
        time.sleep(0.02)
    os.killpg(client.pid, signal.SIGKILL)
    client.wait()
    saved = efuq.load(path)
    done = np.array(saved.outcomes) == "done"
    assert 0 < done.sum() < 40

    assert (
        main(
            [*words, "-o", str(tmp_path / "sweep.png"), "-o", str(tmp_path / "sweep.csv"), "--json"]
        )
        == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert answer["outcomes"] == ["done"] * 40
    assert np.array_equal(
        np.array(answer["values"]["amplitude"])[done], saved.values["amplitude"][done]
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--grid", "mu=1:2"], "LOW:HIGH:COUNT"),
        (["--grid", "mi=1:2:3"], "'mu'"),
        (["--grid", "mu=1:2:3", "--analysis", "simulate"], "--until"),
        (["--grid", "mu=1:2:3", "--analysis", "steady", "--until", "1"], "takes no --until"),
        (["--grid", "seed=0:1:3"], "whole numbers"),
    ],
)
def test_mistakes(words, message, capsys):
    assert main(["sweep", "hopf", *words]) == 2
    assert message in capsys.readouterr().err
