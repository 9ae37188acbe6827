"""Time courses and their statistics against closed forms."""

import numpy as np
import pytest
from small_models import decay

import efuq
from modelspec import Cell, Normal

METHODS = ["ensemble", "equation-free", "galerkin"]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_decay_with_a_normal_rate(method):
    run = efuq.simulate(
        decay(), 0.1, method=method, vary={"k": Normal(10, 0.1)}, sampling="gauss",
        report=["x", "k", "loss"],
    )  # fmt: skip
    t = run.time
    mean = np.exp(-10 * t + (0.1 * t) ** 2 / 2)
    assert run.mean["x"] == pytest.approx(mean, abs=1e-8)
    assert run.std["x"] == pytest.approx(mean * np.sqrt(np.expm1((0.1 * t) ** 2)), abs=1e-8)
    assert run.mean["loss"] == pytest.approx((10 - 0.01 * t) * mean, abs=1e-7)
    assert (run.mean["k"][-1], run.std["k"][-1]) == pytest.approx((10, 0.1))


@pytest.mark.parametrize("method", ["equation-free", "galerkin"])
def test_sobol_indices_of_a_product(method):
    """x(1) = a + a b with a ~ N(0, 1), b ~ N(1, 1): variance 4 from a, 1 from both together."""
    cell = Cell("product")
    a, b = cell.parameter("a", 0), cell.parameter("b", 0)
    cell.rate(cell.species("x", 0.0), a + a * b)
    vary = {"a": "normal(0, 1)", "b": "uniform(-0.7320508075688772, 2.732050807568877)"}
    run = efuq.simulate(cell, 1, points=2, method=method, vary=vary, order=2, backend="numpy")
    assert run.std["x"][-1] ** 2 == pytest.approx(5)
    assert [run.sobol_first["x"][name][-1] for name in "ab"] == pytest.approx([0.8, 0])
    assert [run.sobol_total["x"][name][-1] for name in "ab"] == pytest.approx([1, 0.2])
    assert np.isnan(run.sobol_first["x"]["a"][0])


@pytest.mark.parametrize("method", METHODS)
def test_values_follow_what_is_set_or_varied(method):
    cell = Cell("following")
    p = cell.parameter("p", 1.0)
    x, k = cell.species("x", 2 * p), cell.parameter("k", 3 * p)
    cell.rate(x, k)
    options = {"method": method, "backend": "numpy", "sampling": "gauss", "points": 2}
    assert efuq.simulate(cell, 1, set={"p": 2}, order=0, **options).mean["x"] == pytest.approx(
        [4, 10]
    )
    run = efuq.simulate(cell, 1, vary={"p": "normal(1, 0.1)"}, **options)
    assert run.std["x"] == pytest.approx([0.2, 0.5])


@pytest.mark.slow
def test_cells_are_kept_on_request():
    run = efuq.simulate(decay(), 0.1, vary={"k": "uniform(9, 11)"}, cells=4, keep_cells=True)
    assert run.cell_values["k"] == pytest.approx([9.25, 9.75, 10.25, 10.75])
    assert run.cells["x"] == pytest.approx(np.exp(-np.outer(run.time, run.cell_values["k"])))


def test_negative_rate_constants_are_warned_of():
    with pytest.warns(efuq.ResultWarning, match="bounded distribution"):
        efuq.simulate(decay(), 0.1, vary={"k": "normal(1, 1)"})


def test_inner_product_on_sampled_cells_is_warned_of():
    options = {"method": "equation-free", "restriction": "inner-product", "points": 2}
    with pytest.warns(efuq.ResultWarning, match="inner product"):
        efuq.simulate("yeast", 0.1, **options)
    assert not efuq.simulate("yeast", 0.1, sampling="gauss", **options).warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell": 3}, "Did you mean 'cells'"),
        ({"cells": 0}, "at least 1"),
        ({"set": {"j0": 2}}, "Did you mean 'J0'"),
        ({"set": {"N1": 2}}, "pool's total"),
        ({"set": {"J0": float("nan")}}, "finite number"),
        ({"vary": {"S4ex": "normal(1, 0.1)"}}, "one copy"),
        ({"vary": {"J0": "normal(1, -0.1)"}}, "sd must be above 0"),
        ({"vary": {"J0": "uniform(2, 1)"}}, "low must be below high"),
        ({"vary": {"J0": "norml(2, 1)"}}, "Did you mean 'normal'"),
        ({"report": ["A4"]}, "Cannot report 'A4'"),
        ({"method": "galerkn"}, "Did you mean 'galerkin'"),
        ({"method": "equation-free", "cells": 3}, "Raise --cells"),
        ({"rtol": 0}, "above 0"),
    ],
)
def test_mistaken_options(options, message):
    with pytest.raises(efuq.InputError, match=message):
        efuq.simulate("yeast", 1, **options)


@pytest.mark.parametrize("method", METHODS)
def test_what_remains_of_a_varied_pool(method):
    run = efuq.simulate(
        "yeast", 0.1, method=method, set={"J0": 2.3}, vary={"A": "normal(4, 0.01)"},
        sampling="gauss", backend="numpy",
    )  # fmt: skip
    assert run.mean["A2"] + run.mean["A3"] == pytest.approx(4)
    assert run.std["A2"][0] == pytest.approx(0.01)
