"""The primitives that take a few instructions. Each gives what functions.h gives."""

from collections.abc import Callable
from functools import reduce

from codegen.llvm.ir import Function, Value
from codegen.symbolic.numpy_functions import ROUND_OFF

_COMPARISONS = {"less": "olt", "at_most": "ole", "equal": "oeq", "unequal": "une"}
_INTRINSICS = {"absolute": "fabs", "floor": "floor", "ceil": "ceil"}


def product(f: Function, factors: list[Value]) -> Value:
    return reduce(lambda x, y: f.arithmetic("fmul", x, y), factors)


def total(f: Function, terms: list[Value]) -> Value:
    return reduce(lambda x, y: f.arithmetic("fadd", x, y), terms) if terms else f.number(0)


def whole_power(f: Function, base: Value, count: int) -> Value:
    """By repeated squaring, for a count of 1 or more."""
    factors = [base] * (count & 1)
    while count := count >> 1:
        base = product(f, [base, base])
        factors += [base] * (count & 1)
    return product(f, factors)


def _compare(f: Function, test: str, x: Value, y: Value) -> Value:
    return f.pure(f"fcmp {test} {f.vector} {x}, {y}", x, y)


def _join(f: Function, operation: str, first: Value, second: Value) -> Value:
    return f.pure(f"{operation} {f.mask} {first}, {second}", first, second)


def _blend(f: Function, mask: Value, x: Value, y: Value) -> Value:
    return f.pure(f"select {f.mask} {mask}, {f.vector} {x}, {f.vector} {y}", mask, x, y)


def _holds(f: Function, x: Value) -> Value:
    return _compare(f, "une", x, f.number(0))


def _truth(f: Function, mask: Value) -> Value:
    return _blend(f, mask, f.number(1), f.number(0))


def _extreme(f: Function, test: str, x: Value, y: Value) -> Value:
    return _blend(f, _join(f, "or", _compare(f, test, x, y), _compare(f, "uno", x, x)), x, y)


def _sign(f: Function, x: Value) -> Value:
    unit = f.intrinsic("copysign", f.number(1), x)
    return _blend(f, _compare(f, "one", x, f.number(0)), unit, x)


def _root(f: Function, x: Value) -> Value:
    zero, lowest = f.number(0), f.number(-ROUND_OFF)
    is_zero = _join(f, "and", _compare(f, "ole", x, zero), _compare(f, "oge", x, lowest))
    return f.intrinsic("sqrt", _blend(f, is_zero, zero, x))


OPERATIONS: dict[str, Callable[..., Value]] = {
    **{
        name: lambda f, x, y, test=test: _truth(f, _compare(f, test, x, y))
        for name, test in _COMPARISONS.items()
    },
    **{name: lambda f, x, own=own: f.intrinsic(own, x) for name, own in _INTRINSICS.items()},
    "both": lambda f, x, y: _truth(f, _join(f, "and", _holds(f, x), _holds(f, y))),
    "either": lambda f, x, y: _truth(f, _join(f, "or", _holds(f, x), _holds(f, y))),
    "select": lambda f, test, x, y: _blend(f, _holds(f, test), x, y),
    "chain": lambda f, x, y: _blend(f, _holds(f, y), product(f, [x, y]), f.number(0)),
    "negligible": lambda f, x, y: f.number(0),
    "divide": lambda f, x, y: f.arithmetic("fdiv", x, y),
    "maximum": lambda f, x, y: _extreme(f, "ogt", x, y),
    "minimum": lambda f, x, y: _extreme(f, "olt", x, y),
    "sign": _sign,
    "root": _root,
}
