"""The resolution that the coarse methods choose, against closed forms."""

import numpy as np
import pytest
import sympy

import efuq
from efuq.coarse.dividing import Partitioner
from efuq.coarse.expansion import Expansion
from efuq.coarse.sobol import sobol_shares
from efuq.population.sampling import draw_germs
from modelspec import Cell, Uniform
from modelspec.polynomials.basis import Basis

pytestmark = pytest.mark.filterwarnings("ignore::efuq.ResultWarning")

COARSE = ["equation-free", "galerkin"]
VALUES = (np.arange(1000) + 0.5) / 1000


def front():
    """x = tanh((a - 0.3) / w) relaxes quickly to its place, where w is the front's width."""
    cell = Cell("front")
    x, a, w = cell.species("x", -1.0), cell.parameter("a", 0.5), cell.parameter("w", 0.02)
    cell.rate(x, sympy.tanh((a - 0.3) / w) - x)
    cell.vary(a, Uniform(0, 1))
    return cell


@pytest.mark.parametrize("method", COARSE)
def test_a_steep_steady_state_is_divided_and_knows_its_error(method):
    rest, exact = (
        efuq.steady(front(), method=method, backend="numpy"),
        np.tanh((VALUES - 0.3) / 0.02),
    )
    assert rest.elements > 1 and rest.variables < 60 and not rest.warnings
    assert (
        abs(rest.mean["x"] - exact.mean()) + abs(rest.std["x"] - exact.std())
        < rest.estimated_error
        < 1e-3
    )
    assert rest.eigenvalues == pytest.approx(-np.ones(rest.variables))


@pytest.mark.parametrize("method", COARSE)
def test_the_options_hold_the_degree_and_the_division(method):
    def chosen(**options):
        rest = efuq.steady(front(), method=method, backend="numpy", rogue="none", **options)
        return rest.provenance.options["order"], rest.elements

    order, elements = chosen(order=2)
    assert order == 2 and elements > 2
    order, elements = chosen(elements="none")
    assert order > 3 and elements == 1
    assert chosen(order=2, elements="none") == (2, 1)


@pytest.mark.parametrize("method", COARSE)
def test_elements_merge_when_the_cells_come_together(method):
    cell = Cell("fading")
    a = cell.parameter("a", 0.5)
    x = cell.species("x", sympy.tanh((a - 0.3) / 0.02))
    cell.rate(x, a - x)
    cell.vary(a, Uniform(0, 1))
    run = efuq.simulate(cell, 30, method=method, backend="numpy")
    fading = np.exp(-run.time)[:, None]
    exact = np.tanh((VALUES - 0.3) / 0.02) * fading + VALUES * (1 - fading)
    assert run.std["x"] == pytest.approx(exact.std(axis=1), abs=1e-5)
    assert run.variables[0] > 3 * run.variables[-1] and run.elements == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", COARSE)
def test_a_branch_is_divided_as_it_steepens_and_resumes_so(method, tmp_path):
    options = {"method": method, "backend": "numpy", "cycles": False, "set": {"w": 1.0}}
    efuq.continuation(front(), "w", 0.05, checkpoint=tmp_path / "half.nc", **options)
    diagram = efuq.continuation(front(), "w", 0.02, resume=tmp_path / "half.nc", **options)
    (branch,) = diagram.branches
    assert diagram.complete and branch.parameter[-1] == 0.02
    assert branch.elements[0] == 1 < branch.elements[-1]
    exact = np.tanh((VALUES - 0.3) / branch.parameter[:, None]).std(axis=1)
    assert branch.std["x"] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_sobol_indices_of_a_divided_expansion(seed):
    """f = s(u) + c v + d s(u) v, where the step s has mean 0 and v has variance 1."""
    random = np.random.default_rng(seed)
    basis = Basis((Uniform(0, 1),) * 2, 2)
    germs, weights = draw_germs(basis.distributions, 40**2, "quantile", 0)
    step = (germs[0] > random.uniform(-1, 1)).astype(float)
    step, v, (c, d) = step - step.mean(), germs[1] / germs[1].std(), random.normal(size=2)
    values = step + c * v + d * step * v
    found = Partitioner(germs, weights, values[None] / 1e-6, 2).divide(
        np.arange(1600), rogues=False
    )
    expansion = Expansion.piecewise(basis, germs, weights, found)
    first, total = sobol_shares(expansion, germs, expansion.restrict(values))
    alone, both = np.array([step.var(), c**2]), d**2 * step.var()
    assert len(found.elements) == 2
    assert first == pytest.approx(alone / values.var())
    assert total == pytest.approx((alone + both) / values.var())


@pytest.mark.slow
def test_a_smooth_function_of_high_degree_is_not_divided():
    """Ishigami's function, with the indices of its closed form."""
    cell = Cell("ishigami")
    a, b, c = (cell.parameter(name, 0.0) for name in "abc")
    cell.rate(cell.species("y", 0.0), sympy.sin(a) * (1 + 0.1 * c**4) + 7 * sympy.sin(b) ** 2)
    vary = dict.fromkeys("abc", Uniform(-np.pi, np.pi))
    run = efuq.simulate(cell, 1, method="equation-free", vary=vary, backend="numpy")
    first = [run.sobol_first["y"][name][-1] for name in "abc"]
    assert first == pytest.approx([0.3139, 0.4424, 0], abs=1e-4)
    assert not run.warnings
