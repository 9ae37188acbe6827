"""What is special to the kernels that LLVM builds. Their numbers are tested with the others'."""

import os
import subprocess
import sys

import numpy as np
import pytest
from folders import ROOT, SUPPORT
from integration_systems import MODELS
from networks import bind
from numpy.testing import assert_allclose

from codegen.ensemble.kernels import _llvm_module
from codegen.llvm import jit
from efuq.integration import Integrator

pytestmark = pytest.mark.slow

SCRIPT = """
import sys
import efuq
from networks import decay
print(f"{efuq.simulate(decay(3), 1).mean['x'][-1]:.8f}", "Cython" in sys.modules)
"""
EXPECTED = [f"{np.exp(-3):.8f}", "False"]


def run_without_a_compiler(cache):
    paths = os.pathsep.join(map(str, (SUPPORT, ROOT)))
    environment = os.environ | {"EFUQ_CACHE": str(cache), "PYTHONPATH": paths, "CC": "no-such-cc"}
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.check_output(command, env=environment, text=True).split()


def test_no_compiler_is_needed_and_damaged_parts_are_built_again(tmp_path):
    assert run_without_a_compiler(tmp_path) == EXPECTED
    parts = {path: path.read_bytes() for path in tmp_path.glob("efuq_parts_*/*")}
    assert "rates" in {path.name for path in parts}
    for path, content in parts.items():
        path.write_bytes(content[:-20])
    assert run_without_a_compiler(tmp_path) == EXPECTED
    assert {path: path.read_bytes() for path in parts} == parts


def test_no_cache_is_needed(tmp_path):
    (tmp_path / "file").touch()
    assert run_without_a_compiler(tmp_path / "file" / "cache") == EXPECTED


@pytest.mark.parametrize("width", [4, 8])
@pytest.mark.parametrize("cells", [11, 403])
def test_the_vector_width_of_any_cpu(width, cells, monkeypatch, tmp_path):
    monkeypatch.setenv("EFUQ_CACHE", str(tmp_path))
    monkeypatch.setattr(jit, "vector_width", lambda: width)
    monkeypatch.setattr("codegen.ensemble.kernels._llvm_module", _llvm_module.__wrapped__)
    model, a = MODELS["tangled"], np.linspace(0.5, 1.5, cells)
    state = np.random.default_rng(0).uniform(0.2, 1, 2 * cells + 2)
    ours, plain = (
        Integrator(bind(model, backend, cells, {"a": a})).run(state, 0, 1, tangents=[state])
        for backend in ("auto", "numpy")
    )
    assert list(tmp_path.glob("efuq_parts_*/stages"))
    assert_allclose(ours.state, plain.state, 1e-10, 1e-11)
    assert_allclose(ours.tangents, plain.tangents, 1e-9, 1e-10)
