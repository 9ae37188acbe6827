import numpy as np
import pytest
from networks import bind, random_network, random_population, sympy_rhs
from numpy.testing import assert_allclose

from modelspec.values import input_values

pytestmark = pytest.mark.slow

TIME, STEP = 0.7, 1e-6
CASES = [(seed, "cython") for seed in (0, 1, 3)]
CASES += [(seed, backend) for seed in range(10) for backend in ("auto", "numpy")]
each_case = pytest.mark.parametrize(("seed", "backend"), CASES)


def population(seed, backend, cells):
    model = random_network(seed)
    parameters, weights, state = random_population(model, seed, cells)
    return bind(model, backend, cells, parameters, weights), state


@each_case
def test_rates_agree_with_sympy(seed, backend):
    model = random_network(seed)
    parameters, weights, state = random_population(model, seed, 3)
    rates = bind(model, backend, 3, parameters, weights).rhs(TIME, state)
    assert_allclose(rates, sympy_rhs(model, parameters, weights, TIME, state), 1e-12, 1e-12)


@pytest.mark.parametrize("seed", [0, 1, 3])
@pytest.mark.parametrize("cells", [1, 7, 8, 9, 35])
@pytest.mark.parametrize("backend", ["auto", "cython"])
def test_back_ends_agree_on_whole_and_partial_blocks(seed, cells, backend):
    compiled, state = population(seed, backend, cells)
    plain, _ = population(seed, "numpy", cells)
    for method in ("rhs", "coupling", "outputs"):
        results = [getattr(each, method)(TIME, state) for each in (compiled, plain)]
        assert_allclose(*results, 1e-12, 1e-12)
    assert_allclose(*(each.jacobian(TIME, state).toarray() for each in (compiled, plain)), 0, 1e-11)


@each_case
def test_every_form_of_the_jacobian_matches_differences(seed, backend):
    ensemble, state = population(seed, backend, 9)
    identity = np.eye(ensemble.size)
    differences = [
        ensemble.rhs(TIME, state + step) - ensemble.rhs(TIME, state - step)
        for step in STEP * identity
    ]
    expected = np.transpose(differences) / (2 * STEP)
    dense, arrow = ensemble.jacobian(TIME, state).toarray(), ensemble.arrow(TIME, state)
    assert_allclose(dense, expected, 1e-6, 1e-7)
    assert_allclose(np.transpose([arrow.dot(each) for each in identity]), dense, 0, 1e-11)
    for shift in (30.0, 2 + 5j):
        assert_allclose((shift * identity - dense) @ arrow.solve(shift, state), state, 1e-9)


@each_case
def test_blocks_are_the_derivatives_of_one_cell_at_fixed_coupling(seed, backend):
    ensemble, state = population(seed, backend, 9)
    own, z = len(ensemble.kernels.species), ensemble.coupling(TIME, state)
    x, blocks = state[: 9 * own].reshape(own, 9), ensemble.arrow(TIME, state).blocks
    for column, step in enumerate(STEP * np.eye(own)[:, :, None]):
        above, below = (
            ensemble.kernels.evaluate("rates", TIME, each, z, ensemble.constants)[:own]
            for each in (x + step, x - step)
        )
        assert_allclose(blocks[:, :, column].T, (above - below) / (2 * STEP), 1e-6, 1e-7)


@each_case
def test_parameter_derivatives_match_differences(seed, backend):
    model = random_network(seed)
    parameters, weights, state = random_population(model, seed, 5)
    ensemble, values = bind(model, backend, 5, parameters, weights), input_values(model, parameters)

    def change(name, step):
        above, below = (
            bind(model, "numpy", 5, parameters | {name: values[name] + each}, weights)
            for each in (step, -step)
        )
        return above.rhs(TIME, state) - below.rhs(TIME, state)

    for name in ensemble.kernels.parameters:
        # Rates reach thousands, so round-off needs a long step, and that a fourth-order formula.
        expected = (8 * change(name, 1e-4) - change(name, 2e-4)) / 12e-4
        assert_allclose(ensemble.parameter_jacobian(TIME, state, name), expected, 1e-6, 1e-7)
