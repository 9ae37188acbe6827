from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from efuq.integration.plan import Plan
from efuq.integration.records import Section, StepLog

_Array = NDArray[np.float64]

ABI_VERSION: int
KERNELS: tuple[str, ...]
METHODS: tuple[str, ...]

class NotFinite(Exception): ...
class Stuck(Exception): ...

class Engine:
    directions: int
    def __init__(self, plan: Plan, directions: int, workers: int) -> None: ...
    def slope(self, t: float, state: _Array) -> _Array: ...
    def run(
        self,
        state: _Array,
        tangents: _Array | None,
        start: float,
        end: float,
        rtol: float,
        atol: _Array,
        times: _Array,
        keep_states: bool,
        rows: NDArray[np.uintp],
        section: Section | None,
        progress: Callable[[float], object] | None,
        method: str,
        switches: _Array,
        snapshots: int,
        step_log: StepLog | None,
        review: Callable[[float, _Array], bool],
        review_every: int,
    ) -> tuple[
        tuple[
            float,
            _Array,
            _Array | None,
            _Array | None,
            _Array | None,
            _Array | None,
            _Array,
            _Array,
            _Array,
            _Array,
        ],
        tuple[int, int, int, int, int, int],
    ]: ...

def tableau(method: str = "explicit") -> dict[str, _Array]: ...
