"""The tolerances of a validation, which are fixed here and explained in the manual."""

from efuq.results.kinds import Check

TRAJECTORY = 1e-3
SPREAD = 1e-2
PERIOD = 1e-4
COEFFICIENTS = 1e-3
MULTIPLIERS = 1e-2
PUBLISHED = 5e-5

UNRESOLVED = (
    "The coarse variables do not hold the cells' states. If --order, --elements or --lifting is "
    "given, leave it out, so that the resolution is chosen; else lower --residual-tol. If that "
    "does not help, the population splits or drifts out of step, and only --method ensemble "
    "describes it."
)


def check(name: str, value: float, tolerance: float, reason: str = UNRESOLVED) -> Check:
    """A comparison, with the `reason` if it fails."""
    passed = bool(abs(value) <= tolerance)
    return Check(name, abs(float(value)), tolerance, passed, "" if passed else reason)
