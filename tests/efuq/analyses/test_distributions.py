"""Distributions, tables and limits through the public functions, against closed forms."""

import json

import numpy as np
import pytest
import sympy
from scipy import stats

import efuq
from efuq.cli import main
from efuq.problem.systems import Systems
from modelspec import Cell, CorrelatedNormal, InputError, Samples

pytestmark = pytest.mark.filterwarnings("ignore::efuq.ResultWarning")
coarse = pytest.mark.parametrize("method", ["equation-free", "galerkin"])
every = pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])


def model_of(rate, start=0.0, names="k"):
    cell = Cell("toy")
    x = cell.species("x", start)
    cell.rate(x, rate(x, *(cell.parameter(name, 1.0) for name in names)))
    return cell.build()


DECAY = model_of(lambda x, k: -k * x, 1.0)
INFLOW = model_of(lambda x, k: k)
BALANCE = model_of(lambda x, k: 1 - k * x, 1.0)
SUM = model_of(lambda x, a, b: a + b, names="ab")


def run(model, method, until=1.0, **options):
    return efuq.simulate(model, until, points=3, method=method, backend="numpy", **options)


def final(result):
    return result.mean["x"][-1], result.std["x"][-1]


@coarse
@pytest.mark.parametrize("order", [2, 6, 12, 20])
def test_narrow_normal_at_high_order(method, order):
    result = run(DECAY, method, 0.1, vary={"k": "normal(10, 0.1)"}, order=order)
    assert final(result) == pytest.approx((0.367898, 0.003679), abs=5e-7)
    assert not result.warnings


@coarse
def test_lognormal_steady_state_converges(method):
    errors, options = [], {"method": method, "vary": {"k": "lognormal(0, 0.5)"}, "backend": "numpy"}
    for order in (2, 6, 10):
        rest = efuq.steady(BALANCE, order=order, **options)
        errors.append(max(abs(rest.mean["x"] - 1.133148), abs(rest.std["x"] ** 2 - 0.364696)))
    assert errors[0] > errors[1] > errors[2] and errors[2] < 1e-6


@coarse
@pytest.mark.parametrize("order", range(1, 13))
def test_truncated_normal_with_a_large_mean(method, order):
    vary = {"k": "truncnormal(188000, 3760, 180480, 195520)"}
    result = run(INFLOW, method, vary=vary, order=order)
    assert final(result) == pytest.approx((188000, 3307.39), abs=5e-3)


@every
def test_correlated_normals(method):
    result = run(SUM, method, vary={("a", "b"): CorrelatedNormal([0, 0], [1, 1], 0.6)})
    assert final(result)[1] ** 2 == pytest.approx(3.2, rel=1e-2 if method == "ensemble" else 1e-9)
    assert not result.sobol_first
    assert method == "ensemble" or "a, b are correlated" in result.warnings[0]


def test_setting_one_correlated_value_keeps_the_other():
    model = SUM.with_variation({("a", "b"): CorrelatedNormal([0, 1], [1, 2], 0.6)})
    assert final(run(model, "galerkin", set={"a": 3})) == pytest.approx((4, 2))
    assert not model.with_values({"a": 0, "b": 0}).varied


@every
def test_a_negative_rate_constant_is_pointed_out(method):
    result = run(DECAY, method, vary={"k": "normal(1, 0.5)"})
    assert "negative 'k'" in result.warnings[0] and "bounded" in result.warnings[0]


@coarse
@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(9, scale=0.1),
        stats.beta(2, 3),
        stats.poisson(2),
        stats.binom(2, 0.4),
        stats.triang(0.5),
        stats.weibull_min(3),
    ],
)
def test_decay_under_each_family(method, law):
    mean, square = (law.expect(lambda k, n=n: np.exp(-0.3 * n * k)) for n in (1, 2))
    result = run(DECAY, method, 0.3, vary={"k": law}, order=6)
    assert final(result) == pytest.approx((mean, np.sqrt(square - mean**2)), abs=1e-5)


@pytest.mark.slow
@coarse
def test_ishigami(method):
    def ishigami(x, a, b, c):
        return sympy.sin(a) * (1 + c**4 / 10) + 7 * sympy.sin(b) ** 2

    vary = dict.fromkeys("abc", f"uniform({-np.pi}, {np.pi})")
    result = run(model_of(ishigami, names="abc"), method, vary=vary, order=10)
    alone, pair = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0]), 8 * np.pi**8 / 22500
    variance = alone.sum() + pair
    first, total = (
        [each["x"][n][-1] for n in "abc"] for each in (result.sobol_first, result.sobol_total)
    )
    assert first == pytest.approx(alone / variance, abs=1e-4)
    assert total == pytest.approx((alone + np.array([pair, 0, pair])) / variance, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("galerkin", {}),
        ("equation-free", {}),
        ("equation-free", {"sampling": "sparse"}),
        ("equation-free", {"lifting": "gauss"}),
        ("ensemble", {"sampling": "sparse"}),
    ],
)
@pytest.mark.parametrize(("count", "order"), [(6, 3), (10, 2)])
def test_many_varied_names(method, options, count, order):
    names = "abcdefghij"[:count]
    model = model_of(lambda x, *k: -(sympy.Mul(*k) ** 0.5) * x, 1.0, names)
    vary = dict.fromkeys(names, "lognormal(0, 0.02)")
    truth = stats.lognorm(0.01 * count**0.5)
    mean, square = (truth.expect(lambda k, n=n: np.exp(-n * k), lb=0.7, ub=1.4) for n in (1, 2))
    result = run(model, method, vary=vary, order=order, **options)
    assert final(result) == pytest.approx((mean, np.sqrt(square - mean**2)), abs=1e-6)


@pytest.mark.slow
@every
def test_quantiles(method, tmp_path):
    levels = (0.05, 0.5, 0.95)
    result = run(DECAY, method, vary={"k": "gamma(9, 0.1)"}, order=6, quantiles=levels)
    exact = np.exp(-np.outer(stats.gamma(9, scale=0.1).isf(levels), result.time))
    np.testing.assert_allclose(result.quantiles["x"], exact, atol=3e-5)
    result.save(tmp_path / "run.nc")
    again = efuq.load(tmp_path / "run.nc")
    assert again.quantile_levels == levels and (again.quantiles["x"] == result.quantiles["x"]).all()


def write_table(tmp_path, **columns):
    path, rows = tmp_path / "cells.csv", np.column_stack(list(columns.values()))
    np.savetxt(path, rows, delimiter=",", header=",".join(columns), comments="")
    return path


def weighted(values, weights):
    mean = np.average(values, weights=weights)
    return mean, np.sqrt(np.average((values - mean) ** 2, weights=weights))


@every
def test_a_table_of_one_column(method, tmp_path):
    rng = np.random.default_rng(0)
    k, weight = rng.uniform(0.5, 1.5, 40), rng.integers(1, 4, 40)
    table = write_table(tmp_path, k=k, weight=weight)
    result = run(DECAY, method, cell_table=table, order=7, quantiles=[0.5])
    assert final(result) == pytest.approx(weighted(np.exp(-k), weight), abs=1e-8)
    assert result.quantiles["x"][0, -1] == pytest.approx(np.median(np.exp(-k.repeat(weight))))
    assert result.provenance.options["cell_table"]["columns"] == {"k": k.tolist()}
    sampled = run(DECAY, "galerkin", vary={"k": Samples(k, weight)}, order=7)
    assert final(sampled) == pytest.approx(final(result), abs=1e-8)


def test_dependent_columns(tmp_path):
    rng = np.random.default_rng(1)
    a = rng.uniform(0, 1, 60)
    b = a**2 + rng.uniform(0, 0.2, 60)
    table = write_table(tmp_path, a=a, b=b)
    result = run(SUM, "equation-free", cell_table=table)
    assert final(result) == pytest.approx(weighted(a + b, None)) and not result.sobol_first
    with pytest.raises(InputError, match="independent"):
        run(SUM, "galerkin", cell_table=table)


@every
def test_a_constant_column_is_no_obstacle(method, tmp_path):
    table = write_table(tmp_path, a=[1, 2, 4], b=[2, 2, 2])
    assert final(run(SUM, method, cell_table=table)) == pytest.approx(
        weighted(np.array([3, 4, 6]), None)
    )


def test_a_small_table_falls_back_and_ends_other_variation(tmp_path):
    table = write_table(tmp_path, x=[1, 2])
    model = BALANCE.with_variation({"k": "normal(2, 0.1)"})
    rest = efuq.steady(model, cell_table=table, backend="numpy")
    assert rest.method == "ensemble" and rest.mean["x"] == pytest.approx(1)
    assert "every cell has k = 1" in rest.warnings[0]
    for clash in (
        {"cells": 5},
        {"sampling": "gauss"},
        {"set": {"x": 1}},
        {"vary": {"k": "poisson(1)"}},
    ):
        with pytest.raises(InputError, match="table"):
            efuq.steady(model, cell_table=table, **clash)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"cells": 10**10}, "lower --cells"),
        ({"cells": 10**6, "keep_cells": True}, "leave out --keep-cells"),
        ({"points": 10**10}, "lower --points"),
        ({"method": "equation-free", "order": 1000}, "limit is 40"),
        (
            {
                "method": "equation-free",
                "order": 40,
                "vary": {"k1": "poisson(9)", "k2": "poisson(9)"},
            },
            "12341 basis terms",
        ),
    ],
)
def test_limits(options, remedy, monkeypatch):
    monkeypatch.setenv("EFUQ_MEMORY_GB", "8")
    with pytest.raises(InputError, match=remedy):
        efuq.simulate("yeast", 1, **options)


def test_a_million_cells_are_within_the_limits(monkeypatch):
    monkeypatch.setenv("EFUQ_MEMORY_GB", "4")
    monkeypatch.setattr(Systems, "stepper", lambda self, cells: 1 / (cells.size - 10**6))
    with pytest.raises(ZeroDivisionError):  # Stop where the work would start.
        efuq.simulate("yeast", 1, cells=10**6)


def test_command_line(tmp_path, capsys):
    table = write_table(tmp_path, J0=[2.2, 2.3, 2.6])
    options = ["--cell-table", str(table), "--quantiles", "0.5", "--report", "J0", "--json"]
    assert main(["simulate", "yeast", "--until", "0.01", "--points", "2", *options]) == 0
    assert json.loads(capsys.readouterr().out)["quantiles"] == {"J0": {"0.5": [2.3, 2.3]}}
    assert main(["show", "yeast", "--exchange", "S1=2"]) == 0
    assert "mean(S1)" in capsys.readouterr().out
