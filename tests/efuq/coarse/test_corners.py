"""Populations at the limits of what an expansion or a sample of cells can stand for."""

import numpy as np
import pytest
import sympy
from scipy import stats

import efuq
from modelspec import Cell

pytestmark = pytest.mark.filterwarnings("ignore::efuq.ResultWarning")

SKEWED = {"a": "gamma(2, 0.2)"}


def front(width):
    cell = Cell("front")
    x, a, b = cell.species("x", -1.0), cell.parameter("a", 0.5), cell.parameter("b", 0.0)
    cell.rate(x, sympy.tanh((a - 0.4) / width) + b - x)
    return cell


def skewed_front(width):
    return np.tanh((stats.gamma(2, scale=0.2).ppf((np.arange(1000) + 0.5) / 1000) - 0.4) / width)


def test_a_raised_order_is_not_integrated_beyond_the_cells():
    rest = efuq.steady(front(0.4), vary=SKEWED, elements="none", backend="numpy")
    exact = skewed_front(0.4)
    assert rest.provenance.options["order"] > 7 and not rest.warnings
    assert (rest.mean["x"], rest.std["x"]) == pytest.approx((exact.mean(), exact.std()), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["equation-free", "galerkin"])
def test_nor_are_its_sobol_indices(method):
    vary = {**SKEWED, "b": "uniform(-0.5, 0.5)"}
    run = efuq.simulate(
        front(0.6), 1, points=2, method=method, vary=vary, elements="none", backend="numpy"
    )
    variances = np.array([skewed_front(0.6).var(), 1 / 12])
    shares = [run.sobol_first["x"][name][-1] for name in vary]
    assert shares == pytest.approx(variances / variances.sum(), abs=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"vary": SKEWED, "order": 11, "elements": "none"},
        {"vary": {"a": "normal(0.4, 3)"}, "cells": 5},
    ],
)
def test_a_spread_that_the_cells_do_not_show_warns(options):
    options = {**options, "method": "equation-free", "backend": "numpy"}
    for result in efuq.steady(front(0.4), **options), efuq.simulate(front(0.4), 3, **options):
        assert np.max(result.std["x"]) > 1
        assert any("far larger spread" in each for each in result.warnings)


@pytest.mark.slow
def test_a_diagram_warns_of_it_too():
    options = {"vary": SKEWED, "order": 7, "elements": "none", "cells": 100, "backend": "numpy"}
    diagram = efuq.continuation(front(0.5), "b", 0.1, cycles=False, **options)
    assert sum("far larger spread" in each for each in diagram.warnings) == 1


def test_galerkin_says_when_few_cells_narrow_its_range():
    options = {"vary": {"a": "normal(0.4, 0.1)"}, "method": "galerkin", "backend": "numpy"}
    few, many = (efuq.steady(front(0.05), cells=cells, **options) for cells in (2, 200))
    assert any("outer 25.0%" in each for each in few.warnings)
    assert not any("outer" in each for each in many.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("vary", [{}, {"b": "uniform(-0.1, 0.1)"}])
def test_cells_keep_their_own_attractor_however_close_the_other(vary):
    cell = Cell("switch")
    a, b = cell.parameter("a", 0.5), cell.parameter("b", 0.0)
    x, y, z = cell.species("x", 0.5), cell.species("y", 0.0), cell.species("z", 9.675 + a + b)
    cell.rate(x, x - y - x * (x**2 + y**2))
    cell.rate(y, x + y - y * (x**2 + y**2))
    cell.rate(z, (z - 10) - (z - 10) ** 3)
    cell.exchange(x, 0.5)
    vary = {"a": "uniform(0, 1)", **vary}
    options = {"vary": vary, "cells": 200, "method": "ensemble", "backend": "numpy", "rtol": 1e-7}
    settled = efuq.simulate(cell, 30, points=2, **options).mean["z"][-1]
    assert efuq.cycle(cell, **options).mean["z"] == pytest.approx(settled, abs=1e-4)


def test_a_cycle_that_the_highest_order_misses_is_given_with_a_warning():
    options = {"vary": {"mu": "uniform(-1, 1)"}, "set": {"K": 0.01}, "cells": 200}
    found = efuq.cycle("hopf", elements="none", rogue="none", **options)
    assert found.period == pytest.approx(2 * np.pi)
    assert any("order 12 no longer resolves" in each for each in found.warnings)


@pytest.mark.parametrize("method", ["equation-free", "galerkin"])
def test_a_rule_that_is_steeper_than_the_species(method):
    cell = Cell("threshold")
    x, a = cell.species("x", 0.0), cell.parameter("a", 1.0)
    cell.rate(x, a - x)
    cell.rule("on", x**30 / (1 + x**30))
    options = {"vary": {"a": "uniform(0.5, 1.5)"}, "report": ["on"], "quantiles": [0.95]}
    run = efuq.simulate(cell, 30, points=2, method=method, backend="numpy", **options)
    exact = 1 / (1 + (0.5 + (np.arange(10**5) + 0.5) / 10**5) ** -30)
    found = run.mean["on"][-1], run.std["on"][-1], run.quantiles["on"][0, -1]
    assert found == pytest.approx((exact.mean(), exact.std(), np.quantile(exact, 0.95)), abs=1e-5)
