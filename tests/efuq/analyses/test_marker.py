"""Sweeps and diagrams choose the same name to stand for a result."""

import pytest

import efuq
from modelspec import Cell


@pytest.mark.parametrize(
    ("marker", "report", "expected"),
    [("y", None, "y"), (None, None, "x"), ("y", ["z", "x"], "z"), ("y", ["z", "y"], "y")],
)
def test_the_marker_is_the_models_if_reported_and_else_the_first(marker, report, expected):
    cell = Cell("three")
    k = cell.parameter("k", 1.0)
    for each in (cell.species(name, 1.0) for name in "xyz"):
        cell.rate(each, k - each)
    model, options = cell.build(marker=marker), {"report": report, "backend": "numpy"}
    assert efuq.sweep(model, {"k": [1]}, until=1, threads=1, **options).marker == expected
    assert efuq.continuation(model, "k", 1.1, cycles=False, **options).marker == expected
