"""Rogue cells, elements, residuals and the choice of order."""

import re

import numpy as np
import pytest
import sympy
from reference import SYNCHRONISED, YEAST, complexes

import efuq
from efuq.coarse.dividing import Partitioner
from efuq.coarse.expansion import Expansion
from efuq.population.sampling import draw_germs
from modelspec import Cell, Normal, Uniform
from modelspec.polynomials.basis import Basis

pytestmark = pytest.mark.filterwarnings("ignore::efuq.ResultWarning")

ONE_ROGUE = {"vary": {"J0": "normal(2.1, 0.08)"}, "cells": 50}
OUT_OF_STEP = {"vary": {"J0": "normal(2.1, 0.3)"}, "cells": 50}


@pytest.mark.parametrize("rogue", ["auto", [49]])
def test_the_papers_rogue_cell(rogue):
    cycle, truth = efuq.cycle("yeast", rogue=rogue, **ONE_ROGUE), YEAST["rogue"]
    assert (cycle.rogue_cells, cycle.variables) == ((49,), 31)
    assert cycle.period == pytest.approx(truth["period"], abs=1e-6)
    assert cycle.multipliers[:3] == pytest.approx(complexes(truth["multipliers"]), abs=1e-4)
    assert cycle.residual < 1e-3
    assert ("not a smooth function" in " ".join(cycle.warnings)) == (rogue == "auto")


def test_without_its_rogue_the_cycle_is_not_passed_off_as_right():
    try:
        cycle = efuq.cycle("yeast", rogue="none", elements="none", order=3, **ONE_ROGUE)
    except efuq.ComputationError as error:
        assert "--order" in str(error)
    else:
        assert "no longer resolves" in " ".join(cycle.warnings)


@pytest.mark.slow
def test_cells_out_of_step_are_named_and_followed():
    with pytest.raises(efuq.NoCycleError, match=r"out of step.*-49\).*individually"):
        efuq.cycle("yeast", **OUT_OF_STEP)
    cells, coarse = (
        efuq.simulate("yeast", 45, points=901, method=method, **OUT_OF_STEP)
        for method in ("ensemble", "equation-free")
    )
    assert np.abs(coarse.mean["N2"] / cells.mean["N2"] - 1).max() < 0.01
    assert coarse.residual.max() < 0.01 and len(coarse.warnings) == 1
    assert coarse.variables.max() < 6 * 50 + 1
    assert set(range(36, 50)) <= set(coarse.rogue_cells)


def test_a_galerkin_cycle_that_the_cells_do_not_have_is_warned_of():
    with pytest.raises(efuq.NoCycleError, match="do not lock"):
        efuq.cycle("yeast", method="galerkin", **OUT_OF_STEP)
    cycle = efuq.cycle("yeast", method="galerkin", order=3, elements="none", **OUT_OF_STEP)
    assert cycle.residual > 0.1 and "no longer resolves" in cycle.warnings[0]


def bistable():
    """x' = a x - x^3 ends at sqrt(a) on the side where it starts, which is that of a - 1.3."""
    cell = Cell("bistable")
    a = cell.parameter("a", 1.5)
    x = cell.species("x", a - 1.3)
    cell.rate(x, a * x - x**3)
    cell.vary(a, Uniform(1, 2))
    return cell


@pytest.mark.slow
def test_a_jump_converges_with_elements_and_not_without():
    a = 1 + (np.arange(1000) + 0.5) / 1000
    final = np.sign(a - 1.3) * np.sqrt(a)

    def error(**options):
        run = efuq.simulate(bistable(), 200, points=2, method="equation-free", **options)
        return abs(run.mean["x"][-1] - final.mean()) + abs(run.std["x"][-1] - final.std()), run

    errors, runs = zip(*(error(order=order) for order in (2, 3, 5)), strict=True)
    assert errors[0] > 5 * errors[1] > 25 * errors[2] and errors[2] < 1e-9
    assert [(run.elements, run.rogue_cells) for run in runs] == [(2, ())] * 3
    assert runs[0].sobol_first["x"]["a"][-1] == 1
    for order in (2, 5, 10):
        wrong, run = error(order=order, rogue="none", elements="none")
        assert wrong > 0.01 and "no longer resolves" in run.warnings[0]


def rotation():
    cell = Cell("rotation")
    x, y, w = cell.species("x", 1.0), cell.species("y", 0.0), cell.parameter("w", 1.0)
    cell.rate(x, -w * y)
    cell.rate(y, w * x)
    cell.vary(w, Uniform(0.9, 1.1))
    return cell


@pytest.mark.slow
@pytest.mark.parametrize("points", [2, 2001])
@pytest.mark.parametrize("method", ["galerkin", "equation-free"])
def test_a_rotation_outgrows_its_expansion(method, points):
    """The first neglected Legendre term, 13 j_6(t / 10), reaches 0.01 at t = 22.4."""
    fixed = {"order": 5, "elements": "none", "rogue": "none", "method": method, "points": points}
    run = efuq.simulate(rotation(), 200, **fixed)
    since = re.search(r"no longer resolves the population from t = ([\d.]+)", run.warnings[0])
    assert 20 < float(since[1]) < 30
    assert not efuq.simulate(rotation(), 15, **fixed).warnings


@pytest.mark.slow
@pytest.mark.parametrize("method", ["galerkin", "equation-free"])
def test_a_rotation_gets_the_variables_that_it_needs(method):
    run = efuq.simulate(rotation(), 200, method=method, quantiles=[0.25])
    cells = np.cos(np.outer(run.time, 0.9 + 0.2 * (np.arange(20_000) + 0.5) / 20_000))
    errors = np.abs(run.mean["x"] - cells.mean(axis=1)), np.abs(run.std["x"] - cells.std(axis=1))
    assert np.max(errors) < run.estimated_error.max() < 1e-3 and not run.warnings
    assert run.quantiles["x"][0] == pytest.approx(np.quantile(cells, 0.25, axis=1), abs=5e-3)
    assert run.variables[0] < run.variables[-1] < 150


def test_the_residual_is_that_of_a_cubic_fit_to_the_settled_cells():
    run = efuq.simulate("yeast", 70, points=701, cells=100, keep_cells=True)
    germs, lost = (run.cell_values["J0"] - 2.3) / 0.001, []
    for name in ("S1", "S2", "S3", "S4", "N2", "A3"):
        cells = run.cells[name][-200:].T
        fit = np.polynomial.polynomial.polyval(germs, np.polyfit(germs, cells, 3)[::-1]).T
        lost.append(np.abs(cells - fit).max() / cells.max())
    assert efuq.cycle("yeast", cells=100).residual == pytest.approx(max(lost), rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["galerkin", "equation-free"])
def test_order_auto_takes_the_lowest_that_will_do(method):
    def order(tolerance):
        run = efuq.simulate(rotation(), 5, method=method, order="auto", order_tol=tolerance)
        return run.provenance.options["order"]

    for tolerance in (1e-2, 1e-4, 1e-7):
        chosen = order(tolerance)
        residuals = [
            efuq.simulate(
                rotation(), 5, method="equation-free", order=each, elements="none"
            ).residual.max()
            for each in (chosen - 1, chosen)
        ]
        assert residuals[0] > tolerance >= residuals[1]


def test_gauss_lifting_gives_the_period_for_a_fraction_of_the_work():
    few, many = efuq.cycle("yeast", lifting="gauss"), efuq.cycle("yeast")
    assert few.period == pytest.approx(SYNCHRONISED["equation-free"]["period"], abs=1e-7)
    assert 50 * few.work.cell_evaluations < many.work.cell_evaluations


@pytest.mark.parametrize("seed", range(8))
def test_planted_jumps_and_outliers_are_found(seed):
    random = np.random.default_rng(seed)
    basis = Basis((Normal(0, 1), Uniform(0, 1))[: 1 + seed % 2], 2)
    germs, weights = draw_germs(basis.distributions, 400, "random", seed)
    upper = germs[-1] > random.uniform(-1, 1)
    sides = random.normal(size=(2, 5, basis.size)) @ basis.evaluate(germs)
    snapshots = np.where(upper, sides[0] + 10, sides[1])
    odd = np.sort(random.choice(400, 2, replace=False))
    snapshots[:, odd] += random.normal(size=(5, 2))

    finder = Partitioner(germs, weights, snapshots / 1e-6, basis.order)
    partition = finder.divide(np.arange(400), rogues=True)
    assert partition.rogues == tuple(odd)
    assert sorted(np.unique(upper[cells]).tolist() for cells in partition.elements) == [[0], [1]]
    expansion = Expansion.piecewise(basis, germs, weights, partition)
    columns = expansion.restrict(snapshots)
    assert expansion.lift(columns) == pytest.approx(snapshots)
    assert expansion.moments.mean(columns) == pytest.approx(snapshots.mean(axis=1))
    assert expansion.moments.std(columns) == pytest.approx(snapshots.std(axis=1))


def test_a_rogue_that_does_not_exist():
    with pytest.raises(efuq.InputError, match="from 0 to 49"):
        efuq.cycle("yeast", rogue=[50], **ONE_ROGUE)


@pytest.mark.slow
def test_the_poincare_map_of_projective_euler():
    """With the paper's steps it has a cycle of its own, whose error falls with theirs."""
    errors = []
    for scale in (1, 0.25):
        steps = (0.005 * scale, 0.005 * scale, 3, 0.025 * scale)
        cycle = efuq.cycle("yeast", cells=50, projective="euler", projective_steps=steps)
        errors.append(abs(cycle.period - SYNCHRONISED["equation-free"]["period"]))
        assert "cycle of projective euler" in " ".join(cycle.warnings)
        assert cycle.stable == ("cycle is stable" not in cycle.warnings[0]) == (scale < 1)
    assert 0.04 > errors[0] > 3 * errors[1]


def test_projective_integration_finds_the_rogue_itself():
    cells = efuq.simulate("yeast", 30, **ONE_ROGUE)
    coarse = efuq.simulate("yeast", 30, projective="adaptive", rtol=1e-6, **ONE_ROGUE)
    assert 49 in coarse.rogue_cells
    assert coarse.mean["N2"] == pytest.approx(cells.mean["N2"], rel=0.01)


@pytest.mark.slow
def test_a_steady_state_with_a_jump():
    cell = Cell("two wells")
    a, side = cell.parameter("a", 1.5), cell.parameter("side", 1.3)
    x = cell.species("x", sympy.Piecewise((1.2, a > side), (-1.2, True)))
    cell.rate(x, a * x - x**3)
    values = 1 + (np.arange(1000) + 0.5) / 1000
    rest = efuq.steady(cell, vary={"a": "uniform(1, 2)"}, order="auto")
    assert rest.stable and rest.residual < 1e-6 and "not a smooth function" in rest.warnings[0]
    assert rest.mean["x"] == pytest.approx((np.sign(values - 1.3) * np.sqrt(values)).mean())


def test_constrained_runs_fall_back_where_nothing_is_fast():
    plain, constrained = (
        efuq.simulate("yeast", 1, method="equation-free", cells=50, lifting=lifting)
        for lifting in ("cells", "constrained")
    )
    assert constrained.mean["A3"] == pytest.approx(plain.mean["A3"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ensemble", "equation-free"])
def test_a_sample_shows_that_a_large_population_falls_apart(method):
    options = {"vary": {"J0": "normal(2.6, 0.1)"}, "cells": 300, "rtol": 1e-6}
    with pytest.raises(efuq.NoCycleError, match=r"sample of 32 cells .* all 300.*out of step"):
        efuq.cycle("yeast", method=method, **options)
