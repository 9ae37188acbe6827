"""A warning that arises only further along a branch reaches the diagram, once."""

import re

import pytest
from normal_forms import scalar
from scipy.stats import norm

import efuq


def widen(to, method, sd=0.1, **options):
    return efuq.continuation(
        scalar(lambda x, p: p - x, 1.0, 1.0), "p.sd", to, method=method, cycles=False,
        vary={"p": f"normal(1, {sd})"}, cells=20, backend="numpy", **options,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("method", "cells"), [("ensemble", 20), ("equation-free", 20), ("galerkin", 1000)]
)
def test_cells_that_turn_negative_on_the_way_are_named(method, cells):
    with pytest.warns(efuq.ResultWarning, match="a negative 'p'"):
        diagram = widen(0.9, method)
    (message,) = diagram.warnings
    onset = -1 / norm.ppf(0.5 / cells)
    assert onset < float(re.match(r"At p.sd = ([\d.]+): ", message)[1]) < onset + 0.03
    with pytest.warns(efuq.ResultWarning, match="a negative 'p'"):
        assert len(widen(0.9, method, resume=diagram).warnings) == 1


def test_a_range_that_stays_positive_has_no_warning():
    assert widen(0.5, "ensemble").warnings == ()


def test_a_warning_at_the_start_is_not_repeated():
    with pytest.warns(efuq.ResultWarning, match="a negative 'p'"):
        (message,) = widen(0.9, "ensemble", sd=0.7).warnings
    assert message.startswith("normal(1")
