"""The functions of generated code, in NumPy. The template functions.h has the same ones in C."""

from typing import Any

import numpy as np

# How far below zero round-off and integration error may take the base of a power.
ROUND_OFF = 1e-6


def _settled(base: Any, exponent: Any = 0.5) -> Any:
    slightly_negative = (base <= 0) & (base >= -ROUND_OFF)
    return np.where(slightly_negative & (np.floor(exponent) != exponent), 0.0, base)


def _power(base: Any, exponent: Any) -> Any:
    return np.power(_settled(base, exponent), exponent)


def _power_log(base: Any, exponent: Any) -> Any:
    vanishes = (_settled(base) == 0) & (exponent > 0)
    return np.where(vanishes, 0.0, np.power(base, exponent) * np.log(base))


def _truth(test: np.ufunc) -> Any:
    return lambda x, y: test(x, y).astype(np.float64)


def _special(name: str) -> Any:
    def function(x: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return function


_SAME_NAME = (
    *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    *("asinh", "acosh", "atanh", "absolute", "sign", "floor", "ceil", "maximum", "minimum"),
)
NAMESPACE: dict[str, Any] = {
    **{name: getattr(np, name) for name in _SAME_NAME},
    **{name: _special(name) for name in ("erf", "erfc", "gamma", "digamma")},
    "NAN": np.float64("nan"),
    "INFINITY": np.float64("inf"),
    "less": _truth(np.less),
    "at_most": _truth(np.less_equal),
    "equal": _truth(np.equal),
    "unequal": _truth(np.not_equal),
    "both": _truth(np.logical_and),
    "either": _truth(np.logical_or),
    "select": lambda condition, chosen, otherwise: np.where(condition != 0, chosen, otherwise),
    "chain": lambda outer, inner: np.where(inner == 0, 0.0, outer * inner),
    "negligible": lambda rest, factor: np.float64(0),
    "divide": np.divide,
    "modulo": np.mod,
    "root": lambda base: np.sqrt(_settled(base)),
    "whole_power": np.power,
    "power": _power,
    "power_log": _power_log,
}
