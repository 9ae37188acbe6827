"""Sizes past which an analysis is refused, before it takes any time or memory."""

import os
from collections.abc import Mapping

from modelspec import InputError
from modelspec.polynomials.basis import Basis

HIGHEST_ORDER = 40
MOST_TERMS = 5000
# Numbers held for each variable of a cell: the stages and dense output of the integrator.
WORKSPACE = {"explicit": 30, "auto": 30, "implicit": 60}

_GIGABYTE = 1e9
_ASSUMED_GIGABYTES = 64


def require_basis(basis: Basis) -> None:
    """Raise `InputError` if a coarse method cannot work in this basis."""
    if basis.order > HIGHEST_ORDER:
        raise InputError(f"The order is {basis.order}; the limit is {HIGHEST_ORDER}. Lower it.")
    if basis.size > MOST_TERMS:
        raise InputError(
            f"Order {basis.order} in {len(basis.distributions)} varied values gives {basis.size} "
            f"basis terms; the limit is {MOST_TERMS}. Lower the order, vary fewer values, or use "
            "the ensemble method."
        )


def require_memory(needs: Mapping[str, int]) -> None:
    """Raise `InputError` unless these counts of numbers fit. Each key says what, and the remedy."""
    needed, limit = 8 * sum(needs.values()), memory_limit()
    if needed > limit:
        raise InputError(
            f"This needs about {min(needed, 1e300) / _GIGABYTE:.3g} GB of memory, and the limit is "
            f"{limit / _GIGABYTE:.3g} GB (EFUQ_MEMORY_GB sets it). Most is for "
            f"{max(needs, key=needs.__getitem__)}."
        )


def memory_limit() -> float:
    """In bytes: EFUQ_MEMORY_GB, or else the machine's memory."""
    if text := os.environ.get("EFUQ_MEMORY_GB"):
        try:
            if float(text) > 0:
                return float(text) * _GIGABYTE
        except ValueError:
            pass
        raise InputError(f"EFUQ_MEMORY_GB is {text!r}. Give a number above 0, such as 16.")
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_GIGABYTES * _GIGABYTE
