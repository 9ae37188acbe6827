"""Normal values that vary together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modelspec.distributions.recurrence import Array
from modelspec.errors import InputError


@dataclass(frozen=True, init=False)
class CorrelatedNormal:
    """Jointly normal values, for a tuple of names that vary together.

    Args:
        mean: The mean of each of two or more values.
        sd: The standard deviation of each, above 0.
        correlation: The correlation matrix, or one number for every pair.

    Raises:
        InputError: The lengths differ, a number is out of range, or the matrix is not a positive
            definite correlation matrix.

    Examples:
        >>> CorrelatedNormal([0, 0], [1, 1], 0.6).factor.round(3).tolist()
        [[1.0, 0.0], [0.6, 0.8]]
    """

    mean: tuple[float, ...]
    sd: tuple[float, ...]
    correlation: tuple[tuple[float, ...], ...]

    def __init__(self, mean: ArrayLike, sd: ArrayLike, correlation: ArrayLike) -> None:
        try:
            means, sds, matrix = (np.asarray(x, dtype=float) for x in (mean, sd, correlation))
        except (TypeError, ValueError):
            raise InputError("CorrelatedNormal takes lists of numbers.") from None
        size = means.size
        if means.ndim != 1 or size < 2 or sds.shape != means.shape:
            raise InputError("CorrelatedNormal needs a mean and an sd for each of several names.")
        if not np.isfinite([means, sds]).all() or sds.min() <= 0:
            raise InputError("In CorrelatedNormal, each mean must be finite and each sd above 0.")
        if matrix.ndim == 0:
            matrix = np.where(np.eye(size), 1.0, matrix)
        if not (
            matrix.shape == (size, size)
            and np.isfinite(matrix).all()
            and np.allclose(matrix, matrix.T, rtol=0, atol=1e-12)
            and np.allclose(np.diag(matrix), 1, rtol=0, atol=1e-12)
            and np.linalg.eigvalsh(matrix)[0] > 1e-12
        ):
            raise InputError(
                "In CorrelatedNormal, correlation must be a number between -1 and 1, or a "
                f"symmetric {size} by {size} matrix with 1 on its diagonal, and positive definite. "
                "If one value fixes another, declare it as an expression of that one."
            )
        object.__setattr__(self, "mean", tuple(means.tolist()))
        object.__setattr__(self, "sd", tuple(sds.tolist()))
        object.__setattr__(self, "correlation", tuple(map(tuple, matrix.tolist())))

    @property
    def factor(self) -> Array:
        """The lower triangle that turns independent standard normals into the deviations."""
        return np.asarray(np.array(self.sd)[:, None] * np.linalg.cholesky(self.correlation))
