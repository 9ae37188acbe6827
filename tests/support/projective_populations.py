"""Test populations for projective integration."""

import numpy as np
import sympy

from efuq.problem import Problem
from efuq.problem.methods import EquationFreeMethod
from modelspec import Cell, Uniform


def coarse_stepper(model, **options):
    return EquationFreeMethod(Problem(model, options)).stepper


def slow_fast(speed):
    """Hopf cells whose damping acts through z, which follows x^2 + y^2 at the rate `speed`."""
    cell = Cell("slow_fast")
    x, y, z = cell.species("x", 0.5), cell.species("y", 0.0), cell.species("z", 0.0)
    mu, rate = cell.parameter("mu", 1.0), cell.parameter("speed", speed)
    cell.rate(x, (mu - z) * x - y)
    cell.rate(y, (mu - z) * y + x)
    cell.rate(z, rate * (x**2 + y**2 - z))
    cell.exchange(x, 0.5)
    cell.exchange(y, 0.5)
    cell.vary(mu, Uniform(0.8, 1.2))
    return cell


def forced():
    """A logistic equation whose growth rate is cos(t) + a; `forced_solution` solves it."""
    cell = Cell("forced")
    x, a = cell.species("x", 0.2), cell.parameter("a", 0.5)
    cell.rate(x, (sympy.cos(cell.time) + a) * x * (1 - x))
    cell.vary(a, Uniform(0.2, 0.8))
    return cell


def forced_solution(a, times):
    times = np.asarray(times)[..., None]
    return 1 / (1 + 4 * np.exp(-np.sin(times) - a * times))


def enslaved(speed):
    """x = exp(-t) + a (1 - exp(-t)) is linear in a, and z follows x^3 at the rate `speed`."""
    cell = Cell("enslaved")
    x, z = cell.species("x", 1.0), cell.species("z", 1.0)
    a, rate = cell.parameter("a", 1.0), cell.parameter("speed", speed)
    cell.rate(x, a - x)
    cell.rate(z, rate * (x**3 - z))
    cell.vary(a, Uniform(1.0, 3.0))
    return cell


def explicit_baseline(model, **options):
    """Direct explicit integration of the cells, which projecting is compared with."""
    return coarse_stepper(model, integrator="explicit", **options)
