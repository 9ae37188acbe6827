"""Closing the cycle of Hopf cells, whose radius and period are known."""

import numpy as np
import pytest

from efuq.dynamics import anderson
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.shooting import close_orbit
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod

pytestmark = pytest.mark.slow


def close(mu, monkeypatch):
    """How far the result is from the cycle, and the number of runs with tangents."""
    method = EnsembleMethod(Problem("hopf", {"cells": 20, "set": {"mu": mu}}))
    stepper, carried = method.stepper, []
    advance = stepper.advance

    def counting(state, duration, tangents=None):
        carried.append(tangents is not None)
        return advance(state, duration, tangents)

    monkeypatch.setattr(stepper, "advance", counting)
    settled = advance(stepper.initial(), 20 / mu).state
    start = settled * (1 + 1e-3 * np.random.default_rng(0).normal(size=len(settled)))
    orbit = close_orbit(stepper, method.coordinates, Orbit(start, 6.29))
    radii = np.hypot(*stepper.layout.split(orbit.state)[0])
    return max(np.abs(radii - np.sqrt(mu)).max(), abs(orbit.period - 2 * np.pi)), sum(carried)


@pytest.mark.parametrize("mu", [0.1, 0.002])
def test_plain_runs_close_a_cycle_even_if_it_attracts_slowly(mu, monkeypatch):
    error, with_tangents = close(mu, monkeypatch)
    assert error < 1e-7 and not with_tangents


def test_newtons_method_takes_over(monkeypatch):
    monkeypatch.setattr(anderson, "_MOST_RUNS", 2)
    error, with_tangents = close(0.1, monkeypatch)
    assert error < 1e-7 and with_tangents
