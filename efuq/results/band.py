"""A dense run of multipliers or eigenvalues."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    """A dense run of multipliers or eigenvalues, in which similar cells move against each other.

    Multipliers are ordered by modulus, and eigenvalues by real part. A band off the real axis is
    listed beside its mirror image, and one that crosses the boundary of stability is listed as two.

    Attributes:
        low: The lowest value.
        high: The highest value.
        count: The number of values, with multiplicity.
    """

    low: complex
    high: complex
    count: int
