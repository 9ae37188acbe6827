"""Each species' own tolerance, where its size is hard to tell."""

import numpy as np
import pytest
import sympy
from normal_forms import scalar
from scipy.special import gammainc

import efuq
from efuq.problem import Problem
from modelspec import Cell

t = Cell.time


def run(cell, until, **options):
    return efuq.simulate(cell, until, points=11, backend="numpy", **options)


def decay_and(rate, initial=0.0):
    """x = exp(-t), and y' = rate(x, y)."""
    cell = Cell("pair")
    x, y = cell.species("x", 1.0), cell.species("y", initial)
    cell.rate(x, -x)
    cell.rate(y, rate(x, y))
    return cell


@pytest.mark.parametrize("integrator", ["explicit", "implicit"])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_rounding_noise_does_not_shorten_the_steps(unit, integrator):
    cell = decay_and(lambda x, y: unit * (sympy.sin(x + t) ** 2 + sympy.cos(x + t) ** 2 - 1))
    found = run(cell, 10, integrator=integrator)
    assert found.work.steps < 150 and np.abs(found.mean["y"]).max() < 1e-13 * unit


def test_an_endless_decay_is_not_followed_for_ever():
    found = run(decay_and(lambda x, y: x - 2 * y), 1e9)
    assert found.work.steps < 300 and abs(found.mean["y"][-1]) < 1e-12


def test_a_seed_that_takes_off_keeps_its_timing():
    seed, found = 1e-15, run(scalar(lambda x, p: (p + x) * (1 - x), 0.0, 1e-15), 40)
    grown = seed * np.exp((1 + seed) * found.time)
    assert found.mean["x"] == pytest.approx((grown - seed) / (1 + grown), abs=1e-7)


def test_a_large_population_comes_back_from_next_to_nothing():
    found = run(scalar(lambda x, p: p * (t - 8) * x, 1e9, 1.0), 16)
    exact = 1e9 * np.exp(found.time**2 / 2 - 8 * found.time)
    assert found.mean["x"] == pytest.approx(exact, rel=1e-6)


def test_a_large_start_does_not_blur_a_low_level():
    found = run(scalar(lambda x, p: p * (2 + sympy.cos(t)) - x, 1e12, 1.0), 100)
    assert found.mean["x"][-1] == pytest.approx(2 + (np.cos(100) + np.sin(100)) / 2, rel=1e-7)


def test_the_end_of_a_long_chain():
    cell = Cell("chain")
    links = [cell.species(f"x{k}", 0.0) for k in range(20)]
    for source, link in zip([1, *links], links, strict=False):
        cell.rate(link, source - link)
    found = run(cell, 2)
    assert found.mean["x19"][-1] == pytest.approx(gammainc(20, 2), rel=1e-7, abs=0)
    assert found.work.steps < 200


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_a_species_that_is_switched_on_late(unit):
    cell = decay_and(lambda x, y: sympy.Piecewise((unit, x < np.exp(-5)), (0, True)) - y)
    assert run(cell, 10).mean["y"][-1] / unit == pytest.approx(1 - np.exp(-5), rel=1e-7)


def test_a_given_tolerance_holds_for_every_species():
    cell = decay_and(lambda x, y: 1e-9 * x - y)
    assert Problem(cell, {"backend": "numpy", "atol": 1e-7}).atol.tolist() == [1e-7, 1e-7]


def test_the_sizes_do_not_depend_on_the_cells_drawn():
    options = {"backend": "numpy", "vary": {"x": "lognormal(1, 0.5)"}, "sampling": "random"}
    cell = decay_and(lambda x, y: 1e-9 * x - y)
    first, second = (Problem(cell, options | {"cells": n, "seed": n}).atol for n in (3, 50))
    assert np.array_equal(first, second) and first[1] < 1e-8 * first[0]


@pytest.mark.slow
def test_a_sweep_saved_under_one_default_tolerance_resumes(tmp_path):
    options = {"analysis": "simulate", "until": 1, "checkpoint": tmp_path / "sweep.nc"}
    saved = efuq.sweep("hopf", {"K": [0.1]}, cells=4, atol=1e-12, **options)
    assert efuq.sweep("hopf", {"K": [0.1]}, cells=4, **options).outcomes == saved.outcomes
