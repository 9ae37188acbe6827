"""Emitted Galerkin modules: repeatable, usable with NumPy alone, and open to other values."""

import importlib
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from folders import SUPPORT
from galerkin_truth import LogNormal, random_network
from scipy.integrate import solve_ivp

from codegen.emit import emit
from codegen.galerkin import galerkin_system, standalone_files
from codegen.toolchain.compiler import compile_module
from modelspec import Cell, Normal, Uniform


def decay():
    cell = Cell("decay")
    p, b, n = cell.parameter("p", 1), cell.parameter("b", 1), cell.parameter("n", 2)
    x, y = cell.species("x", 2 * p), cell.species("y", b)
    medium = cell.shared("medium", 0.25)
    cell.reaction("loss", x, medium, cell.parameter("k", 3 * p) * x)
    cell.rate(y, -b * y**n)
    cell.vary(p, Uniform(0.5, 1.5))
    cell.vary(b, LogNormal(0, 0.1))
    return cell.build()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("emitted")
    package = folder / "emitted_galerkin"
    (package / "_runtime").mkdir(parents=True)
    for path, text in emit(decay(), 2).items():
        (package / path).write_text(text)
    compile_module(package / "decay_galerkin.pyx", "decay_galerkin", native=False)
    return folder


@pytest.fixture
def module(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module("emitted_galerkin.decay_galerkin")


@pytest.mark.slow
def test_the_initial_state_follows_the_varied_values(module):
    x, y = module.initial_state()[:-1].reshape(2, 6)
    assert x == pytest.approx([2, 2 / math.sqrt(12), 0, 0, 0, 0])
    assert y == pytest.approx(math.exp(0.005) * np.array([1, 0, 0.1, 0, 0, 0.01 / math.sqrt(2)]))
    assert module.initial_state({"p": (4, 0.5), "medium": 7})[[0, 1, -1]] == pytest.approx(
        [8, 1, 7]
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["DOP853", "Radau", "BDF"])
def test_functions_plug_into_scipy(module, method):
    options = {} if method == "DOP853" else {"jac": module.jacobian}
    start = module.initial_state()
    end = solve_ivp(module.rhs, (0, 0.1), start, method, rtol=1e-9, atol=1e-12, **options).y[:, -1]
    low, high = (-2 * math.exp(-0.3 * p) * (p / 0.3 + 1 / 0.09) for p in (0.5, 1.5))
    assert (end[0], end[-1]) == pytest.approx((high - low, 2.25 - (high - low)), abs=1e-7)


def test_other_values_give_the_system_that_efuq_builds(module):
    model = decay().with_variation({"p": Uniform(1, 3), "b": LogNormal(1, 0.2)})
    bound = module.system({"p": (2, 2 / math.sqrt(12)), "b": lambda germ: np.exp(1 + 0.2 * germ)})
    reused = galerkin_system(model, 2, precompiled={module.FINGERPRINT: module}.get)
    y = np.linspace(1, 2, 13)
    assert reused.addresses == bound.addresses
    for system in (bound, reused):
        assert system.rhs(0, y) == pytest.approx(galerkin_system(model, 2, "numpy").rhs(0, y))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"q": 1}, "no value 'q'"),
        ({"n": 3}, "compiled in"),
        ({"k": (1, 2)}, "not varied"),
        ({"p": (1, 0)}, "sd above 0"),
        ({"p": Normal(1, 2)}, r"\(mean, sd\)"),
        ({"b": (1, 2)}, "function of its germ"),
        ({"k": math.nan}, "not finite"),
    ],
)
def test_mistaken_values_are_refused(module, values, message):
    with pytest.raises(ValueError, match=message):
        module.system(values)


def test_it_imports_with_numpy_alone(folder):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['sympy', 'scipy', 'modelspec', 'codegen']));"
        "from emitted_galerkin import decay_galerkin as m; print(m.rhs(0, m.initial_state())[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=folder)
    assert float(printed) == pytest.approx(-6 * (1 + 1 / 12))


def test_the_source_is_the_same_in_another_process():
    script = (
        "from codegen.galerkin import standalone_files; from galerkin_truth import random_network;"
        "print(standalone_files(random_network(0, 3), 1, 'm')[1]['m.pyx'], end='')"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    command, tests = [sys.executable, "-c", script], SUPPORT
    printed = subprocess.check_output(command, cwd=tests, env=environment, text=True)
    assert printed == standalone_files(random_network(0, 3), 1, "m")[1]["m.pyx"]
