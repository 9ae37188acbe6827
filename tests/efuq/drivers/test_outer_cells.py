"""Coefficients can be stable while the outermost cells are not."""

import re

import numpy as np
import pytest

import efuq
from modelspec import Cell

pytestmark = pytest.mark.filterwarnings("ignore::efuq.ResultWarning")


def oscillator():
    """A unit circle of period 2 pi, beside a `u` at rest whose multiplier is exp(2 pi (a + b))."""
    cell = Cell("outer")
    x, y, u = cell.species("x", 0.5), cell.species("y", 0.0), cell.species("u", 0.0)
    a, b, mu = cell.parameter("a", -0.1), cell.parameter("b", 0.0), cell.parameter("mu", 1.0)
    growth = mu - x**2 - y**2
    cell.rate(x, x * growth - y + 0.5 * (cell.mean(x) - x))
    cell.rate(y, y * growth + x + 0.5 * (cell.mean(y) - y))
    cell.rate(u, (a + b + 0.3 * x) * u - u**3)
    return cell


def moduli_in(warnings):
    found = (re.search(r"some of the cells .* modulus ([\d.]+)\.", each) for each in warnings)
    return [float(each[1]) for each in found if each]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "highest"),
    [
        ({"cells": 200}, 0.05 - 1.05 / 400),
        ({"cells": 16}, 0.05 - 1.05 / 32),
        ({"method": "galerkin"}, -0.475 + 0.525 * np.polynomial.legendre.leggauss(8)[0][-1]),
    ],
)
def test_a_cycle_warns_with_the_outermost_multiplier(options, highest):
    found = efuq.cycle(oscillator(), vary={"a": "uniform(-1, 0.05)"}, **options)
    assert found.stable
    assert moduli_in(found.warnings) == [pytest.approx(np.exp(2 * np.pi * highest), rel=1e-3)]


@pytest.mark.slow
def test_two_varied_names_are_checked_on_all_cells():
    vary = {"a": "uniform(-1, 0.05)", "b": "uniform(0, 0.01)"}
    found = efuq.cycle(oscillator(), vary=vary, cells=64, order=2)
    cells = efuq.cycle(oscillator(), vary=vary, cells=64, method="ensemble")
    assert found.stable and not cells.stable
    assert moduli_in(found.warnings) == [pytest.approx(abs(cells.multipliers[0]), rel=1e-3)]


def test_stable_cells_give_no_warning():
    found = efuq.cycle(oscillator(), vary={"a": "uniform(-1, -0.01)"}, cells=200)
    assert found.stable and not found.warnings


@pytest.mark.slow
def test_a_diagram_warns_of_steady_states_and_of_cycles():
    found = efuq.continuation(
        oscillator(), "mu", 0.5, set={"mu": -0.2}, vary={"a": "uniform(-1, 0.05)"}, cells=200
    )
    assert moduli_in(found.warnings) == [pytest.approx(np.exp(2 * np.pi * 0.047375), rel=1e-3)]
    assert sum("grows at rate 0.0474" in each for each in found.warnings) == 1
