"""A diagram does not depend on the unit of amount."""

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
