"""Diagrams of the yeast population."""

import numpy as np
import pytest

import efuq
from efuq.integration import Section
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod


@pytest.mark.slow
def test_galerkin_and_equation_free_diagrams_agree():
    galerkin, free = (
        efuq.continuation("yeast", "J0.mean", 2.35, method=method)
        for method in ("galerkin", "equation-free")
    )
    for first, second in zip(galerkin.bifurcations, free.bifurcations, strict=True):
        assert (first.kind, first.criticality) == (second.kind, second.criticality)
        assert first.parameter == pytest.approx(second.parameter, abs=1e-6)
    assert [each.criticality for each in free.bifurcations] == ["subcritical"]
    assert [each.kind for each in free.branches] == ["steady", "cycle", "cycle"]
    for first, second in zip(galerkin.branches, free.branches, strict=True):
        assert (first.parameter[-1], first.unstable[-1]) == (
            second.parameter[-1],
            second.unstable[-1],
        )
        assert first.period[-1] == pytest.approx(second.period[-1], abs=1e-6, nan_ok=True)
        assert first.high["A3"][-1] == pytest.approx(second.high["A3"][-1], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "slipping"), [(0.0235, []), (0.0245, [999])])
def test_the_last_cell_slips_beyond_the_fold_that_the_manual_shows(spread, slipping):
    """Seen at each peak of the mean, a locked cell is always in the same state."""
    options = {"vary": {"J0": f"normal(2.3, {spread})"}, "rtol": 1e-6}
    stepper = EnsembleMethod(Problem("yeast", options)).stepper
    settled = stepper.advance(stepper.initial(), 400).state
    peaks = Section(stepper.layout.signal("A3"), peaks=True)
    states = stepper.run(settled, 0, 500, section=peaks).crossing_states
    ranges = np.ptp(states[:, stepper.layout.place("A3")], axis=0)
    assert np.flatnonzero(ranges > 0.5).tolist() == slipping
