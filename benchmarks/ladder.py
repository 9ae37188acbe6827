"""The tolerance at which a solver reaches a given error, from a ladder of runs."""

from collections.abc import Sequence

import numpy as np

from benchmarks.case import Array


def _trend(rtols: Sequence[float] | Array, values: Sequence[float]) -> Array:
    """Slope and intercept of a log-log line against the tolerance.

    Errors of single steps cancel by chance, so that one run's final error can be ten times off its
    solver's trend. Comparing trends leaves that luck out, for efuq as for the others.
    """
    return np.polyfit(np.log(rtols), np.log(values), 1)


def on_trend(rtols: Sequence[float] | Array, values: Sequence[float], rtol: float) -> float:
    """The error or the time that the ladder leads one to expect."""
    return float(np.exp(np.polyval(_trend(rtols, values), np.log(rtol))))


def tolerance_for(error: float, rtols: Sequence[float] | Array, errors: Sequence[float]) -> float:
    """Raises `RuntimeError` if the errors do not fall with the tolerance."""
    slope, intercept = _trend(rtols, errors)
    if slope < 0.3:
        raise RuntimeError(f"The solver does not converge to the reference: {list(errors)}")
    return float(np.exp((np.log(error) - intercept) / slope))
