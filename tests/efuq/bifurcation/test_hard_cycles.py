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
