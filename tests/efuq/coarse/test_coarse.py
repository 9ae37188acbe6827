"""Properties of the samplings, of lifting and of restriction."""

import numpy as np
import pytest
from scipy import stats

from efuq.coarse.expansion import Expansion
from efuq.population.sampling import draw_germs
from modelspec import InputError, Normal, Uniform
from modelspec.polynomials.basis import Basis

BOTH = (Normal(1, 0.2), Uniform(-1, 3))


@pytest.mark.parametrize("seed", range(12))
def test_restricting_what_was_lifted_returns_it(seed):
    random = np.random.default_rng(seed)
    sampling = ["quantile", "random", "sobol", "gauss"][seed % 4]
    basis = Basis(BOTH[: random.integers(1, 3)], int(random.integers(0, 6)))
    germs, weights = draw_germs(basis.distributions, 81, sampling, seed)
    coefficients = random.normal(size=(3, basis.size))
    for method in ["least-squares"] + ["inner-product"] * (sampling == "gauss"):
        expansion = Expansion.chaos(basis, germs, weights, method)
        assert expansion.restrict(expansion.lift(coefficients)) == pytest.approx(coefficients)


def test_least_squares_is_numpys_fit():
    germs, weights = draw_germs(BOTH[:1], 50, "random", 1)
    expansion = Expansion.chaos(Basis(BOTH[:1], 3), germs, weights)
    fit = np.polynomial.hermite_e.hermefit(germs[0], np.sin(germs[0]), 3)
    assert expansion.restrict(np.sin(germs[0])) == pytest.approx(fit * np.sqrt([1, 1, 2, 6]))


def test_quantile_cells_rise():
    germs, _ = draw_germs(BOTH[:1], 5, "quantile", 0)
    assert germs[0] == pytest.approx(stats.norm.ppf([0.1, 0.3, 0.5, 0.7, 0.9]))


FOUR_STANDARD_ERRORS = 4 * np.sqrt(2 / 4096)  # Of the variance of 4096 normal draws.


@pytest.mark.parametrize(
    ("sampling", "error"),
    [("quantile", 0.03), ("random", FOUR_STANDARD_ERRORS), ("sobol", 2e-3), ("gauss", 1e-12)],
)
def test_germs_are_standardised_and_uncorrelated(sampling, error):
    germs, weights = draw_germs(BOTH, 4096, sampling, 3)
    assert weights.sum() == pytest.approx(1)
    assert germs @ weights == pytest.approx([0, 0], abs=error)
    assert (germs * weights) @ germs.T == pytest.approx(np.eye(2), abs=error)


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_the_seed_decides_the_cells(sampling):
    first, again, other = (draw_germs(BOTH, 20, sampling, seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_grid_needs_a_power():
    with pytest.raises(InputError, match="such as 49 or 64"):
        draw_germs(BOTH, 50, "gauss", 0)
