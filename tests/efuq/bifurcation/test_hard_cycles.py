"""Relaxation cycles, canards and doublings. Bifurcations of the neurons are those of AUTO."""

import numpy as np
import pytest
from folders import SUPPORT
from normal_forms import cycle_branches, kinds, places
from scipy.interpolate import CubicSpline

import efuq
from modelspec import Cell

pytestmark = pytest.mark.slow

CASES = SUPPORT / "hard_cases"


def test_the_brusselator_relaxes_all_the_way():
    diagram = efuq.continuation(CASES / "brusselator.ant", "A", 0.1)
    (cycles,) = cycle_branches(diagram)
    assert diagram.complete
    assert (cycles.parameter[-1], cycles.period[-1]) == pytest.approx((0.1, 810.91497))
    assert cycles.high["X"][-1] == pytest.approx(62.929, abs=1e-3)


def test_fitzhugh_nagumo_through_both_canards():
    cell = Cell("fhn")
    v, w, current = cell.species("v", -1.2), cell.species("w", -0.6), cell.parameter("I", 0.0)
    cell.rate(v, v - v**3 / 3 - w + current)
    cell.rate(w, 0.08 * (v + 0.7 - 0.8 * w))
    diagram = efuq.continuation(cell, "I", 2)
    (cycles,) = cycle_branches(diagram)
    assert diagram.complete
    assert cycles.cause == "hopf"
    assert kinds(diagram) == ["hopf", "hopf", "fold-of-cycles", "fold-of-cycles"]
    assert places(diagram) == pytest.approx([0.3312813, 1.4187187, 0.3241785, 1.4258215])
    between = (cycles.unstable == 0) & (np.abs(cycles.parameter - 0.875) < 0.5)
    period = CubicSpline(cycles.parameter[between], cycles.period[between])
    assert period([0.5, 1]) == pytest.approx([39.474415, 36.698794], rel=1e-5)


def test_hodgkin_huxley_with_its_folds():
    with pytest.warns(efuq.ResultWarning, match="its own doublings are not followed"):
        diagram = efuq.continuation(CASES / "hh.ant", "I", 200)
    primary = [each for each in diagram.bifurcations if each.branch <= 1]
    found = {
        kind: sorted(each.parameter for each in primary if each.kind == kind)
        for kind in kinds(diagram)
    }
    assert diagram.complete
    assert diagram.marker == "V"
    assert found == {
        "hopf": pytest.approx([9.77934, 154.526], rel=1e-5),
        "fold-of-cycles": pytest.approx([6.26422, 7.84625, 7.92169], rel=1e-5),
        "period-doubling": pytest.approx([7.84924, 7.92168], rel=1e-5),
    }


def test_a_lorenz_cycle_doubles():
    cell = Cell("lorenz")
    x, y, z = map(cell.species, "xyz", (1.0, 1.0, 100.0))
    rho = cell.parameter("rho", 100.5)
    cell.rate(x, 10 * (y - x))
    cell.rate(y, x * (rho - z) - y)
    cell.rate(z, x * y - 8 * z / 3)
    diagram = efuq.continuation(cell, "rho", 99.65)
    single, double = cycle_branches(diagram)
    assert diagram.complete
    assert diagram.bifurcations[double.origin].kind == "period-doubling"
    assert single.period[0] == pytest.approx(1.096238814, rel=1e-7)
    assert (double.parameter[-1], double.period[-1]) == pytest.approx((99.65, 2.203293552))


def test_a_canard_that_is_too_steep_is_passed_over():
    """Van der Pol's explosion is at a = 1 - e / 8 - 3 e^2 / 32 - 173 e^3 / 1024 (Eckhaus)."""
    cell, small = Cell("canard"), 0.005
    x, y, a = cell.species("x", 1.1), cell.species("y", -0.66), cell.parameter("a", 1.1)
    cell.rate(x, y - x**3 / 3 + x)
    cell.rate(y, small * (a - x))
    with pytest.warns(efuq.ResultWarning, match="canard explosion at 0.99937"):
        diagram = efuq.continuation(cell, "a", 0.9)
    born, *large = cycle_branches(diagram)
    assert diagram.complete
    assert kinds(diagram) == ["hopf"]
    assert born.cause == "canard"
    explosion = 1 - small / 8 - 3 * small**2 / 32 - 173 * small**3 / 1024
    assert born.parameter[-1] == pytest.approx(explosion, abs=1e-8)
    assert large[0].parameter[-1] == 0.9
    assert large[0].high["x"] == pytest.approx(2, abs=0.05)


def test_two_equal_oscillators_that_are_not_coupled():
    cell = Cell("twins")
    mu = cell.parameter("mu", 0.5)
    for names, start in (("xy", (1.0, 0.0)), ("uv", (0.0, 1.0))):
        x, y = map(cell.species, names, start)
        growth = mu - x**2 - y**2
        cell.rate(x, growth * x - (1 + mu) * y)
        cell.rate(y, growth * y + (1 + mu) * x)
    diagram = efuq.continuation(cell, "mu", 1.5)
    (cycles,) = cycle_branches(diagram)
    assert (cycles.status, set(cycles.neutral)) == ("bound", {1})
    assert len(cycles.parameter) < 100
    assert cycles.period == pytest.approx(2 * np.pi / (1 + cycles.parameter))
