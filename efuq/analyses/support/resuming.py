"""Whether saved work belongs to the problem at hand."""

from collections.abc import Collection

from efuq.results.base import Result
from modelspec import InputError


def require_same_settings(
    saved: Result, fresh: Result, free: Collection[str], kind: str, remedy: str
) -> None:
    """Raise `InputError` if the two differ in their model, or in an option that is not `free`."""
    theirs, ours = saved.provenance, fresh.provenance
    # An option that a later version added has a default, under which older work was done.
    names = [
        *theirs.options,
        *(name for name in ("method", "until", "points") if name in ours.options),
    ]
    differing = [
        name
        for name in dict.fromkeys(names)
        if name not in free and ours.options.get(name) != theirs.options.get(name)
    ]
    if theirs.definition != ours.definition:
        differing.insert(0, "the model")
    if differing:
        raise InputError(
            f"Cannot resume: the saved {kind} differs in {', '.join(differing)}. {remedy}"
        )
