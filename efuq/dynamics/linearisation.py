"""The Jacobian of any time-stepper's slope: exact where equations are at hand."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from codegen.runtime.arrow import Arrow
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import LARGEST_DENSE
from efuq.steppers.capabilities import Product
from efuq.steppers.protocol import TimeStepper

_LARGEST_DENSE_SOLVE = 50
_LARGEST_SPARSE = 5000  # Mean fields fill the matrix.
_POWER_STEPS = 4


class Linearisation:
    """The Jacobian J at `state`, in `coordinates`. `arrow` is set for a generated ensemble."""

    def __init__(self, stepper: TimeStepper, coordinates: Coordinates, state: Array) -> None:
        self.coordinates = coordinates
        cells = stepper.as_cells()
        self.arrow: Arrow | None = None if cells is None else cells.arrow(state)
        exact = self.arrow.dot if self.arrow else stepper.jacobian_product(state)
        self.exact = exact is not None
        self._product = exact or _difference_product(stepper, coordinates, state)

    def dot(self, vector: Array) -> Array:
        """J v."""
        return self.coordinates.reduce(self._product(self.coordinates.expand(vector)))

    @cached_property
    def matrix(self) -> Array:
        """J as a dense matrix."""
        size = self.coordinates.size
        return np.array([self.dot(each) for each in np.eye(size)]).reshape(size, size).T

    @cached_property
    def speed(self) -> float:
        """Roughly the fastest rate."""
        vector, growth = np.random.default_rng(0).normal(size=self.coordinates.size), 0.0
        for _ in range(_POWER_STEPS):
            if not 0 < (length := np.linalg.norm(vector)) < np.inf:
                break
            vector = self.dot(vector / length)
            growth = float(np.linalg.norm(vector)) or growth
        return growth

    def solve_reduced(self, shift: float, vector: Array) -> Array:
        """`solve` for a shift too small to lift a conserved total's zero above rounding."""
        own = self.coordinates
        if self.arrow is None or own.size == own.embedding.shape[0] or own.size > _LARGEST_SPARSE:
            return self.solve(shift, vector)
        whole = self.arrow.tosparse().tocsr()[own.free] @ own.embedding
        reduced = sparse.diags_array(1 / own.scale) @ whole @ sparse.diags_array(own.scale)
        try:
            return np.asarray(
                splu((shift * sparse.eye_array(own.size) - reduced).tocsc()).solve(vector)
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

    def solve(self, shift: float, vector: Array) -> Array:
        """The u with (shift I - J) u = vector. May raise `numpy.linalg.LinAlgError`.

        Give a shift other than zero: a conserved total makes the arrow's blocks singular.
        """
        coordinates, size = self.coordinates, self.coordinates.size
        if self.arrow and size > _LARGEST_DENSE_SOLVE:
            return coordinates.reduce(self.arrow.solve(shift, coordinates.expand(vector)))
        if self.exact or size <= LARGEST_DENSE:
            return np.asarray(np.linalg.solve(shift * np.eye(size) - self.matrix, vector), float)
        operator = LinearOperator((size, size), lambda u: shift * u - self.dot(u), dtype=float)
        solution = np.asarray(gmres(operator, vector, rtol=1e-5, restart=100, maxiter=3)[0])
        if not np.linalg.norm(operator @ solution - vector) <= 0.1 * np.linalg.norm(vector):
            raise np.linalg.LinAlgError("GMRES did not converge.")
        return solution


def _difference_product(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> Product:
    # This balances a central difference's own error against noise of the size of the tolerance.
    step = min(stepper.rtol, 1e-6) ** (1 / 3) / 10

    def product(change: Array) -> Array:
        length = np.abs(coordinates.reduce(change)).max(initial=0.0)
        if not length:
            return np.zeros_like(change)
        ahead, behind = (stepper.slope(state + each * change / length) for each in (step, -step))
        return np.asarray((ahead - behind) * length / (2 * step))

    return product


def state_scale(stepper: TimeStepper, state: Array) -> Array:
    """The size of each entry's species. One that is absent has the size that it usually reaches."""
    sizes = stepper.layout.magnitudes(state)
    return np.where(sizes > 100 * stepper.atol, sizes, stepper.sizes)
