"""`coordinates="diffusion"` in each analysis, against the ensemble and against exact solutions."""

from dataclasses import replace

import numpy as np
import pytest

import efuq
from efuq.cli import main
from efuq.drivers.cycle_search import search_cycle
from efuq.problem import Problem
from efuq.problem.methods.diffusion import DiffusionMethod
from modelspec import Cell, InputError
from modelspec.polynomials.basis import Basis

LEARNED = {"coordinates": "diffusion"}
FIFTY = {"vary": {"k*": "cv(0.1)"}, "cells": 150, "backend": "numpy", "threads": 1}
RING = {
    "vary": {"k*": "cv(0.02)"},
    "exchange": {"x": 1.0, "y": 1.0},
    "cells": 330,
    "backend": "numpy",
    "rtol": 1e-7,
    "threads": 1,
}


def chain():
    """Fifty inflows feed x, which feeds y."""
    cell = Cell("chain")
    x, y = cell.species("x", 0.0), cell.species("y", 0.0)
    k = [cell.parameter(f"k{each}", 1.0) for each in range(50)]
    cell.rate(x, sum(k[2:]) / 48 - k[0] * x)
    cell.rate(y, x - k[1] * y)
    return cell.build()


def ring():
    """The normal form of a Hopf bifurcation, with a parameter in each term."""
    cell = Cell("ring")
    x, y = cell.species("x", 1.0), cell.species("y", 0.0)
    k = [cell.parameter(f"k{each}", 1.0) for each in range(10)]
    cell.rate(x, k[0] * x - k[1] * y - k[2] * x * (k[3] * x * x + k[4] * y * y))
    cell.rate(y, k[5] * y + k[6] * x - k[7] * y * (k[8] * x * x + k[9] * y * y))
    return cell.build()


@pytest.fixture(autouse=True)
def no_basis_in_the_varied_values(monkeypatch):
    def refuse(_):
        raise AssertionError("A basis in the varied values was built.")

    monkeypatch.setattr(Basis, "size", property(refuse))
    monkeypatch.setattr(Basis, "indices", property(refuse))


@pytest.mark.slow
def test_the_cycle_is_that_of_the_ensemble():
    found, true = (
        efuq.cycle(ring(), **RING, **LEARNED),
        efuq.cycle(ring(), method="ensemble", **RING),
    )
    assert found.period == pytest.approx(true.period, rel=1e-4)
    assert found.stable and not found.warnings and not found.rogue_cells
    assert found.variables < 2 * 330 / 10 and 0 < found.estimated_error < found.residual < 1e-2
    for name in "xy":
        assert found.std[name].max() == pytest.approx(true.std[name].max(), rel=0.02)


@pytest.mark.slow
def test_permuting_the_germs_changes_nothing():
    def cycle(hidden):
        problem = Problem(ring(), RING | LEARNED)
        if hidden:
            cells = problem.populations.ensemble
            problem.populations.ensemble = replace(cells, germs=cells.germs[:, ::-1])
        return search_cycle(DiffusionMethod(problem)).orbit

    plain, hidden = cycle(False), cycle(True)
    assert plain.period == hidden.period and np.array_equal(plain.state, hidden.state)


@pytest.mark.slow
def test_a_simulator_may_keep_its_variety_to_itself():
    levels, rates = np.random.default_rng(0).lognormal(0, 0.1, (2, 200))

    def advance(state, parameters, weights, start, end):
        return {"x": levels + (state["x"] - levels) * np.exp(-rates * (end - start))}

    box = efuq.Simulator(advance, species={"x": 0.0})
    run = efuq.simulate(box, 4, points=9, cells=200, **LEARNED)
    true = levels * (1 - np.exp(-np.outer(run.time, rates)))
    assert run.mean["x"] == pytest.approx(true.mean(axis=1), abs=1e-3)
    assert run.std["x"] == pytest.approx(true.std(axis=1), abs=2e-3)
    assert run.variables.max() <= 8 and not run.warnings
    rest = efuq.steady(box, cells=200, **LEARNED)
    assert rest.std["x"] == pytest.approx(levels.std(), rel=1e-2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::efuq.ResultWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lifting": "constrained"},
        {"restriction": "inner-product", "elements": "none", "rogue": "none"},
        {"projective": "adaptive", "rtol": 1e-6},
    ],
)
def test_fifty_names_give_the_ensembles_statistics(options):
    asked = {"points": 11, "quantiles": (0.1, 0.9), "report": ["x", "y", "k7"], **FIFTY}
    run, true = (
        efuq.simulate(chain(), 5, **asked, **LEARNED, **options),
        efuq.simulate(chain(), 5, **asked),
    )
    assert run.method == "equation-free" and not run.sobol_first and not run.sobol_total
    for name in asked["report"]:
        assert run.mean[name] == pytest.approx(true.mean[name], abs=2e-3)
        assert run.std[name] == pytest.approx(true.std[name], abs=3e-3)
        assert run.quantiles[name] == pytest.approx(true.quantiles[name], abs=1e-2)
    assert run.coefficients["y"][:, 0] == pytest.approx(run.mean["y"])
    assert np.linalg.norm(run.coefficients["y"][:, 1:], axis=1) == pytest.approx(run.std["y"])


@pytest.mark.slow
def test_a_degree_held_too_low_is_reported():
    with pytest.warns(efuq.ResultWarning, match="diffusion coordinates.*Leave out --order"):
        run = efuq.simulate(chain(), 5, order=0, **FIFTY, **LEARNED)
    assert run.residual.max() > 0.05 and len(run.warnings) == 1
    # The cells are not reset to an expansion that misses them.
    assert run.mean["y"] == pytest.approx(efuq.simulate(chain(), 5, **FIFTY).mean["y"], abs=1e-7)


@pytest.mark.slow
def test_the_steady_state_of_a_weighted_table(tmp_path):
    table = np.random.default_rng(0).lognormal(0, 0.1, (80, 3))
    np.savetxt(tmp_path / "cells.csv", table, delimiter=",", header="k0,k1,weight", comments="")
    rest = efuq.steady(chain(), cell_table=tmp_path / "cells.csv", backend="numpy", **LEARNED)
    true, weights = 1 / table[:, 0] / table[:, 1], table[:, 2]
    assert rest.mean["y"] == pytest.approx(np.average(true, weights=weights), rel=1e-3)
    assert rest.std["y"] ** 2 == pytest.approx(np.cov(true, aweights=weights, ddof=0), rel=2e-2)
    assert rest.stable and rest.variables <= 12 and not rest.warnings


@pytest.mark.slow
def test_a_sweep_learns_at_each_point():
    options = FIFTY | {"vary": {"k0": "cv(0.1)"}, "analysis": "steady"}
    found = efuq.sweep(chain(), {"k1": [1, 2]}, **options, **LEARNED)
    assert found.values["mean(y)"] == pytest.approx([1.01, 0.505], rel=2e-3)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("simulate yeast --until 1 --method ensemble", "'ensemble'"),
        ("cycle yeast --method galerkin", "'galerkin'"),
        ("cycle yeast --lifting gauss", "--lifting gauss"),
        ("cycle yeast --sampling gauss", "--sampling gauss"),
        ("steady yeast --sampling sparse", "--sampling sparse"),
        ("cycle yeast --rogue 1,2", "--rogue"),
        ("cycle yeast --order auto", "--order auto"),
        ("cycle yeast --order 9", "--order above 8"),
        ("validate yeast", "validate"),
        ("sweep yeast --grid k1=90:100:2 --analysis validate", "validate"),
        ("sweep yeast --grid k1=90:100:2 --method galerkin", "'galerkin'"),
    ],
)
def test_what_needs_the_varied_values_is_refused_by_name(line, named, capsys):
    assert main([*line.split(), "--coordinates", "diffusion"]) == 2
    message = capsys.readouterr().err
    assert named in message and "--coordinates diffusion" in message


def test_continuation_is_refused_by_name():
    with pytest.raises(InputError, match=r"continue.*--coordinates diffusion"):
        efuq.continuation("yeast", "k1", 90, **LEARNED)
