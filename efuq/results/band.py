"""A dense run of multipliers or eigenvalues."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    """`count` values, with multiplicity, for motions of similar cells against each other.

    `low` and `high` are the outermost: by modulus for multipliers, by real part for eigenvalues.
    A band off the real axis is listed beside its mirror image, and one that crosses the boundary of
    stability is listed as two.
    """

    low: complex
    high: complex
    count: int
