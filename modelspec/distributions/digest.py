"""Tell apart distributions that print alike, such as two histograms."""

import hashlib
from functools import lru_cache

import numpy as np

from modelspec.distributions.base import Distribution
from modelspec.distributions.foreign import Numerical, Transformed, is_scipys_own

_RANKS = np.concatenate([[1e-6, 1e-4], (np.arange(200) + 0.5) / 200, [1 - 1e-4, 1 - 1e-6]])


@lru_cache(maxsize=64)
def digest(law: Distribution) -> str | None:
    """A digest of the values that a user's own distribution takes. None for the known families."""
    numbers: list[float] = []
    if isinstance(law, Numerical | Transformed):
        from scipy.stats import rv_histogram

        if is_scipys_own(law.frozen):
            return None
        if isinstance(law.frozen.dist, rv_histogram):  # Exact, so no bin is too small to count.
            numbers += [law.frozen.mean(), law.frozen.var()]
    elif type(law).__module__.startswith("modelspec."):
        return None
    numbers += [*law.moments, *law.value(law.germ_quantile(_RANKS))]
    # Rounded, since machines differ in the last digits.
    text = " ".join(f"{each:.9g}" for each in numbers)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
