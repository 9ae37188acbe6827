"""The choice of Gauss grid, and of when it takes the place of a product tensor."""

import numpy as np
from numpy.typing import NDArray

from codegen.galerkin.structure import REMEDY, Structure
from modelspec.errors import InputError
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.grids import SPARSE_FROM, projection_grid, projection_size

Array = NDArray[np.float64]

MOST_NODES_PER_GERM = 300
MOST_GRID_VALUES = 10_000_000

_SMALL_TENSOR = 10_000
_MOST_TENSOR_FACTORS = 6
_LARGE_SPARSE_GRID = 5000
# Counted as if dense. Past this, a tensor over many germs has millions of nonzero entries.
_LARGE_TENSOR = 130_000_000


def nodes_per_germ(germs: int, order: int, degree: int | None) -> int:
    """Enough nodes to project a polynomial of `degree` exactly; for None, to over-integrate.

    `order + 1` nodes would be mere collocation: the same system as that many weighted cells. A
    polynomial whose exact sparse grid would be large is over-integrated too.
    """
    if degree is not None:
        exact = (degree + order) // 2 + 1
        affordable = germs < SPARSE_FROM or projection_size(germs, exact) <= _LARGE_SPARSE_GRID
        return exact if affordable else min(exact, order + 2)
    if germs < SPARSE_FROM:
        return 2 * order + {1: 10, 2: 4}.get(germs, 2)
    return order + 2


def grid_size(germs: int, nodes: int, rows: int) -> int:
    """The number of points of `grid`, refused if `rows` values at each are too many."""
    points = projection_size(germs, nodes)
    if (germs and nodes > MOST_NODES_PER_GERM) or points * rows > MOST_GRID_VALUES:
        raise InputError(
            f"The Galerkin quadrature needs {nodes} nodes for each of {germs} varied values, and "
            f"{points * rows} values in all; the limits are {MOST_NODES_PER_GERM} and "
            f"{MOST_GRID_VALUES}. {REMEDY}"
        )
    return points


def grid(basis: Basis, nodes: int) -> tuple[Array, Array]:
    """The germs at each point, with shape (germs, points), and the weights.

    A kernel's number of points does not depend on the families, so weightless ones fill it up.
    """
    germs, weights = projection_grid(basis.distributions, nodes)
    missing = projection_size(len(germs), nodes) - len(weights)
    filling = np.repeat(germs[:, :1], missing, axis=1)
    return np.hstack([germs, filling]), np.append(weights, np.zeros(missing))


def tensor_pays(structure: Structure, factors: int) -> bool:
    """Whether a product's tensor is small, or at least cheaper than an exact Gauss grid."""
    germs, order = structure.germs, structure.order
    if germs >= SPARSE_FROM and structure.terms ** (factors + 1) > _LARGE_TENSOR:
        return False
    points = (((factors + 1) * order) // 2 + 1) ** germs
    # The tensor gets sparser with each germ, and the grid does not.
    budget = max(_SMALL_TENSOR, structure.terms * points * germs**2)
    return factors <= _MOST_TENSOR_FACTORS and structure.terms ** (factors + 1) <= budget
