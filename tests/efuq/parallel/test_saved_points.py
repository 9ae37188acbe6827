"""Saved points are reused only where they answer the question at hand."""

import numpy as np
import pytest

import efuq
from modelspec import Cell


def decays(**defaults):
    cell = Cell("decays")
    x, y, k = cell.species("x", 1.0), cell.species("y", 5.0), cell.parameter("k", 1.0)
    cell.rate(x, -k * x)
    cell.rate(y, -k * y)
    return cell.build(**defaults)


def sweep(model, path, **options):
    options |= {"until": 1, "threads": 1, "backend": "numpy", "checkpoint": path}
    return efuq.sweep(model, {"k": [1.0]}, **options)


@pytest.mark.parametrize(
    ("defaults", "options", "what"),
    [
        ({"marker": "y"}, {}, "the model"),
        ({"report": ["x"]}, {}, "report"),
        ({}, {"order": "auto"}, "order"),
    ],
)
def test_another_question_is_refused(tmp_path, defaults, options, what):
    sweep(decays(), tmp_path / "sweep.nc")
    with pytest.raises(efuq.InputError, match=f"differs in {what}"):
        sweep(decays(**defaults), tmp_path / "sweep.nc", **options)


def test_a_file_under_a_tilde_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    sweep(decays(), "~/sweep.nc")
    with pytest.raises(efuq.InputError, match="differs in set"):
        sweep(decays(), "~/sweep.nc", set={"x": 2.0})
    assert efuq.load("~/sweep.nc").values["mean(x)"] == pytest.approx([np.exp(-1)])


def test_a_simulators_saved_points_come_with_a_warning(tmp_path):
    def advance(state, parameters, weights, start, end):
        return {"x": state["x"] * np.exp(-parameters["k"] * (end - start))}

    decay = efuq.Simulator(advance, species={"x": 1.0}, parameters={"k": 1.0})
    assert not sweep(decay, tmp_path / "sweep.nc").warnings
    with pytest.warns(efuq.ResultWarning, match="code cannot be seen"):
        sweep(decay, tmp_path / "sweep.nc")
