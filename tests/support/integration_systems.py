"""Small systems for the integrator's tests."""

from functools import cache

import numpy as np
import sympy

from codegen import Ensemble
from efuq.problem.backends import ensemble_kernels
from modelspec import Cell
from modelspec.bundled import yeast
from modelspec.equations import derive
from modelspec.symbols import TIME

BACKENDS = ["auto", "cython", "numpy"]


class Dense:
    """Plain functions, presented as a Galerkin system of the NumPy back end is."""

    addresses = None
    constants = np.empty(0)
    species = ()
    terms = 1

    def __init__(self, size, rhs, jacobian=None):
        self.size, self.rhs, self.jacobian = size, rhs, jacobian
        self.shared = tuple(f"y{index}" for index in range(size))


def rotation():
    """From (1, 0) the solution is (cos t, sin t)."""
    matrix = np.array([[0.0, -1.0], [1.0, 0.0]])
    return Dense(2, lambda t, y: matrix @ y, lambda t, y: matrix)


def _tangled():
    """Two shared species, nested mean fields, explicit time and an output."""
    cell = Cell("tangled")
    x, y = cell.species("x", 1), cell.species("y", 0.5)
    u, v = cell.shared("u", 0.3), cell.shared("v", 0.1)
    a, b = cell.parameter("a", 1), cell.parameter("b", 0.5)
    centre = cell.mean(a * x * u / (1 + u**2) + y / 4, "centre")
    spread = cell.mean((x - centre) ** 2, "spread")
    cell.rule("excess", a * x - spread + v)
    cell.rate(x, -a * y + b * (centre - x) - x**3 + sympy.sin(TIME))
    cell.rate(y, x - y**3 - spread * y + v)
    cell.rate(u, x * y - u + spread / (1 + spread))
    cell.rate(v, b * u - v * (1 + x**2))
    return cell.build()


def _power():
    """x' = a x^2 - k x + r sqrt(x + 1), which has closed forms, a pole and an edge."""
    cell = Cell("power")
    x = cell.species("x", 1)
    a, k, r = cell.parameter("a", 0), cell.parameter("k", 0), cell.parameter("r", 0)
    cell.rate(x, a * x**2 - k * x + r * sympy.sqrt(x + 1))
    return cell.build()


MODELS = {"tangled": _tangled(), "power": _power(), "yeast": yeast.model}


@cache
def _kernels(name, backend):
    return ensemble_kernels(derive(MODELS[name]), backend)


def population(name, backend, cells, weights=None, **parameters):
    """An ensemble and its initial state."""
    model, kernels = MODELS[name], _kernels(name, backend)
    values = {key: float(value) for key, value in model.inputs.items()} | parameters
    system = Ensemble(kernels, cells, {key: values[key] for key in kernels.parameters}, weights)
    own = [np.broadcast_to(values[key], cells) for key in kernels.species]
    return system, np.concatenate([*own, [values[key] for key in kernels.shared]])


def tangled(backend, cells):
    """Unequal cells with unequal weights."""
    rng = np.random.default_rng(cells)
    weights = rng.uniform(0.1, 1, cells)
    a, x = rng.uniform(0.5, 1.5, (2, cells))
    return population("tangled", backend, cells, weights / weights.sum(), a=a, x=x)
