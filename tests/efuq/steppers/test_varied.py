"""Derivatives by parameters, against central differences of whole runs."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from efuq.problem import Problem
from efuq.problem.methods import METHODS

STEP = 1e-7


def stepper(model, method="ensemble", **options):
    return METHODS[method](Problem(model, {"rtol": 1e-11, **options})).stepper


def compare(at, value, duration=1.0):
    here = at(value)
    varied = here.towards(at(value + STEP), STEP)
    state, width = here.initial(), 1e-4
    low, high = at(value - width), at(value + width)
    expected = (high.slope(state) - low.slope(state)) / (2 * width)
    assert_allclose(varied.slope_change(state), expected, atol=1e-6 * np.abs(expected).max())
    given = np.vstack([np.cos(np.arange(len(state))), np.zeros(len(state))])
    found = varied.advance(state, duration, given).tangents
    assert here.work.steps > 0
    ends = [each.advance(state, duration).state for each in (low, high)]
    expected = (ends[1] - ends[0]) / (2 * width)
    assert np.abs(expected).max() > 1e-4
    assert_allclose(found[1], expected, atol=1e-5 * np.abs(expected).max())
    plain = here.advance(state, duration, given[:1]).tangents[0]
    assert_allclose(found[0], plain, atol=1e-7 * np.abs(plain).max())


@pytest.mark.parametrize("integrator", ["explicit", "implicit"])
@pytest.mark.parametrize(("method", "cells"), [("ensemble", 11), ("equation-free", 400)])
def test_a_spread_moves_each_cell_at_its_own_rate(method, cells, integrator):
    options = {"cells": cells, "integrator": integrator}
    compare(lambda sd: stepper("yeast", method, vary={"J0": f"normal(2.3, {sd})"}, **options), 0.1)


def test_a_parameter_in_a_shared_rate():
    compare(lambda value: stepper("yeast", cells=9, set={"kappa": value}), 13.0, 0.3)


def follower_model(jump=None):
    return f"""
    x' = -b*x^n + a*m {jump or ""}; y' = x - c*y
    m := a*a*y
    a = 0.7; b = 2*a*a; n = 2; on = 0.5; x = 1; y = 0.3; c = 1
    """


@pytest.mark.parametrize("integrator", ["explicit", "implicit"])
def test_followers_and_a_parameter_in_a_mean_field(tmp_path, integrator):
    path = tmp_path / "follower.ant"
    path.write_text(follower_model())
    options = {"backend": "numpy", "mean_field": ["m"], "vary": {"c": "uniform(1, 2)"}, "cells": 10}
    compare(lambda a: stepper(path, set={"a": a}, integrator=integrator, **options), 0.7)


@pytest.mark.parametrize(
    ("jump", "name", "value", "is_exact"),
    [
        ("+ piecewise(1, time > on, 0)", "on", 0.5, False),
        ("+ piecewise(1, time > on, 0)", "a", 0.7, True),
        ("+ piecewise(1, y > 0.4, 0)", "a", 0.7, False),
        (None, "n", 2, False),
        (None, "n", 2.5, True),
    ],
)
def test_there_is_none_where_it_would_be_wrong(tmp_path, jump, name, value, is_exact):
    path = tmp_path / "jump.ant"
    path.write_text(follower_model(jump))

    def at(value):
        return stepper(path, set={name: value}, backend="numpy")

    if is_exact:
        compare(at, value)
    else:
        assert at(value).towards(at(value + STEP), STEP) is None


def test_galerkin_equations_have_none():
    here, there = (stepper("yeast", "galerkin", set={"kappa": each}) for each in (13, 13 + STEP))
    assert here.towards(there, STEP) is None


def test_a_shifted_integrator_survives_pickling():
    here = stepper("hopf", cells=3)
    shifted = here.integrator.shifted({0: 1.0}, 1.0)
    zero = np.zeros((1, here.layout.size))
    first, second = (
        each.run(here.initial(), 0, 1, tangents=zero).tangents
        for each in (shifted, pickle.loads(pickle.dumps(shifted)))
    )
    assert first.any()
    assert_allclose(second, first)
