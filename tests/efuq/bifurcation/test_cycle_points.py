import numpy as np
import pytest
from normal_forms import brusselator, cycle_branches, fish, kinds, places, rotor

import efuq
from modelspec import Cell


def follow(to, **values):
    diagram = efuq.continuation(rotor(), "mu", to, set=values)
    assert diagram.complete
    assert not diagram.warnings
    return diagram


@pytest.mark.slow
@pytest.mark.parametrize(("a", "criticality"), [(-1, "supercritical"), (1, "subcritical")])
def test_hopf_normal_form(a, criticality):
    diagram = follow(0.2, a=a)
    (hopf,), (cycles,) = diagram.bifurcations, cycle_branches(diagram)
    assert (hopf.kind, hopf.criticality, hopf.size) == ("hopf", criticality, 1)
    assert (hopf.parameter, hopf.period) == pytest.approx((0, 2 * np.pi), abs=1e-8)
    assert cycles.high["x"] == pytest.approx(np.sqrt(-cycles.parameter / a), rel=1e-3)
    assert set(cycles.unstable) == {int(a > 0)}
    assert cycles.parameter[-1] == (-0.1 if a > 0 else 0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("start", "to"), [(2.5, 3.6), (3.6, 2.5)])
def test_brusselator_from_either_side(start, to):
    diagram = efuq.continuation(brusselator(), "b", to, set={"b": start})
    (hopf,), (cycles,) = diagram.bifurcations, cycle_branches(diagram)
    assert (hopf.kind, hopf.criticality) == ("hopf", "supercritical")
    assert hopf.destabilising == (to > start)
    assert (hopf.parameter, hopf.period) == pytest.approx((3.25, 2 * np.pi / 1.5), abs=1e-7)
    assert cycles.parameter[-1] == 3.6


@pytest.mark.slow
def test_fold_of_cycles_in_the_bautin_form():
    diagram = follow(0.1, mu=-0.4, a=1, b=1)
    assert kinds(diagram) == ["hopf", "fold-of-cycles"]
    assert places(diagram) == pytest.approx([0, -0.25], abs=1e-7)
    (cycles,) = cycle_branches(diagram)
    assert (cycles.unstable[0], cycles.unstable[-1], cycles.parameter[-1]) == (1, 0, 0.1)


@pytest.mark.slow
def test_period_doubling():
    diagram = follow(0.4, spin=0.5, twist=0.5)
    assert kinds(diagram) == ["hopf", "period-doubling"]
    assert places(diagram) == pytest.approx([0, 0.25], abs=1e-6)
    _, double = cycle_branches(diagram)
    assert (double.origin, double.parameter[-1]) == (1, 0.4)
    assert double.period == pytest.approx(4 * np.pi)


@pytest.mark.slow
def test_a_doubled_cycle_ends_where_its_period_halves():
    """No Hopf point is in the range, so the shorter cycle is found from the doubled one."""
    diagram = follow(0.1, mu=0.4, spin=0.5, twist=0.5)
    double, *single = cycle_branches(diagram)
    assert double.period == pytest.approx(4 * np.pi)
    assert (double.status, double.cause) == ("ended", "period-halving")
    assert double.parameter[-1] == pytest.approx(0.25, abs=1e-4)
    assert np.concatenate([each.period for each in single]) == pytest.approx(2 * np.pi)
    assert sorted(each.parameter[-1] for each in single) == [0.1, 0.4]
    assert kinds(diagram) == ["period-doubling"]


@pytest.mark.slow
def test_torus():
    diagram = follow(0.4, lift=1)
    assert kinds(diagram) == ["hopf", "torus"]
    assert places(diagram) == pytest.approx([0, 0.25], abs=1e-6)
    assert diagram.bifurcations[1].size == 1
    single, locked = cycle_branches(diagram)
    assert single.unstable[-1] == 2
    assert locked.period == pytest.approx(20 * np.pi)
    assert locked.parameter[-1] == pytest.approx(0.25, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("to", [0.6, 5])
def test_cycles_that_join_two_hopf_points_are_followed_once(to):
    diagram = follow(to, bend=2)
    assert kinds(diagram) == ["hopf", "hopf"]
    assert places(diagram) == pytest.approx([0, 0.5], abs=1e-8)
    assert {each.criticality for each in diagram.bifurcations} == {"supercritical"}
    (cycles,) = cycle_branches(diagram)
    assert (cycles.status, cycles.cause) == ("ended", "hopf")
    assert np.all(np.diff(cycles.parameter) > 0)
    assert cycles.parameter[-1] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.slow
def test_a_homoclinic_end_says_so():
    diagram = efuq.continuation(fish(), "mu", 0.1)
    assert kinds(diagram) == ["hopf"]
    assert places(diagram) == pytest.approx([-1 / 6], abs=1e-8)
    (cycles,) = cycle_branches(diagram)
    assert (cycles.status, cycles.cause) == ("ended", "homoclinic")
    assert cycles.saddle == "saddle"
    assert cycles.parameter[-1] == pytest.approx(0, abs=1e-4)
    assert diagram.complete


@pytest.mark.slow
def test_a_saddle_node_on_the_cycle_says_so():
    """On the unit circle the angle turns at w - sin, with the period 2 pi / sqrt(w^2 - 1)."""
    cell = Cell("circle")
    x, y, w = cell.species("x", 1.0), cell.species("y", 0.0), cell.parameter("w", 1.5)
    cell.rate(x, x * (1 - x**2 - y**2) - y * (w - y))
    cell.rate(y, y * (1 - x**2 - y**2) + x * (w - y))
    diagram = efuq.continuation(cell, "w", 0.5)
    (cycles,) = cycle_branches(diagram)
    assert diagram.complete
    assert (cycles.cause, cycles.saddle) == ("homoclinic", "saddle-node")
    assert cycles.period == pytest.approx(2 * np.pi / np.sqrt(cycles.parameter**2 - 1), rel=1e-3)
    assert (kinds(diagram), places(diagram)) == (["fold"], [pytest.approx(1)])
