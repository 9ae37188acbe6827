"""Concentrations in mol/l lie near the usual absolute tolerance."""

import numpy as np
import pytest
import sympy
from normal_forms import rotor, scalar

import efuq
from modelspec import Cell

METHODS = ["ensemble", "equation-free", "galerkin"]


@pytest.mark.parametrize("method", METHODS)
def test_the_tolerance_fits_a_varied_initial_value(method):
    options = {"vary": {"x": "uniform(1e-15, 2e-15)"}, "method": method, "backend": "numpy"}
    run = efuq.simulate(scalar(lambda x, p: -p * x, 1.0, 1.0), 5, points=2, **options)
    assert run.mean["x"][-1] == pytest.approx(1.5e-15 * np.exp(-5), rel=1e-4, abs=0)


def test_the_tolerance_fits_measured_initial_values(tmp_path):
    (tmp_path / "cells.csv").write_text("x\n1e-15\n2e-15\n")
    options = {"cell_table": tmp_path / "cells.csv", "backend": "numpy"}
    run = efuq.simulate(scalar(lambda x, p: -p * x, 1.0, 1.0), 5, **options)
    assert run.mean["x"][-1] == pytest.approx(1.5e-15 * np.exp(-5), rel=1e-4, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_species_that_starts_at_zero(method):
    cell = scalar(lambda x, p: p * sympy.cos(5 * Cell.time) - 3 * x, 0.0, 1e-15)
    options = {"vary": {"p": "uniform(0.9e-15, 1.1e-15)"}, "method": method, "backend": "numpy"}
    with pytest.warns(efuq.ResultWarning, match="'x' stay within .* lower --atol"):
        efuq.simulate(cell, 5, atol=1e-12, **options)
    run = efuq.simulate(cell, 5, **options)
    exact = 1e-15 * (3 * np.cos(25) + 5 * np.sin(25) - 3 * np.exp(-15)) / 34
    assert run.mean["x"][-1] == pytest.approx(exact, rel=1e-5, abs=0) and not run.warnings


def test_a_small_steady_state():
    cell = scalar(lambda x, p: p - x - 1e15 * x**2, 0.0, 2e-15)
    with pytest.warns(efuq.ResultWarning) as caught:
        efuq.steady(cell, atol=1e-12, backend="numpy")
    assert any("lower --atol" in str(each.message) for each in caught)
    rest = efuq.steady(cell, backend="numpy")
    assert rest.mean["x"] == pytest.approx(1e-15, rel=1e-6, abs=0) and not rest.warnings


@pytest.mark.slow
def test_a_small_species_of_a_cycle_is_named_under_a_given_tolerance():
    cell = rotor()
    trace, x = cell.species("trace", 0.0), sympy.Symbol("x", real=True)
    cell.rate(trace, 1e-15 * x - trace)
    with pytest.warns(efuq.ResultWarning, match="'trace'.* stay within .* lower --atol"):
        efuq.cycle(cell, set={"mu": 0.1}, report=["x", "trace"], atol=1e-12, backend="numpy")
