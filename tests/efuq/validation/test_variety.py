"""Validation at the variety of real cells: what must pass, and what must still fail."""

import json

import pytest
from folders import SHARED

import efuq
from efuq.problem import backends

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::efuq.ResultWarning")]

CLOCK = {"cells": 500, "rtol": 1e-7}


def failed(result):
    return [check.name for check in result.checks if not check.passed]


@pytest.mark.parametrize("number", [100, 728])
def test_a_curated_oscillator_at_five_percent(number):
    if not (index := SHARED / "oscillators" / "index.json").exists():
        pytest.skip("The public files are not in ../shared.")
    (entry,) = (each for each in json.loads(index.read_text()) if int(each["id"][5:]) == number)
    low, high = (entry["value"] * each for each in (0.9134, 1.0866))
    result = efuq.validate(
        index.with_name(f"{entry['id']}.xml"),
        vary={entry["parameter"]: f"uniform({low}, {high})"},
        exchange=dict.fromkeys(entry["variables"], 3 / entry["period"]),
    )
    assert not failed(result)
    ensemble, *coarse = result.methods.values()
    for cycle in (ensemble, *coarse):
        assert cycle.period == pytest.approx(entry["locked_period"], rel=1e-5)
    assert all(each.variables < 0.05 * ensemble.variables for each in coarse)


def test_the_clock_at_its_published_spread():
    result = efuq.validate("circadian_wide")
    assert not failed(result) and not result.warnings
    for cycle in result.methods.values():
        assert cycle.period == pytest.approx(27.142813, abs=1e-4)
    for method in ("equation-free", "galerkin"):
        assert result.methods[method].elements > 1
        estimate = result.trajectories[method].estimated_error.max()
        assert result.trajectory_errors[method] / 5 < estimate < 1e-3


def test_a_wrong_kernel_on_elements_is_caught(monkeypatch):
    right = backends.galerkin_on_elements
    monkeypatch.setattr(
        backends,
        "galerkin_on_elements",
        lambda model, *rest: right(model.with_values({"k7": 0.3505}), *rest),
    )
    names = failed(efuq.validate("circadian_wide", **CLOCK))
    assert "trajectory: galerkin against ensemble" in names
    assert not [name for name in names if "equation-free against" in name]


def test_a_scrambled_lifting_is_caught():
    names = failed(efuq.validate("circadian_wide", lifting="scrambled", until=100, **CLOCK))
    assert "trajectory: equation-free against ensemble" in names
    assert "trajectory: galerkin against ensemble" not in names


def test_an_expansion_that_is_held_too_small_is_caught():
    result = efuq.validate("circadian_wide", order=2, elements="none", rogue="none", **CLOCK)
    for method in ("equation-free", "galerkin"):
        assert f"trajectory: {method} against ensemble" in failed(result)
        assert result.trajectories[method].variables.max() == 4 * 3


def test_few_cells_show_as_sampling_error_and_fail_no_check():
    few, many = (efuq.validate(vary={"J0": "normal(2.3, 0.004)"}, cells=n) for n in (12, 400))
    assert not failed(few) and not failed(many)
    own, whole = (few.trajectories[each] for each in ("ensemble", "galerkin"))
    true = max(abs(own.std[name] - whole.std[name]).max() / x.max() for name, x in own.mean.items())
    assert true / 3 < few.sampling_error < 3 * true
    assert many.sampling_error < few.sampling_error / 10


def test_cells_that_do_not_lock_get_that_verdict_and_their_trajectories_are_compared():
    result = efuq.validate(vary={"J0": "normal(2.1, 0.3)"}, until=2, **CLOCK)
    assert failed(result) == ["methods without a cycle"]
    assert all("do not lock" in reason for reason in result.failures.values())
    assert len(result.trajectory_errors) == 2
