"""The paper's case against its Table 1 and against independently computed values."""

from dataclasses import replace

import numpy as np
import pytest
from reference import SYNCHRONISED, TABLE_1_COARSE, complexes, farthest

import efuq
from efuq.problem import backends
from modelspec import load_model


@pytest.fixture(scope="module")
def validation():
    return efuq.validate()


@pytest.mark.slow
def test_validation_passes(validation):
    assert validation.passed and not validation.warnings
    assert all(cycle.stable for cycle in validation.methods.values())


@pytest.mark.slow
def test_table_1_is_among_the_equation_free_multipliers(validation):
    assert farthest(TABLE_1_COARSE, validation.methods["equation-free"].multipliers) < 5e-5


@pytest.mark.parametrize("method", ["equation-free", "galerkin"])
def test_cycle_matches_the_reference(validation, method):
    cycle, truth = validation.methods[method], SYNCHRONISED[method]
    expected = complexes(truth["multipliers"])
    assert cycle.period == pytest.approx(truth["period"], abs=1e-7)
    assert np.abs(cycle.multipliers[: len(expected)] - expected).max() < 2e-5
    for name, coefficients in truth["coefficients"].items():
        assert cycle.coefficients[name] == pytest.approx(coefficients, abs=1e-7)


def test_ensemble_cycle_matches_the_reference(validation):
    cycle = validation.methods["ensemble"]
    assert cycle.period == pytest.approx(SYNCHRONISED["equation-free"]["period"], abs=1e-7)
    assert cycle.multipliers[:2] == pytest.approx([1, 0.944630], abs=2e-5)


def test_galerkin_and_equation_free_coefficients_agree(validation):
    free, galerkin = (
        validation.methods[name].coefficients for name in ("equation-free", "galerkin")
    )
    assert max(np.abs(free[name] - galerkin[name]).max() for name in free) < 1e-7


def test_moments_at_ten_minutes():
    run = efuq.simulate("yeast", 10)
    for moment in ("mean", "std"):
        for name, value in SYNCHRONISED["trajectory"][moment].items():
            assert getattr(run, moment)[name][-1] == pytest.approx(value, abs=1e-6)
    assert run.mean["N1"] == pytest.approx(1 - run.mean["N2"])
    assert not run.cells


def _coefficient_error(method, truth, **options):
    run = efuq.simulate("yeast", 2, method=method, vary={"J0": "normal(2.3, 0.01)"}, **options)
    return np.abs(run.coefficients["A3"][:, :2] - truth).max()


@pytest.fixture(scope="module")
def converged():
    """The mean and the first coefficient of ATP, from 24 Gauss cells."""
    run = efuq.simulate(
        "yeast", 2, vary={"J0": "normal(2.3, 0.01)"}, sampling="gauss", cells=24, keep_cells=True
    )
    germs = (run.cell_values["J0"] - 2.3) / 0.01
    return run.cells["A3"] @ np.array([run.weights, run.weights * germs]).T


@pytest.mark.slow
def test_error_falls_with_the_order(converged):
    for method, options in (
        ("galerkin", {"elements": "none"}),
        ("equation-free", {"sampling": "gauss", "cells": 12}),
    ):
        errors = [_coefficient_error(method, converged, order=p, **options) for p in (1, 2, 3)]
        assert errors[0] > 5 * errors[1] > 25 * errors[2], method


@pytest.mark.slow
def test_error_falls_with_the_number_of_random_cells(converged):
    def typical(cells):
        return np.median(
            [
                _coefficient_error(
                    "equation-free", converged, sampling="random", cells=cells, seed=s
                )
                for s in range(9)
            ]
        )

    assert typical(20) > 2 * typical(320) > 4 * typical(5120)


@pytest.mark.slow
def test_a_wide_population_fails_with_the_reason():
    result = efuq.validate(vary={"J0": "normal(2.1, 0.3)"}, cells=50)
    assert not result.passed and not result.published
    assert "out of step" in " ".join(check.reason for check in result.checks)


@pytest.mark.slow
def test_a_wrong_galerkin_term_is_caught(monkeypatch):
    """A rate constant that is 0.1 % off in the Galerkin system alone."""
    right = backends.galerkin_system
    monkeypatch.setattr(
        backends,
        "galerkin_system",
        lambda model, *rest: right(model.with_values({"k6": 12.012}), *rest),
    )
    failed = [check.name for check in efuq.validate(cells=200).checks if not check.passed]
    assert "period: galerkin against ensemble" in failed
    assert "trajectory: equation-free against ensemble" not in failed


@pytest.mark.slow
def test_a_wrong_galerkin_term_of_first_order_is_caught(monkeypatch):
    """The influx of the first coefficient 5 % off: means and period hardly notice."""
    right = backends.galerkin_system

    def wrong(model, *rest):
        ((name, normal),) = model.varied
        return right(model.with_variation({name: replace(normal, sd=1.05 * normal.sd)}), *rest)

    monkeypatch.setattr(backends, "galerkin_system", wrong)
    failed = [check.name for check in efuq.validate(cells=200).checks if not check.passed]
    assert failed == ["spread: galerkin against ensemble"]


def test_the_other_attractor_is_not_mistaken_for_the_cycle():
    """At J0 = 2.3 a stable steady state lies inside an unstable cycle, inside the stable one."""
    from scipy.optimize import fsolve

    from generated import yeast_ensemble

    rest = fsolve(lambda y: yeast_ensemble.rhs(0, y), [1, 0.6, 0.08, 0.14, 0.15, 1.5, 0.11])
    names = [each.name for each in load_model("yeast").species if each.initial is not None]
    start = dict(zip(names, rest * 1.002, strict=True))
    with pytest.raises(efuq.NoCycleError, match="steady state"):
        efuq.cycle("yeast", set={"J0": 2.3, **start})
