"""The adjoint that repeats with the cycle, which is the gradient of its phase."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates

_KRYLOV_SIZE, _RESTARTS = 200, 3
_AIM, _ACCEPTED = 1e-10, 1e-6


@dataclass(frozen=True, eq=False)
class Phase:
    """The adjoint at the `end` of a period. Carried back, it becomes `end + drift`.

    `drift` is the advance in each period by a change of the conserved totals.
    """

    end: Array
    drift: Array


class PeriodicAdjoint:
    """`back` is the transposed monodromy matrix, and `slope` the flow at the cycle's start.

    `coordinates` are scaled. `peak` is the gradient of the condition that marks that start: it
    says which points have the same phase on cycles with other totals.
    """

    def __init__(
        self, back: Callable[[Array], Array], coordinates: Coordinates, slope: Array, peak: Array
    ) -> None:
        self._back, self._coordinates, self._slope, self._peak = back, coordinates, slope, peak
        across = self._inject(coordinates.reduce(slope))
        self._across = across / (across @ slope)
        self._guesses: dict[str, Array] = {}

    def solve(self) -> Phase:
        """Each call starts from the answer of the last."""
        start, drift = self._solve("phase", self._back(self._across))
        end = start + self._across * (1 - self._slope @ start)
        if self._coordinates.size == len(end):
            return Phase(end, np.zeros(len(end)))
        offset = self._solve("origin", end - self._peak / (self._peak @ self._slope))[1]
        return Phase(end - offset, drift)

    def _solve(self, name: str, side: Array) -> tuple[Array, Array]:
        """The z, and the sum r of conserved totals, with `_unreturned(z) + r = side`."""
        from scipy.sparse.linalg import LinearOperator, gmres

        size, target = self._coordinates.size, self._reduce(side)
        operator = LinearOperator(
            (size, size), lambda z: self._reduce(self._unreturned(self._inject(z))), dtype=float
        )
        found, _ = gmres(
            operator,
            target,
            self._guesses.get(name),
            rtol=_AIM,
            restart=min(size, _KRYLOV_SIZE),
            maxiter=_RESTARTS,
        )
        self._guesses[name] = found
        rest = side - self._unreturned(self._inject(found))
        miss = self._reduce(rest)
        if not np.linalg.norm(miss) <= _ACCEPTED * np.linalg.norm(target):
            raise ComputationError(
                "The phase response did not converge. The cycle may attract too weakly, or a rate "
                "may have no derivative on it. See its multipliers with `efuq cycle`."
            )
        return self._inject(found), rest - self._inject(miss)

    def _unreturned(self, adjoint: Array) -> Array:
        """I minus the transposed derivative of the Poincaré map, which has no multiplier 1."""
        return adjoint - self._back(adjoint - self._across * (self._slope @ adjoint))

    def _reduce(self, adjoint: Array) -> Array:
        return np.asarray(self._coordinates.embedding.T @ adjoint * self._coordinates.scale)

    def _inject(self, reduced: Array) -> Array:
        adjoint = np.zeros(len(self._slope))
        adjoint[self._coordinates.free] = reduced / self._coordinates.scale
        return adjoint
