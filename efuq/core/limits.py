"""Sizes past which an analysis is refused, before it takes any time or memory."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from efuq.core import cgroups
from modelspec import InputError
from modelspec.polynomials.basis import Basis

HIGHEST_ORDER = 40
MOST_TERMS = 5000
# Numbers held for each variable of a cell: the stages and dense output of the integrator.
WORKSPACE = {"explicit": 30, "auto": 30, "implicit": 60}

_GIGABYTE = 1e9
_ASSUMED_GIGABYTES = 64
_sharing = ContextVar("sharing", default=(1, math.inf))


class MemoryLimitError(InputError):
    """The work needs more memory than it may take here."""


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
        parts, most = _sharing.get()
        source = "that of the Dask worker" if limit == most / parts else "EFUQ_MEMORY_GB sets it"
        shared = f", divided among {parts} points at a time" if parts > 1 else ""
        # No InputError where more may be had: a caller would take it for a reason to do less.
        raise (MemoryError if parts > 1 else MemoryLimitError)(
            f"This needs about {min(needed, 1e300) / _GIGABYTE:.3g} GB of memory, and the limit is "
            f"{limit / _GIGABYTE:.3g} GB ({source}{shared}). Most is for "
            f"{max(needs, key=needs.__getitem__)}."
        )


def memory_limit() -> float:
    """In bytes: this work's share of EFUQ_MEMORY_GB, or else of the machine's memory."""
    parts, most = _sharing.get()
    chosen = number_from_environment("EFUQ_MEMORY_GB", 16)
    return min(chosen * _GIGABYTE if chosen else machine_memory(), most) / parts


def machine_memory() -> float:
    """In bytes: less than is installed, in a container or a batch job with a limit."""
    try:
        installed: float = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        installed = _ASSUMED_GIGABYTES * _GIGABYTE
    return min(installed, cgroups.memory_quota())


@contextmanager
def memory_shared(parts: int, most: float) -> Iterator[None]:
    """The work within is one of so many `parts`, which together have at `most` so many bytes."""
    token = _sharing.set((parts, most))
    try:
        yield
    finally:
        _sharing.reset(token)


def number_from_environment(name: str, example: int) -> float | None:
    """The number above 0 in an environment variable, if that is set."""
    if not (text := os.environ.get(name)):
        return None
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise InputError(f"{name} is {text!r}. Give a number above 0, such as {example}.")
