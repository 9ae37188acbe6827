"""Inputs that are piecewise in time. x' = input, so x is the area under it."""

import math

import numpy as np
import pytest
import sympy
from sympy import Piecewise

import efuq
from modelspec import Cell

t = Cell.time


def pulse(condition):
    return Piecewise((100, condition), (0, True))


def area(rate, until, **options):
    cell = Cell("input")
    onset = cell.parameter("onset", 50.0)
    cell.rate(cell.species("x", 0.0), cell.rule("light", rate(onset)))
    return efuq.simulate(cell, until, **{"backend": "numpy", **options})


@pytest.mark.parametrize("integrator", ["auto", "implicit"])
@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_a_short_pulse_is_not_stepped_over(method, integrator):
    options = {"method": method, "integrator": integrator, "vary": {"x": "normal(0, 1)"}}
    run = area(lambda onset: pulse((t > onset) & (t < onset + 0.01)), 100, cells=8, **options)
    assert run.mean["x"][[100, 101, -1]] == pytest.approx([0, 1, 1], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (lambda _: pulse(t - 24 * sympy.floor(t / 24) < 0.01), 10),
        (lambda _: pulse(sympy.Mod(t + 12, 24) > 23.99), 10),
        (lambda _: pulse(sympy.sin(t) > 1 - 1e-6), 38 * 200 * math.acos(1 - 1e-6)),
        (lambda onset: pulse(abs(t - onset) < 0.005), 1),
        (lambda onset: pulse((t - onset) ** 2 < 0.005**2), 1),
        (lambda onset: sympy.Max(0, 100 - 1e4 * abs(t - onset)), 1),
        (lambda onset: 100 * (sympy.Heaviside(t - onset) - sympy.Heaviside(t - onset - 0.01)), 1),
        (lambda _: sympy.ceiling(t / 100), 100 + 200 + 3 * 39.5),
        (lambda _: pulse(t > 0), 23950),
    ],
)
def test_kinds_of_switch(rate, expected):
    assert area(rate, 239.5).mean["x"][-1] == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
def test_each_cell_may_switch_at_its_own_time():
    run = area(
        lambda onset: pulse((t > onset) & (t < onset + 0.01)), 100,
        vary={"onset": "uniform(10, 90)"}, cells=20, backend="cython",
    )  # fmt: skip
    assert (run.mean["x"][-1], run.std["x"][-1]) == pytest.approx((1, 0), abs=1e-8)


def test_an_output_at_the_switch_sees_the_rule_as_written():
    run = area(lambda onset: pulse(t > onset), 100, points=3, report=["light"])
    assert np.array_equal(run.mean["light"], [0, 0, 100])
