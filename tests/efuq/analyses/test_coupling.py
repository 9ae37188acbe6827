"""Coupled populations whose course is known."""

import numpy as np
import pytest

import efuq
from modelspec import Cell


@pytest.mark.parametrize("method", ["ensemble", "galerkin", "equation-free"])
def test_exchange_keeps_the_mean_and_damps_the_spread(method):
    cell = Cell("decay")
    x = cell.species("x", 1.0)
    cell.reaction("loss", x, 0, 0.5 * x)
    options = {"vary": {"x": "normal(2,0.1)"}, "sampling": "gauss", "backend": "numpy"}
    result = efuq.simulate(cell, until=2, points=5, method=method, exchange={"x": 1.5}, **options)
    assert result.mean["x"] == pytest.approx(2 * np.exp(-0.5 * result.time), rel=1e-5)
    assert result.std["x"] == pytest.approx(0.1 * np.exp(-2 * result.time), rel=1e-5)


@pytest.mark.slow
def test_circadian_validates_and_is_synchronised():
    result = efuq.validate("circadian")
    assert result.passed and all(each.stable for each in result.methods.values())


def test_circadian_time_scale_stretches_the_period():
    periods = [efuq.cycle("circadian", set={"K": 0, "tau": tau}).period for tau in (1, 2)]
    assert periods[0] == pytest.approx(23.5, abs=0.05)
    assert periods[1] == pytest.approx(2 * periods[0], rel=1e-6)
