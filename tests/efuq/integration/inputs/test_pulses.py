"""Smooth pulses from rest. x' = input, so x is the area under it."""

import math

import numpy as np
import pytest
import sympy
from scipy import special
from sympy import cos, cosh, erf, exp, log, sin, tanh

import efuq
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from modelspec import Cell

t = Cell.time
ROOT_PI = math.sqrt(math.pi)
UNTIL = 32.5 * math.pi


def model(rate):
    cell = Cell("input")
    centre, width = cell.parameter("centre", 50.0), cell.parameter("width", 0.01)
    gate = cell.species("gate", 2.0)
    z = cell.rule("z", (t - centre) / width)
    cell.rate(cell.species("x", 0.0), rate(z, gate))
    return cell


def area(rate, until=UNTIL, **options):
    return efuq.simulate(model(rate), until, points=2, **{"backend": "numpy", **options})


def stops(rate, **options):
    problem = Problem(model(rate), {"backend": "numpy", **options})
    switching = EnsembleMethod(problem).stepper.integrator.switching
    return 0 if switching is None else len(switching.between(0, UNTIL))


def gauss(z, _=None):
    return exp(-(z**2))


def hill(half, n):
    return 1 / (1 + (half / (t + 1)) ** n)


PULSES = {
    "gauss": (gauss, 0.01 * ROOT_PI),
    "wide": (lambda z, _: gauss(z / 10), 0.1 * ROOT_PI),
    "very narrow": (lambda z, _: 1e3 * gauss(1e3 * z), 0.01 * ROOT_PI),
    "zero at its centre": (lambda z, _: z**2 * gauss(z), 0.005 * ROOT_PI),
    "two": (lambda z, _: gauss(z) + gauss(z - 4000), 0.02 * ROOT_PI),
    "base 2": (lambda z, _: 2 ** -(z**2), 0.01 * ROOT_PI / math.sqrt(math.log(2))),
    "flat top": (lambda z, _: exp(-(z**8)), 0.02 * math.gamma(9 / 8)),
    "lognormal": (lambda *_: gauss(1e3 * log((t + 1) / 50)) / (t + 1), 1e-3 * ROOT_PI),
    "rational": (lambda z, _: 1 / (1 + z**8), 0.01 * (math.pi / 4) / math.sin(math.pi / 8)),
    "sech": (lambda z, _: cosh(z / 10) ** -2, 0.2),
    "tanh": (lambda z, _: tanh(z) - tanh(z - 100), 2),
    "erf": (lambda z, _: erf(z) - erf(z - 100), 2),
    "logistic": (lambda z, _: 1 / (1 + exp(-z)) - 1 / (1 + exp(100 - z)), 1),
    "hill": (lambda *_: hill(50, 100) - hill(51, 100), (math.pi / 100) / math.sin(math.pi / 100)),
    "gompertz": (lambda z, _: exp(-exp(-z / 10)) - exp(-exp(10 - z / 10)), 1),
    "weibull": (
        lambda *_: exp(-((t / 51) ** 100)) - exp(-((t / 50) ** 100)),
        math.gamma(1 + 1 / 100),
    ),
    "von Mises": (lambda *_: exp(500 * (cos(t - 3) - 1)), 32 * math.pi * special.i0e(500)),
    "sine": (lambda *_: sin(t) ** 100, UNTIL * math.comb(100, 50) / 2**100),
    "daily": (lambda *_: gauss(100 * (sympy.Mod(t, 24) - 12)), 0.04 * ROOT_PI),
    "gated": (lambda z, gate: gate * gauss(z), 0.02 * ROOT_PI),
    "gated within": (lambda z, gate: exp(-(z**2) - gate), 0.01 * ROOT_PI * math.exp(-2)),
}


@pytest.mark.parametrize("integrator", ["auto", "implicit"])
@pytest.mark.parametrize("kind", PULSES)
def test_kinds_of_pulse(kind, integrator):
    rate, expected = PULSES[kind]
    assert area(rate, integrator=integrator).mean["x"][-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_every_method_sees_the_pulse(method):
    run = area(gauss, method=method, vary={"width": "uniform(0.05, 0.15)"}, sampling="gauss")
    expected = (0.1 * ROOT_PI, 0.1 * ROOT_PI / math.sqrt(12))
    assert (run.mean["x"][-1], run.std["x"][-1]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_pulses_of_any_place_and_width_in_any_unit_of_time():
    rng = np.random.default_rng(0)
    for _ in range(30):
        until = 10 ** rng.uniform(-6, 6)
        centre = until * rng.uniform(0.01, 0.99)
        width = centre * 10 ** rng.uniform(-5, 0)
        given = {"centre": centre, "width": width}
        run = area(lambda z, _, width=width: gauss(z) / width, until, set=given)
        expected = (math.erf(centre / width) + math.erf((until - centre) / width)) * ROOT_PI / 2
        assert run.mean["x"][-1] == pytest.approx(expected, rel=1e-6)


def test_each_cell_may_pulse_at_its_own_time():
    run = area(gauss, vary={"centre": "normal(50, 10)"}, cells=40, keep_cells=True)
    assert run.cells["x"][-1] == pytest.approx(0.01 * ROOT_PI, rel=1e-6)


def test_cells_whose_pulses_overlap_share_their_stops():
    many = {"vary": {"centre": "uniform(40, 60)"}, "cells": 100_000, "set": {"width": 1}}
    assert 5 <= stops(gauss, **many) <= 20


@pytest.mark.parametrize(
    "rate",
    [
        lambda z, _: sin(z / 100),
        lambda z, _: sin(z / 100) ** 4,
        lambda z, _: exp(-z / 1000),
        lambda z, _: exp(cos(z / 100)),
        lambda z, _: 1 / (2 + sin(z / 100)),
        lambda *_: t**4 / (20**4 + t**4),
        lambda *_: t * exp(-t),
    ],
)
def test_mild_inputs_need_no_stops(rate):
    assert stops(rate, vary={"centre": "uniform(40, 60)"}, cells=1000) == 0


def box(z, _=None):
    return sympy.Piecewise((ROOT_PI, (z > 0) & (z < 1)), (0, True))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The expansion of order 3")  # True while the cells pulse.
@pytest.mark.parametrize("rate", [gauss, box])
def test_galerkin_stops_for_its_own_nodes(rate):
    run = area(
        rate, method="galerkin", order=3, elements="none", vary={"centre": "uniform(10, 30)"}
    )
    assert (run.mean["x"][-1], run.std["x"][-1]) == pytest.approx((0.01 * ROOT_PI, 0), abs=1e-9)


@pytest.mark.parametrize("rate", [gauss, box])
@pytest.mark.parametrize("fast", [0, 1e3])
def test_adaptive_projection_does_not_jump_over_a_pulse(rate, fast):
    cell = model(rate)
    follower = cell.species("follower", 0.0)
    cell.rate(follower, fast * (1 - follower))
    options = {"vary": {"x": "uniform(-1, 1)"}, "cells": 8, "backend": "numpy", "rtol": 1e-7}
    run = efuq.simulate(cell, 100, projective="adaptive", **options)
    assert run.mean["x"][-1] == pytest.approx(0.01 * ROOT_PI, rel=1e-3)
