"""Bounds on the tolerances of integration."""

# Below this, rounding alone exceeds the tolerance.
TIGHTEST_RTOL = 1e-14
# The default absolute tolerance, as a share of a species' own size.
ATOL_SHARE = 1e-12
