"""Bounds on the tolerances of integration."""

# Below this, rounding alone exceeds the tolerance.
TIGHTEST_RTOL = 1e-14
