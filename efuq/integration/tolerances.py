"""The absolute tolerances of a state and of its tangents, in the order that the engine takes."""

import numpy as np

from efuq.core.types import Array
from efuq.integration.plan import Plan

# A tangent's parts are held to rtol down to this fraction of its largest initial part.
_TANGENT_FLOOR = 1e-3
_TINY = np.finfo(float).tiny


def by_row(plan: Plan, values: Array) -> Array:
    """Along the last axis: the largest over the cells of each row, then the shared variables."""
    end = plan.species * plan.cells
    rows = values[..., :end].reshape(*values.shape[:-1], plan.species, plan.cells)
    return np.concatenate([rows.max(axis=-1, initial=0.0), values[..., end:]], axis=-1)


def with_tangents(
    plan: Plan, rtol: float, atol: Array, sizes: Array, tangents: Array | None, driven: float = 0.0
) -> Array:
    """`atol` by row, and below it the same for each tangent, whose parts count in their `sizes`.

    The last tangent counts as at least `driven` long, which is what a source is expected to add.
    """
    if tangents is None:
        return atol
    lengths = (by_row(plan, np.abs(tangents)) / sizes).max(axis=1, keepdims=True, initial=0.0)
    if driven:
        lengths[-1:] = np.maximum(lengths[-1:], driven)
    return np.vstack([atol, np.maximum(_TANGENT_FLOOR * rtol * lengths * sizes, _TINY)])
