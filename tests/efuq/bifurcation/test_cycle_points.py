import numpy as np
import pytest
from normal_forms import brusselator, cycle_branches, fish, kinds, places, rotor

import efuq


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


@pytest.mark.slow
def test_a_doubled_cycle_ends_where_its_period_halves():
    diagram = follow(-0.1, mu=0.4, spin=0.5, twist=0.5)
    single, double = cycle_branches(diagram)
    assert single.period == pytest.approx(2 * np.pi)
    assert double.period == pytest.approx(4 * np.pi)
    assert (double.status, double.cause) == ("ended", "period-halving")
    assert double.parameter[-1] == pytest.approx(0.25, abs=1e-4)
    assert kinds(diagram) == ["hopf", "period-doubling"]


@pytest.mark.slow
def test_torus():
    diagram = follow(0.4, lift=1)
    assert kinds(diagram) == ["hopf", "torus"]
    assert places(diagram) == pytest.approx([0, 0.25], abs=1e-6)
    assert diagram.bifurcations[1].size == 1
    assert cycle_branches(diagram)[0].unstable[-1] == 2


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
    assert cycles.parameter[-1] == pytest.approx(0, abs=1e-4)
    assert diagram.complete
