"""Cycles and diagrams do not depend on the units of amount and time."""

import numpy as np
import pytest
from normal_forms import cycle_branches

import efuq
from modelspec import Cell


def hopf(unit, sense, centre):
    cell = Cell("hopf")
    x, y = cell.species("x", (centre + 0.01) * unit), cell.species("y", centre * unit)
    mu, size, middle = map(cell.parameter, ("mu", "size", "middle"), (0.1 * sense, unit, centre))
    u, v = x - middle * size, y - middle * size
    radial = mu - sense * (u**2 + v**2) / size**2
    cell.rate(x, radial * u - v)
    cell.rate(y, radial * v + u)
    return cell


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e9])
@pytest.mark.parametrize(
    ("sense", "centre", "criticality"),
    [(1, 0, "supercritical"), (-1, 0, "subcritical"), (1, 2, "supercritical")],
)
def test_a_hopf_point_and_its_cycles(unit, sense, centre, criticality):
    diagram = efuq.continuation(hopf(unit, sense, centre), "mu", -0.1 * sense)
    (point,), (branch,) = diagram.bifurcations, cycle_branches(diagram)
    assert (point.kind, point.criticality) == ("hopf", criticality)
    assert diagram.complete and not diagram.warnings
    radius = branch.high["x"] / unit - centre
    assert radius**2 == pytest.approx(np.abs(branch.parameter), abs=1e-5)


def empty_brusselator(unit, speed):
    """From nothing. Its Hopf point is at b = 2, and its period at b = 3 is 7.15692 / speed."""
    cell = Cell("brusselator")
    x, y, b = cell.species("x", 0.0), cell.species("y", 0.0), cell.parameter("b", 3.0)
    size, rate = cell.parameter("size", unit), cell.parameter("speed", speed)
    cell.rate(x, rate * (size - (b + 1) * x + x**2 * y / size**2))
    cell.rate(y, rate * (b * x - x**2 * y / size**2))
    return cell


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "speed"), [(1e-6, 1), (1e-12, 1), (1, 1e9), (1, 1e-9)])
def test_a_start_from_nothing(unit, speed):
    diagram = efuq.continuation(empty_brusselator(unit, speed), "b", 1)
    (point,), (branch,) = diagram.bifurcations, cycle_branches(diagram)
    assert (point.parameter, point.criticality) == (pytest.approx(2), "supercritical")
    assert branch.period[-1] * speed == pytest.approx(7.15692, rel=1e-6)
    assert diagram.complete and not diagram.warnings


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-12, 1e-15])
def test_a_cycle_below_the_tolerance_is_not_called_a_steady_state(unit):
    with pytest.raises(efuq.NoCycleError, match="could hide a cycle"):
        efuq.cycle(empty_brusselator(unit, 1), atol=1e-12)
    orbit = efuq.cycle(empty_brusselator(unit, 1))
    assert orbit.period == pytest.approx(7.15692, rel=1e-6)
