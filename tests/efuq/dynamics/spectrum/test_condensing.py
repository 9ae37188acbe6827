"""Random blocks with a random coupling of low rank, against their dense eigenvalues."""

import numpy as np
import pytest
from reference import farthest

from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.spectrum.condensing import sort_condensed
from efuq.dynamics.spectrum.coupled import Coupled, OwnBlocks
from efuq.dynamics.spectrum.plane import MULTIPLIERS, Plane
from efuq.steppers.protocol import Layout

EIGENVALUES = Plane("eigenvalues", np.real, 0.0, 1e-11)


def coupled(blocks, drive, sense):
    cells, species, _ = blocks.shape
    layout = Layout(tuple("abcdef"[:species]), (), np.ones(cells), np.ones(cells))
    own = OwnBlocks.of_cells(blocks, Coordinates.conserving(layout, [], {}))
    return Coupled(own, drive.reshape(layout.size, -1), sense.reshape(layout.size, -1), 0.0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "plane", [EIGENVALUES, Plane("multipliers", np.abs, 1.0, MULTIPLIERS.resolution)]
)
def test_the_leading_value_and_the_unstable_count(seed, plane):
    random, cells = np.random.default_rng(seed), 120
    germ = random.normal(size=cells)
    spread = 10 ** random.uniform(-4, -0.5)

    def smooth(*shape):
        return random.normal(size=shape) + spread * np.multiply.outer(
            germ, random.normal(size=shape)
        )

    drive, sense = (smooth(3, 2).swapaxes(0, 1) for _ in range(2))
    operator = coupled(0.7 * smooth(3, 3), drive, sense / cells)
    dense = np.linalg.eigvals(operator.own.matrix.toarray() + operator.drive @ operator.sense.T)
    found = sort_condensed(operator, plane)

    assert not found.doubts
    assert len(found.collective) + sum(band.count for band in found.bands) == 3 * cells
    assert farthest(found.listed, dense) < 1e-6
    assert plane.growth(found.listed[0]) == pytest.approx(plane.growth(dense).max(), abs=1e-7)
    unstable = np.count_nonzero(plane.growth(found.collective) > plane.boundary)
    unstable += sum(each.count for each in found.bands if plane.growth(each.low) > plane.boundary)
    assert unstable == np.count_nonzero(plane.growth(dense) > plane.boundary)


def test_a_band_along_the_boundary_is_admitted(monkeypatch):
    monkeypatch.setattr("efuq.dynamics.spectrum.condensing._MOST_GROUPS", 8)
    turns = np.linspace(1, 2, 1000)[:, None, None] * [[0, -1], [1, 0]]
    weak = np.full(2000, 1e-4)
    found = sort_condensed(coupled(turns - 1e-3 * np.eye(2), weak, weak), EIGENVALUES)
    assert "whether any is" in found.doubts[0]
