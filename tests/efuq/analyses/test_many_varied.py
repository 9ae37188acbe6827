"""`cv(...)` and patterns in the analyses, on cells whose steady state is known."""

import json

import numpy as np
import pytest

import efuq
from efuq.cli import main
from modelspec import Cell

PATTERN = {"vary": {"k*": "cv(0.1)"}, "backend": "numpy"}


def inflows(count):
    """x settles at the sum of k1 = 1, k2 = 2, and so on."""
    cell = Cell("inflows")
    x = cell.species("x", 0.0)
    cell.rate(x, sum(cell.parameter(f"k{each}", each) for each in range(1, count + 1)) - x)
    return cell.build()


@pytest.mark.slow
def test_dozens_of_names_vary_independently_in_the_ensemble():
    values = np.arange(1, 61)
    rest = efuq.steady(inflows(60), method="ensemble", **PATTERN)
    run = efuq.simulate(inflows(60), 30, points=2, **PATTERN)
    for mean, std in ((rest.mean["x"], rest.std["x"]), (run.mean["x"][-1], run.std["x"][-1])):
        assert mean == pytest.approx(values.sum(), rel=1e-4)
        assert std == pytest.approx(0.1 * np.linalg.norm(values), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_set_wins_over_a_pattern_and_the_record_repeats_the_run(method):
    options = {"method": method, "set": {"k2": 7}, "sampling": "gauss", "backend": "numpy"}
    rest = efuq.steady(inflows(3), **options, vary=PATTERN["vary"])
    assert [rest.mean["x"], rest.std["x"]] == pytest.approx([11, 0.1 * 10**0.5], rel=1e-5)
    recorded = rest.provenance.options["vary"]
    assert list(recorded) == ["k1", "k3"] and recorded["k3"].startswith("lognormal(")
    assert efuq.steady(inflows(3), **options, vary=recorded).std == rest.std


@pytest.mark.slow
def test_moments_can_be_swept_and_continued():
    options = {"method": "ensemble", "sampling": "gauss", **PATTERN}
    grid = {"k1.mean": [1, 3], "k1.sd": [0, 0.3]}
    values = efuq.sweep(inflows(2), grid, analysis="steady", threads=1, **options).values
    assert values["mean(x)"].ravel() == pytest.approx([3, 3, 5, 5])
    assert values["std(x)"].ravel() == pytest.approx([0.2, np.hypot(0.2, 0.3)] * 2)
    (branch,) = efuq.continuation(inflows(2), "k1.sd", 0.3, cycles=False, **options).branches
    assert branch.std["x"] == pytest.approx(np.hypot(0.2, branch.parameter))


@pytest.mark.slow
def test_what_is_left_out_is_a_warning(tmp_path, capfd):
    pytest.importorskip("libsbml")
    output = str(tmp_path / "cells.xml")
    for words in (["export", "-o", output], ["simulate", "--until", "1", "--backend", "numpy"]):
        assert main([*words, "circadian", "--vary", "*=cv(0.02)", "--cells", "4", "--json"]) == 0
        (warning,) = json.loads(capfd.readouterr().out)["warnings"]
        assert "'L'" in warning
    assert "'L'" in efuq.show("circadian", vary={"*": "cv(0.02)"})


def test_a_simulator_takes_a_pattern():
    simulator = efuq.Simulator(
        lambda *_: {}, species={"x": 0}, parameters={"k1": 2, "a": 1}, vary=PATTERN["vary"]
    )
    assert dict(simulator.model.varied)["k1"].moments == pytest.approx((2, 0.2))


@pytest.mark.slow
def test_the_clock_at_its_published_spread():
    found = efuq.cycle("circadian_wide", method="ensemble")
    assert found.provenance.options["vary"] == {"tau": "normal(1, 0.05)"}
    # Of the same 1000 cells, written out in NumPy and run for 3000 h with SciPy's DOP853.
    assert found.stable and found.period == pytest.approx(27.142813, abs=2e-6)
