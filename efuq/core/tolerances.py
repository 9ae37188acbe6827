"""The limits of the integration tolerances."""

TIGHTEST_RTOL = 1e-14
