"""`--mean-field`, against closed forms and a published network."""

import json
from dataclasses import replace

import numpy as np
import pytest
from folders import SHARED

import efuq
from efuq.cli import main

pytest.importorskip("antimony")
pytestmark = pytest.mark.slow

# u = a t in each cell, so with a ~ uniform(0, 2) the mean of s is 4 t^2 / 3.
TEXT = """
u' = a; s := u^2; twice := 2*s; square := s*u
x' = twice; y' = square
making: -> z; u
a = 1; u = 0; x = 0; y = 0; z = 0
"""
CELLS = {"vary": {"a": "uniform(0, 2)"}, "sampling": "gauss", "backend": "numpy"}


@pytest.fixture
def model(tmp_path):
    (tmp_path / "ramp.ant").write_text(TEXT)
    return tmp_path / "ramp.ant"


def at_one(model, names, **options):
    run = efuq.simulate(model, 1, points=2, report=names, **CELLS | options)
    return np.array([[run.mean[name][-1], run.std[name][-1]] for name in names])


@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_every_use_of_the_rule_is_of_its_mean(model, method):
    found = at_one(model, ["s", "own(s)", "x", "y"], mean_field=["s"], method=method)
    exact = [[4 / 3, 0], [4 / 3, (64 / 45) ** 0.5], [8 / 9, 0], [1 / 3, 1 / 27**0.5]]
    assert found == pytest.approx(np.array(exact), abs=1e-7)


@pytest.mark.parametrize("method", ["ensemble", "galerkin"])
def test_means_of_means_and_of_a_rate(model, method):
    names = ["square", "s", "making", "s"]
    found = at_one(model, ["y", "z"], mean_field=names, method=method)
    assert found == pytest.approx(np.array([[1 / 3, 0], [1 / 2, 0]]), abs=1e-7)


def test_a_start_that_needs_a_mean_of_unequal_cells_is_refused(model, tmp_path):
    model.write_text(TEXT.replace("u = 0; x = 0", "u = 3; x = twice"))
    assert at_one(model, ["x"], mean_field=["s"])[0] == pytest.approx([18 + 6 + 18 + 8 / 9, 0])
    (tmp_path / "cells.csv").write_text("u\n1\n2\n")
    for cells in ({"vary": {"u": "cv(0.1)"}}, {"cell_table": tmp_path / "cells.csv"}):
        options = {"mean_field": ["s"], "backend": "numpy", **cells}
        with pytest.raises(efuq.InputError, match="--set x=VALUE"):
            efuq.simulate(model, 1, **options)
        efuq.simulate(model, 1, set={"x": 0}, **options)


@pytest.mark.parametrize(
    ("name", "message"), [("u", "is a species"), ("a", "is a constant"), ("twise", "'twice'")]
)
def test_names_that_are_no_rule(model, name, message):
    with pytest.raises(efuq.InputError, match=message):
        efuq.show(model, mean_field=[name])


def test_show_and_export(model, tmp_path, capfd):
    assert main(["show", str(model), "--mean-field", "s"]) == 0
    assert "mean(s) = mean over cells of" in capfd.readouterr().out
    output = tmp_path / "two.xml"
    cells = ["--vary", "a=uniform(0,2)", "--cells", "2"]
    assert main(["export", str(model), "--mean-field", "s", *cells, "-o", str(output)]) == 0
    run = efuq.simulate(output, 1, report=["x_0", "x_1"], backend="numpy")
    assert [each[-1] for each in run.mean.values()] == pytest.approx([(0.5**2 + 1.5**2) / 3] * 2)


def test_a_sweep_saved_without_the_option_resumes_only_without_it(model, tmp_path):
    path, grid = tmp_path / "sweep.nc", {"x": [0, 1]}
    options = {"until": 1, "threads": 1, "report": ["x"], **CELLS}
    coupled = efuq.sweep(model, grid, mean_field=["s"], **options)
    assert coupled.values["std(x)"] == pytest.approx([0, 0], abs=1e-9)
    saved = efuq.sweep(model, grid, **options)
    older = {name: x for name, x in saved.provenance.options.items() if name != "mean_field"}
    replace(saved, provenance=replace(saved.provenance, options=older)).save(path)
    efuq.sweep(model, grid, checkpoint=path, **options)
    with pytest.raises(efuq.InputError, match="differs in mean_field"):
        efuq.sweep(model, grid, checkpoint=path, mean_field=["s"], **options)


def test_the_pacemaker_neurons(capfd):
    if not (path := SHARED / "hard-cases" / "neurons.ant").exists():
        pytest.skip("the public test files are absent")
    cells = "--vary I=uniform(10,25) --method ensemble --sampling gauss --cells 40 --json"
    assert main(["cycle", str(path), "--mean-field", "S", *cells.split()]) == 0
    assert json.loads(capfd.readouterr().out)["period"] == pytest.approx(8.04010485, abs=2e-8)
