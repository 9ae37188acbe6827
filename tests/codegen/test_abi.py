"""Modules, their runtime and the integrator agree on one version and one table of kernels."""

from importlib import import_module

import numpy as np
import pytest

from codegen import Ensemble, EnsembleKernels, Galerkin
from codegen.runtime import abi
from efuq.integration import Integrator, _engine
from generated import hopf_ensemble, yeast_ensemble, yeast_galerkin
from modelspec import InputError

OTHER = abi.ABI_VERSION + 1


def test_all_follow_the_table():
    assert _engine.ABI_VERSION == yeast_ensemble.ABI_VERSION == abi.ABI_VERSION
    assert list(_engine.KERNELS) == [each.name for each in abi.KERNELS if each.in_engine]
    assert set(yeast_ensemble.ADDRESSES) == {each.name for each in abi.KERNELS}


@pytest.mark.parametrize(
    ("module", "wrap"),
    [(hopf_ensemble, EnsembleKernels), (yeast_galerkin, lambda load: Galerkin(load, np.empty(0)))],
)
def test_a_module_of_another_version_is_refused(module, wrap, monkeypatch):
    monkeypatch.setattr(module, "ABI_VERSION", OTHER)
    with pytest.raises(InputError, match=f"{module.__name__}.*version {OTHER}.*efuq generate"):
        wrap(lambda: module)


@pytest.mark.parametrize("make", [lambda: hopf_ensemble.ensemble(1), yeast_galerkin.system])
def test_the_integrator_refuses_a_module_whose_own_runtime_accepts_it(make, monkeypatch):
    monkeypatch.setattr(import_module("generated._runtime.abi"), "ABI_VERSION", OTHER)
    for module in (hopf_ensemble, yeast_galerkin):
        monkeypatch.setattr(module, "ABI_VERSION", OTHER)
    system = make()
    with pytest.raises(InputError, match=f"model's code was built for version {OTHER}"):
        Integrator(system)


def test_an_integrator_of_another_version_is_refused(monkeypatch):
    monkeypatch.setattr(_engine, "ABI_VERSION", OTHER)
    with pytest.raises(InputError, match=f"integrator was built for version {OTHER}.*Install"):
        Integrator(hopf_ensemble.ensemble(1))


def test_a_module_that_states_no_version_follows_the_first(monkeypatch):
    monkeypatch.delattr(hopf_ensemble, "ABI_VERSION")
    monkeypatch.delitem(hopf_ensemble.LAYOUT, "stage_terms")
    system = Ensemble(EnsembleKernels(lambda: hopf_ensemble), 1, {"mu": 0.25, "K": 0.1})
    assert np.hypot(*Integrator(system).run([0.5, 0], 0, 1).state) == pytest.approx(0.5)


@pytest.mark.parametrize("cells", [19, 403])
def test_a_stage_too_long_for_the_fused_kernel_takes_the_plain_ones(cells):
    start = yeast_ensemble.initial_state(cells)
    runs = []
    for terms in (yeast_ensemble.LAYOUT["stage_terms"], 3):
        system = yeast_ensemble.ensemble(cells, {"J0": np.linspace(2.2, 2.4, cells)})
        system.kernels.stage_terms = terms
        runs.append(Integrator(system).run(start, 0, 0.5, tangents=[start]))
    assert runs[1].state == pytest.approx(runs[0].state, rel=1e-9)
    assert runs[1].tangents == pytest.approx(runs[0].tangents, rel=1e-7, abs=1e-9)
