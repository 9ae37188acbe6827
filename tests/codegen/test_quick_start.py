"""A command loads only what it needs, and nothing is derived twice from one model."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

from modelspec import Normal, load_model
from modelspec.equations import derive

SCRIPT = """
import sys
from efuq.cli import main
status = main(sys.argv[1:])
print(*sys.modules, file=sys.stderr)
sys.exit(status)
"""


def loaded_by(*words):
    command = [sys.executable, "-c", SCRIPT, *words]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


def test_help_loads_no_library():
    loaded = loaded_by("--help")
    assert "efuq.cli" in loaded
    assert not loaded & {"numpy", "sympy", "scipy", "rich", "modelspec", "codegen"}


@pytest.mark.slow
def test_a_plain_run_loads_only_what_it_needs():
    loaded_by("simulate", "yeast", "--until", "0.01")  # Builds, if nothing is precompiled.
    loaded = loaded_by("simulate", "yeast", "--until", "0.01")
    assert "efuq.integration._engine" in loaded
    assert not loaded & {
        *("matplotlib", "xarray", "pandas", "jinja2", "Cython", "libsbml"),
        *(f"scipy.{name}" for name in ("stats", "optimize", "sparse", "linalg", "integrate")),
    }
    unneeded = ("coarse.projective", "dynamics.spectrum", "bifurcation", "results.plots", "paper")
    for name in (f"efuq.{each}" for each in unneeded):
        assert find_spec(name), f"{name} has moved, so this check no longer covers it."
        assert name not in loaded


def test_kept_equations_follow_what_decides_an_exponent():
    model = load_model("circadian")
    assert derive(model) is derive(model)
    assert [value for _, value in derive(model).whole_exponents] == [4]
    assert [value for _, value in derive(model.with_values({"n": 5})).whole_exponents] == [5]
    assert not derive(model, ["n"]).whole_exponents
    assert not derive(model.with_variation({"n": Normal(4, 0.1)})).whole_exponents


def test_normal_quantiles_without_scipy_are_those_of_scipy():
    ranks = np.concatenate([np.logspace(-300, -1, 100), np.linspace(0.1, 1 - 1e-15, 100)])
    for each in (ranks, ranks.reshape(2, -1), np.array([0, 0.3, 1])):
        assert_allclose(Normal(0, 1).germ_quantile(each), ndtri(each), rtol=4e-15)
