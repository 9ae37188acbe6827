"""The three-term recurrence, from which polynomials and Gauss rules both come."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Recurrence:
    """Orthonormal polynomials p_0 = 1, ..., p_n of a probability measure.

        x p_k = sqrt(beta[k]) p_(k+1) + alpha[k] p_k + sqrt(beta[k-1]) p_(k-1)

    `alpha` has n + 1 entries and `beta` has n.
    """

    alpha: tuple[float, ...]
    beta: tuple[float, ...]

    def polynomials(self, points: Array) -> Array:
        """p_k at each point, with shape (n + 1, points).

        >>> Recurrence((0, 0, 0), (1, 2)).polynomials(np.array([3.0])).round(3).ravel().tolist()
        [1.0, 3.0, 5.657]
        """
        root = np.sqrt(self.beta)
        values = np.ones((len(self.alpha), len(points)))
        for k in range(len(self.beta)):
            lower = root[k - 1] * values[k - 1] if k else 0.0
            values[k + 1] = ((points - self.alpha[k]) * values[k] - lower) / root[k]
        return values

    def jacobi_matrix(self) -> Array:
        """Multiplication by x in this basis: entry (j, k) is the mean of x p_j p_k."""
        root = np.sqrt(self.beta)
        return np.diag(self.alpha) + np.diag(root, 1) + np.diag(root, -1)

    def gauss_rule(self) -> tuple[Array, Array]:
        """The n + 1 nodes, rising, and weights that are exact up to degree 2n + 1."""
        nodes, weights = _kept_rule(self)
        return nodes.copy(), weights.copy()

    def _solve_rule(self) -> tuple[Array, Array]:
        nodes = self._polished(np.asarray(np.linalg.eigvalsh(self.jacobi_matrix()), dtype=float))
        # Christoffel's formula keeps tiny weights accurate, which eigenvectors do not.
        with np.errstate(over="ignore", invalid="ignore"):
            weights = np.nan_to_num(1 / np.square(self.polynomials(nodes)).sum(axis=0))
        # It fails at a node that has converged to an isolated value, where they are accurate.
        plain = np.square(np.linalg.eigh(self.jacobi_matrix())[1][0])
        weights = np.where(np.abs(weights - plain) < 1e-13, weights, plain)
        return nodes, weights / weights.sum()

    def _polished(self, estimates: Array) -> Array:
        """The roots of p_(n+1) by Newton's method, in plain arithmetic from rounded estimates.

        LAPACK's last digits differ between machines, and generated source holds these nodes.
        """
        root = (0.0, *np.sqrt(self.beta), 1.0)
        nodes = estimates.round(7) + 0.0
        with np.errstate(all="ignore"):
            for _ in range(2):
                # Each holds a polynomial's values and its slopes.
                lower = np.zeros((2, len(nodes)))
                current = lower + np.array([[1.0], [0.0]])
                for k, alpha in enumerate(self.alpha):
                    upper = (nodes - alpha) * current - root[k] * lower
                    upper[1] += current[0]
                    lower, current = current, upper / root[k + 1]
                nodes = nodes - current[0] / current[1]
        return np.where(np.abs(nodes - estimates) < 1e-11, nodes, estimates)


_kept_rule = lru_cache(maxsize=64)(Recurrence._solve_rule)
