"""The result of `steady`."""

from dataclasses import dataclass, field

import numpy as np

from efuq.core.types import Array, Complexes
from efuq.core.work import Work
from efuq.results.axes import axes
from efuq.results.band import Band
from efuq.results.base import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class SteadyState(Result):
    """A steady state, with the `mean` and `std` over the cells of each reported name.

    `eigenvalues` go by falling real part and leave out the zeros of conserved totals. An ensemble's
    are also sorted into `collective` ones and `bands`; if it is large, `eigenvalues` holds only the
    collective ones and the edges. The Galerkin and equation-free methods give `coefficients`:
    (terms,), or (1,) for a shared species. `residual` is the restriction residual.
    """

    method: str
    mean: dict[str, float] = field(metadata=axes("name"))
    std: dict[str, float] = field(metadata=axes("name"))
    eigenvalues: Complexes = field(metadata=axes("eigenvalue"))
    stable: bool
    work: Work
    coefficients: dict[str, Array] = field(default_factory=dict, metadata=axes("species", "term"))
    collective: Complexes = field(
        default_factory=lambda: np.empty(0, complex), metadata=axes("collective_eigenvalue")
    )
    bands: tuple[Band, ...] = ()
    rogue_cells: tuple[int, ...] = field(default=(), metadata=axes("rogue"))
    residual: float | None = None
