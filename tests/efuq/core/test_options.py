"""An option is used, warned of or refused."""

import pytest
import sympy
from normal_forms import scalar

import efuq


def run(**options):
    options = {"vary": {"p": "uniform(0.9, 1.1)"}, "cells": 20, "backend": "numpy"} | options
    return efuq.simulate(scalar(lambda x, p: -p * x, 1.0, 1.0), 1, **options)


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"seed": 4}, "--seed"),
        ({"seed": 4, "sampling": "random", "method": "galerkin"}, "--seed"),
        ({"seed": 4, "projective": "adaptive"}, "--seed"),
        ({"rogue": [3]}, "--rogue"),
        ({"rogue": [3], "method": "galerkin"}, "--rogue"),
        ({"lifting": "scrambled"}, "--lifting"),
        ({"restriction": "inner-product"}, "--restriction"),
        ({"order_tol": 1e-3, "method": "equation-free"}, "--order-tol"),
    ],
)
def test_an_option_without_effect_is_named(options, flag):
    with pytest.warns(efuq.ResultWarning, match=f"{flag} has no effect"):
        assert len(run(**options).warnings) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"seed": 4, "sampling": "random"},
        {"rogue": [3], "method": "equation-free"},
        {"rogue": "none", "order": 5},
        {"order": "auto", "order_tol": 1e-3, "method": "equation-free"},
    ],
)
def test_an_option_in_effect_is_not(options):
    assert run(**options).warnings == ()


@pytest.mark.parametrize(
    ("name", "value"),
    [("report", []), ("report", 3), ("shared", 3), ("progress", True), ("rogue", iter([1]))],
)
def test_a_value_of_the_wrong_kind_is_refused_by_name(name, value):
    with pytest.raises(efuq.InputError, match=name):
        run(**{name: value})


@pytest.mark.parametrize("name", ["set", "vary", "exchange", "shared", "report"])
def test_a_symbol_in_place_of_a_name_is_refused(name):
    with pytest.raises(efuq.InputError, match="Write 'x', in quotes"):
        run(**{name: {sympy.Symbol("x"): 1.0}})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("analysis", "options"), [(efuq.cycle, {"projective": "adaptive"}), (efuq.validate, {})]
)
def test_a_projective_cycle_and_a_validation_name_it_too(analysis, options):
    with pytest.warns(efuq.ResultWarning, match="--seed has no effect"):
        analysis("hopf", vary={"mu": "uniform(0.099, 0.101)"}, cells=20, seed=4, **options)
