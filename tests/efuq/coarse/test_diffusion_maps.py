"""Learned coordinates, on clouds of cells whose true coordinates are planted."""

import numpy as np
import pytest
from scipy.stats import spearmanr

from efuq.coarse.diffusion.harmonics import new_directions
from efuq.coarse.diffusion.learning import Target, learn
from efuq.coarse.diffusion.maps import DiffusionMap, Landmarks


def equal(cells):
    return np.full(cells, 1 / cells)


def target(values, tolerance, weights=None):
    weights = equal(values.shape[1]) if weights is None else weights
    return Target(values / tolerance, np.full(len(values), 5.0), weights)


def missed(learned, values):
    fit = np.linalg.lstsq(learned.values.T, values.T)[0]
    return np.sqrt(np.square(values - fit.T @ learned.values).mean(axis=1)).max()


def test_a_narrow_kernel_unrolls_a_spiral_and_the_rest_are_harmonics():
    angle = np.random.default_rng(0).uniform(2 * np.pi, 6 * np.pi, 2000)
    cloud = np.column_stack([angle * np.cos(angle), angle * np.sin(angle)])
    landmarks = Landmarks.of(cloud, equal(2000))
    walk = DiffusionMap.on(landmarks, landmarks.widths()[-1])
    assert abs(spearmanr(walk.at(cloud)[0], angle)[0]) > 0.999
    assert new_directions(walk.vectors.T[:10]) == [0]
    assert walk.at(landmarks.points) == pytest.approx(walk.vectors.T, abs=1e-8)


def test_the_short_side_of_a_strip_is_found_behind_the_harmonics_of_the_long_one():
    cloud = np.random.default_rng(0).uniform(size=(3000, 2)) * [3.5, 1]
    landmarks = Landmarks.of(cloud, equal(3000))
    walk = DiffusionMap.on(landmarks, 0.25)
    first, second = new_directions(walk.vectors.T[:8])
    assert first == 0 and second == 3
    assert abs(spearmanr(walk.at(cloud)[second], cloud[:, 1])[0]) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("cells", [500, 20_000])
def test_a_gaussian_cloud_with_an_outlier_gets_its_three_directions(cells):
    random = np.random.default_rng(1)
    planted = random.normal(size=(3, cells)) * [[1], [0.5], [0.2]]
    planted[:, 0] = 8, -4, 2
    values = random.normal(size=(100, 3)) @ planted
    learned = learn(target(values, 0.05), 8, 45)
    assert len(learned.coordinates) == 3 and len(learned.terms) <= 8
    assert missed(learned, values) < 0.05


@pytest.mark.slow
def test_a_curved_sheet_gets_few_coordinates_whatever_the_order_of_its_cells():
    random = np.random.default_rng(2)
    u, v = random.uniform(-1, 1, (2, 400))
    values = random.normal(size=(30, 5)) @ np.array([u, 0.7 * v, u * v / 8, u * u / 8, v**3 / 8])
    weights, order = random.dirichlet(np.full(400, 5.0)), random.permutation(400)
    learned = learn(target(values, 0.03, weights), 8, 36)
    assert len(learned.coordinates) <= 3 and missed(learned, values) < 0.04
    gram = (learned.values * weights) @ learned.values.T
    assert gram == pytest.approx(np.eye(len(gram)), abs=1e-12)
    shuffled = learn(target(values[:, order], 0.03, weights[order]), 8, 36)
    assert shuffled.values == pytest.approx(learned.values[:, order], abs=1e-6)


@pytest.mark.parametrize("kinds", [1, 2, 3])
def test_cells_of_a_few_kinds_get_a_term_for_each(kinds):
    values = np.random.default_rng(3).normal(size=(6, kinds))[:, np.arange(60) % kinds]
    learned = learn(target(values, 1e-3), 8, 30)
    assert len(learned.terms) == kinds and missed(learned, values) < 1e-9
