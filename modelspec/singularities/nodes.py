"""The two functions that mended expressions hold. `_imp_` is what `sympy.lambdify` calls."""

from typing import Any

import numpy as np
import sympy


class Near(sympy.Function):
    """`Near(distance, radius, close, far)` is `close` where |distance| <= radius, or else `far`.

    Both are one smooth function, so unlike a `Piecewise` this is no switch.
    """

    nargs = 4

    @staticmethod
    def _imp_(distance: Any, radius: Any, close: Any, far: Any) -> Any:
        return np.where(np.abs(distance) <= radius, close, far)


class Negligible(sympy.Function):
    """`Negligible(rest, factor)` is their product, for a `rest` that is zero but for rounding.

    Its value is 0, even if the factor is infinite. Its slope is the factor times that of `rest`.
    """

    nargs = 2

    @staticmethod
    def _imp_(rest: Any, factor: Any) -> Any:
        return np.zeros_like(rest, dtype=float)
