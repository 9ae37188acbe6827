"""Whether saved work belongs to the problem at hand."""

from collections.abc import Callable, Collection

from efuq.core.options import OPTIONS
from efuq.results.diagram import Diagram
from efuq.results.sweep import Sweep
from modelspec import InputError

_OLDER_ATOL = 1e-12


def require_same_settings(
    saved: Diagram | Sweep, fresh: Diagram | Sweep, free: Collection[str], kind: str, remedy: str
) -> None:
    """Raise `InputError` if the two differ in their model, or in an option that is not `free`."""
    theirs, ours = saved.provenance, fresh.provenance
    # An option that a later version added has a default, under which older work was done.
    names = [
        *theirs.options,
        *(name for name in ("method", "until", "points") if name in ours.options),
        *(name for name, each in OPTIONS.items() if each.changes_model and ours.options.get(name)),
        *(["coordinates"] if ours.options.get("coordinates") == "diffusion" else []),
    ]
    differing = [
        name
        for name in dict.fromkeys(names)
        if name not in free and ours.options.get(name) != theirs.options.get(name)
    ]
    # Older work records the tolerance that was its default.
    older = theirs.options.get("atol") or 1.0
    if "atol" in differing and ours.options.get("atol") is None and older <= _OLDER_ATOL:
        differing.remove("atol")
    if theirs.definition != ours.definition or (saved.marker != fresh.marker and not differing):
        differing.insert(0, "the model")
    if differing:
        raise InputError(
            f"Cannot resume: the saved {kind} differs in {', '.join(differing)}. {remedy}"
        )


def warn_of_unseen_changes(
    saved: Diagram | Sweep, fresh: Diagram | Sweep, warn: Callable[[str], None]
) -> None:
    """Older files know a user's own distribution only by its name."""
    if "distributions" not in saved.provenance.options:
        for name in fresh.provenance.options.get("distributions", ()):
            warn(
                f"The saved work is kept, though its file does not show whether {name!r} had this "
                "very distribution. If that has changed, start a new file."
            )
