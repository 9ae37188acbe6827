"""One population over several workers."""

import socket

import numpy as np
import pytest
import sympy
from reference import SYNCHRONISED

import efuq
from efuq.population.sampling import draw_germs, draw_share
from modelspec import Cell, Normal, Uniform

pytestmark = pytest.mark.slow


def assert_same(split, whole, tolerance):
    for moment in ("mean", "std"):
        for name, values in getattr(whole, moment).items():
            assert getattr(split, moment)[name] == pytest.approx(values, abs=tolerance)


@pytest.mark.parametrize("sampling", ["quantile", "random", "sobol"])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_shares_are_the_cells_of_the_whole(sampling, count):
    laws = (Normal(0, 1), Uniform(0, 1))
    shares = [draw_share(laws, 49, sampling, 3, number, count) for number in range(count)]
    together = np.hstack([germs for germs, _ in shares])
    whole = draw_germs(laws, 49, sampling, 3)[0]
    assert np.array_equal(np.unique(together, axis=1), np.unique(whole, axis=1))
    assert sum(weights.sum() for _, weights in shares) == pytest.approx(1)


def test_the_papers_case_matches_the_reference(cluster):
    run = efuq.simulate("yeast", 10, scheduler=cluster.address)
    assert run.traffic.workers == 2
    for moment in ("mean", "std"):
        for name, value in SYNCHRONISED["trajectory"][moment].items():
            assert getattr(run, moment)[name][-1] == pytest.approx(value, abs=1e-6)


def test_shares_that_differ_widely(cluster, tmp_path):
    options = {
        "vary": {"J0": "normal(2.1, 0.3)"},
        "cells": 21,
        "sampling": "random",
        "report": ["A3", "v1", "J0"],
    }
    split = efuq.simulate("yeast", 0.5, scheduler=cluster.client, **options)
    assert split.traffic.passes > split.traffic.windows
    assert_same(split, efuq.simulate("yeast", 0.5, **options), 1e-6)
    split.save(tmp_path / "split.nc")
    assert efuq.load(tmp_path / "split.nc").traffic == split.traffic


def test_mean_fields(cluster):
    options = {"vary": {"mu": "uniform(0.05, 0.3)"}, "set": {"x": 0.3}, "cells": 9}
    split = efuq.simulate("hopf", 8, scheduler=cluster.client, **options)
    assert_same(split, efuq.simulate("hopf", 8, **options), 1e-7)


def test_the_traffic_does_not_grow_with_the_cells(cluster):
    runs = [
        efuq.simulate("yeast", 0.1, points=2, cells=cells, scheduler=cluster.client).traffic
        for cells in (500, 50_000)
    ]
    few, many = (each.bytes / each.passes for each in runs)
    assert many < 1.02 * few


def test_a_killed_worker_changes_nothing(cluster):
    undisturbed = efuq.simulate("yeast", 3, scheduler=cluster.client)

    def progress(task, fraction):
        if fraction and fraction > 0.4 and cluster.workers[0].poll() is None:
            cluster.kill_a_worker()

    disturbed = efuq.simulate("yeast", 3, scheduler=cluster.client, progress=progress)
    assert cluster.workers[0].poll() is not None
    assert_same(disturbed, undisturbed, 0)


def test_a_worker_of_another_version(cluster, monkeypatch):
    monkeypatch.setattr(efuq, "__version__", "0.0.0")
    with pytest.raises(efuq.InputError, match=r"has efuq .* but this process has 0\.0\.0"):
        efuq.simulate("yeast", 1, scheduler=cluster.client)


def test_a_scheduler_that_does_not_answer():
    pytest.importorskip("distributed")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(efuq.InputError, match="Cannot reach a Dask scheduler"):
            efuq.simulate("yeast", 1, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_an_input_that_switches(cluster):
    cell = Cell("dosed")
    x, medium, k = cell.species("x", 1.0), cell.shared("m", 0.2), cell.parameter("k", 1.0)
    dose = sympy.Piecewise((30, (cell.time > 0.1) & (cell.time < 0.11)), (0, True))
    cell.rate(x, k * (dose - x) + cell.mean(k * x**2) / 4)
    cell.rate(medium, k * x - medium * x)
    options = {"vary": {"k": "uniform(0.7, 1.3)"}, "cells": 2, "backend": "numpy"}
    split = efuq.simulate(cell, 0.3, scheduler=cluster.client, **options)
    assert_same(split, efuq.simulate(cell, 0.3, **options), 1e-7)


@pytest.mark.slow
def test_a_pattern_and_a_mean_field_reach_the_workers(cluster):
    cell = Cell("sensing")
    x, k1, k2 = cell.species("x", 1.0), cell.parameter("k1", 1.0), cell.parameter("k2", 2.0)
    cell.rate(x, k1 * cell.rule("signal", 1 / (1 + x**2)) - k2 * x)
    options = {"vary": {"k*": "cv(0.2)"}, "mean_field": ["signal"], "cells": 20, "backend": "numpy"}
    split = efuq.simulate(cell, 1, scheduler=cluster.client, **options)
    assert_same(split, efuq.simulate(cell, 1, **options), 1e-7)
