"""Answers rest on their residuals, and verdicts on what was seen."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import efuq
from efuq.cli import main
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.evidence import is_steady, require_closed
from efuq.dynamics.orbit import Orbit
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from modelspec import Cell

CASES = Path(__file__).parents[2] / "support" / "hard_cases"
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::efuq.ResultWarning")]


def test_a_start_where_a_rate_is_zero_over_zero():
    rest = efuq.steady(CASES / "hh.ant", set={"V": -55})
    assert rest.stable and rest.mean["V"] == pytest.approx(-64.99972, abs=1e-5)


def test_points_that_solve_nothing_are_refused():
    stepper = EnsembleMethod(Problem(CASES / "vdp.ant", {})).stepper
    assert is_steady(stepper, np.zeros(2)) and not is_steady(stepper, np.array([1e-3, 0.0]))
    coordinates = Coordinates.conserving(stepper.layout, (), {})
    with pytest.raises(efuq.ComputationError, match="still off"):
        require_closed(stepper, coordinates, Orbit(stepper.initial(), 30.0))


@pytest.mark.parametrize("rtol", [1e-4, 3e-5, 1e-5, 3e-6, 1e-6])
def test_a_slow_phase_is_neither_rest_nor_a_tiny_cycle_at_a_loose_tolerance(rtol):
    try:
        period = efuq.cycle(CASES / "vdp.ant", set={"mu": 1000}, rtol=rtol).period
    except efuq.ComputationError as error:
        assert "Lower --rtol" in str(error)
    else:
        assert period == pytest.approx(1614.4011, rel=1e-4)


@pytest.mark.parametrize(("name", "limit"), [("robertson", [0, 0, 1]), ("dimer", [0, 0.5])])
@pytest.mark.parametrize("cells", [1, 40])
def test_a_species_that_runs_out(name, limit, cells):
    rest = efuq.steady(CASES / f"{name}.ant", cells=cells)
    assert list(rest.mean.values()) == pytest.approx(limit, abs=1e-11)
    assert rest.neutral and not rest.stable


def test_nothing_calls_it_unstable(capsys):
    assert main(["steady", str(CASES / "dimer.ant")]) == 0
    assert "Neutral." in capsys.readouterr().out
    assert efuq.sweep(CASES / "dimer.ant", {"A": [1.0]}, analysis="steady").outcomes == ("neutral",)
    diagram = efuq.continuation(CASES / "dimer.ant", "A", 2, cycles=False)
    assert not diagram.branches[0].unstable.any() and diagram.branches[0].neutral.all()
    assert not diagram.complete


def test_a_long_period_is_no_homoclinic_orbit():
    diagram = efuq.continuation(CASES / "brusselator.ant", "A", 0.1)
    assert diagram.complete
    assert [(each.status, each.parameter[-1]) for each in diagram.branches] == [("bound", 0.1)] * 2


def test_a_cycle_ends_at_a_saddle_node():
    """On the unit circle the angle turns at w - sin, which stops at w = 1."""
    cell = Cell("turning")
    x, y, w = cell.species("x", 1.0), cell.species("y", 0.0), cell.parameter("w", 1.5)
    cell.rate(x, x * (1 - x**2 - y**2) - y * (w - y))
    cell.rate(y, y * (1 - x**2 - y**2) + x * (w - y))
    (cycles,) = (
        each for each in efuq.continuation(cell, "w", -0.5).branches if each.kind == "cycle"
    )
    assert cycles.cause == "homoclinic" and "saddle-node" in cycles.end
    assert cycles.parameter[-1] == pytest.approx(1, abs=5e-3)


def test_steady_states_beyond_a_fold_are_followed_too():
    cell = Cell("switch")
    x, drive = cell.species("x", 1.0), cell.parameter("drive", 0.0)
    cell.rate(x, drive + (x - 2) - (x - 2) ** 3)
    diagram = efuq.continuation(cell, "drive", 6, cycles=False)
    assert diagram.complete
    upper = diagram.branches[-1]
    assert upper.parameter[[0, -1]] == pytest.approx([0, 6])
    assert upper.high["x"][[0, -1]] == pytest.approx([3, 4])
    unsure = [replace(each, neutral=1 + each.neutral) for each in diagram.branches]
    lines = efuq.plot(replace(diagram, branches=tuple(unsure))).axes[0].lines
    assert {each.get_linestyle() for each in lines} == {":", "--", "None"}
