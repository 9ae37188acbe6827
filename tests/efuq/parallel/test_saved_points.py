"""Saved points are reused only where they answer the question at hand."""

import numpy as np
import pytest
from scipy import stats

import efuq
import modelspec
from modelspec import Cell
from modelspec.distributions.parsing import as_distribution


def decays(**defaults):
    cell = Cell("decays")
    x, y, k = cell.species("x", 1.0), cell.species("y", 5.0), cell.parameter("k", 1.0)
    cell.rate(x, -k * x)
    cell.rate(y, -k * y)
    return cell.build(**defaults)


def sweep(model, path, **options):
    options |= {"until": 1, "threads": 1, "backend": "numpy", "checkpoint": path}
    return efuq.sweep(model, {"k": [1.0]}, **options)


@pytest.mark.parametrize(
    ("defaults", "options", "what"),
    [
        ({"marker": "y"}, {}, "the model"),
        ({"report": ["x"]}, {}, "report"),
        ({}, {"order": "auto"}, "order"),
    ],
)
def test_another_question_is_refused(tmp_path, defaults, options, what):
    sweep(decays(), tmp_path / "sweep.nc")
    with pytest.raises(efuq.InputError, match=f"differs in {what}"):
        sweep(decays(**defaults), tmp_path / "sweep.nc", **options)


def test_a_file_under_a_tilde_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    sweep(decays(), "~/sweep.nc")
    with pytest.raises(efuq.InputError, match="differs in set"):
        sweep(decays(), "~/sweep.nc", set={"x": 2.0})
    assert efuq.load("~/sweep.nc").values["mean(x)"] == pytest.approx([np.exp(-1)])


def test_a_simulators_saved_points_come_with_a_warning(tmp_path):
    def advance(state, parameters, weights, start, end):
        return {"x": state["x"] * np.exp(-parameters["k"] * (end - start))}

    decay = efuq.Simulator(advance, species={"x": 1.0}, parameters={"k": 1.0})
    assert not sweep(decay, tmp_path / "sweep.nc").warnings
    with pytest.warns(efuq.ResultWarning, match="code cannot be seen"):
        sweep(decay, tmp_path / "sweep.nc")


def histogram(*counts):
    return stats.rv_histogram((counts, np.arange(len(counts) + 1.0)), density=False)()


class Rising(stats.rv_continuous):
    """The density 2x between 0 and 1."""

    def _cdf(self, x):
        return x**2

    def _ppf(self, q):
        return np.sqrt(q)


def uniform_by_name():
    class Uniform(modelspec.Uniform):
        def germ_quantile(self, probability):
            return np.sign(probability - 0.5)

    return Uniform(0.0, 1.0)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda: histogram(1, 2, 3), lambda: histogram(3, 2, 1)),
        (lambda: histogram(1e6, 1, 2, 1e6), lambda: histogram(1e6, 2, 1, 1e6)),
        (stats.uniform, Rising(a=0, b=1, name="uniform")),
        (stats.arcsine, Rising(a=0, b=1, name="arcsine")),
        (lambda: "uniform(0, 1)", uniform_by_name),
    ],
)
def test_a_distribution_is_known_by_its_values(tmp_path, first, second):
    path = tmp_path / "sweep.nc"
    for _ in range(2):
        assert not sweep(decays(), path, vary={"x": first()}, cells=4).warnings
    with pytest.raises(efuq.InputError, match=r"differs in (vary|distributions)"):
        sweep(decays(), path, vary={"x": second()}, cells=4)


def test_a_users_uniform_is_not_the_built_in_one():
    vary = {"x": Rising(a=0, b=1, name="uniform")()}
    run = efuq.simulate(decays(), 0.1, vary=vary, sampling="gauss", backend="numpy")
    assert (run.mean["x"][0], run.std["x"][0]) == pytest.approx((2 / 3, 18**-0.5))


def test_a_users_poisson_is_not_the_built_in_one():
    coin = stats.rv_discrete(name="poisson", values=([0, 4], [0.5, 0.5]))()
    assert as_distribution("x", coin).moments == (2, 2)


def test_a_file_that_knows_only_a_distributions_name_resumes_with_a_warning(tmp_path):
    path, options = tmp_path / "sweep.nc", {"vary": {"x": histogram(1, 2)}, "cells": 4}
    older = sweep(decays(), None, **options)
    del older.provenance.options["distributions"]
    older.save(path)
    with pytest.warns(efuq.ResultWarning, match="whether 'x' had this very distribution"):
        sweep(decays(), path, **options)


def test_a_table_that_is_edited_during_a_sweep(tmp_path):
    table = tmp_path / "cells.csv"
    table.write_text("x\n1\n3\n")

    def edit(task, fraction):
        if fraction:
            table.write_text("x\n10\n30\n")

    options = {"until": 1, "threads": 1, "backend": "numpy", "progress": edit}
    result = efuq.sweep(decays(), {"k": [0, 1]}, cell_table=table, **options)
    assert result.values["mean(x)"] == pytest.approx([2, 2 / np.e])
    assert result.provenance.options["cell_table"]["path"] == str(table)
