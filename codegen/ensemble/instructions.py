"""The per-cell kernels as LLVM functions, with the signatures of abi.h."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import sympy

from codegen.ensemble.formulas import Formulas
from codegen.llvm.expressions import emit_expressions
from codegen.llvm.ir import Function, Value
from codegen.llvm.operations import product, total
from codegen.runtime.abi import LANES, STAGE_MEMBERS, STAGES_MEMBERS

# Gives a row of the array x, z or c, or else the time t.
Reader = Callable[[str, int], Value]
# Computes the results of one cell, one by one.
Body = Callable[[Function, Reader], Iterator[Value]]

_BLOCK_SIGNATURE = "double %t, ptr noalias %x, ptr noalias %z, ptr noalias %c, ptr noalias %out"
_ROWS_AT_ONCE = 12  # Of a stage's argument, which must fit the registers.


def formulas_body(formulas: Formulas) -> Body:
    places = {sympy.Symbol("t"): ("t", 0)}
    for array, symbols in formulas.arrays.items():
        places |= {each: (array, row) for row, each in enumerate(symbols)}
    return lambda f, read: emit_expressions(
        f, formulas.definitions, formulas.results, lambda symbol: read(*places[symbol])
    )


def product_body(layout: Mapping[str, Any], rows: range) -> Body:
    """Rows of the Jacobian, whose entries come as c, times the direction that comes as x and z."""
    own = len(layout["species"])
    by_row: dict[int, list[tuple[int, str, int]]] = {}
    pattern = zip(layout["jacobian_rows"], layout["jacobian_columns"], strict=True)
    for entry, (row, column) in enumerate(pattern):
        place = ("x", column) if column < own else ("z", column - own)
        by_row.setdefault(row, []).append((entry, *place))

    def body(f: Function, read: Reader) -> Iterator[Value]:
        for terms in (by_row.get(row, []) for row in rows):
            yield total(f, [product(f, [read("c", k), read(array, i)]) for k, array, i in terms])

    return body


def block_kernel(body: Body, width: int) -> str:
    """An `efuq_block_kernel`."""
    f = Function(_BLOCK_SIGNATURE, width)
    with _each_part(f) as lane:
        x, c, out = (f.address(each, lane) for each in ("%x", "%c", "%out"))
        read = partial(_read, f, "%t", lambda row: f.read(x, row * LANES), "%z", c)
        for row, value in enumerate(body(f, read)):
            f.store(value, out, row * LANES)
            f.pause()
    return f.text()


def stage_kernel(body: Body, species: int, coupled: int, width: int) -> str:
    """An `efuq_stage_kernel`, for stages of any number of terms."""
    f = Function("ptr noalias %call", width)
    call = _members(f, "%call", STAGES_MEMBERS)

    def moved(base: Value, *steps: tuple[Value, Value | int]) -> Value:
        for index, step in steps:
            base = f.address(base, f.pure(f"mul i64 {index}, {step}"))
        return base

    with f.loop(call["stage_count"]) as stages:
        i = stages.index
        stage = _members(f, moved(call["stages"], (i, len(STAGE_MEMBERS))), STAGE_MEMBERS)
        terms = f.pure(f"zext i32 {stage['terms']} to i64")
        first_z, first_c = moved(call["z"], (i, coupled)), moved(call["c"], (i, call["c_stage"]))
        first_sums = moved(call["sums"], (i, f.pure(f"mul i64 {coupled}, {call['sums_row']}")))
        with f.loop(call["blocks"]) as blocks, _each_part(f) as lane:
            b = blocks.index
            y, c, weights, sums = (
                f.address(moved(base, (b, call[f"{name}_step"])), lane)
                for name, base in (
                    ("y", call["y"]), ("c", first_c), ("weights", call["weights"]),
                    ("sums", first_sums),
                )
            )  # fmt: skip
            at = f.pure(f"add i64 {call['offset']}, {lane}")
            at = f.pure(f"add i64 {at}, {f.pure('mul i64 ' + b + ', ' + call['step'])}")
            x = _argument(f, y, stage, terms, at, species)
            z, slope = moved(first_z, (b, call["z_step"])), f.address(stage["slope"], at)
            results = list(body(f, partial(_read, f, stage["t"], x.__getitem__, z, c)))
            for row, value in enumerate(results[:species]):
                f.store(value, slope, row * LANES)
            weight = f.read(weights)
            for value in results[species:]:
                f.store(total(f, [f.load(sums), product(f, [weight, value])]), sums)
                sums = f.address(sums, call["sums_row"])
    return f.text()


def _argument(
    f: Function, y: Value, stage: dict[str, Value], terms: Value, at: Value, species: int
) -> list[Value]:
    values: list[Value] = []
    for first in range(0, species, _ROWS_AT_ONCE):
        rows = range(first * LANES, min(first + _ROWS_AT_ONCE, species) * LANES, LANES)
        with f.loop(terms, [f.read(y, row) for row in rows]) as loop:
            term = f.address(f.read(stage["term"], loop.index, "ptr"), at)
            weight = f.spread(f.read(stage["weight"], loop.index, "double"))
            loop.carried = [
                total(f, [before, product(f, [weight, f.load(term, row)])])
                for before, row in zip(loop.carried, rows, strict=True)
            ]
        values += loop.carried
    return values


def _read(
    f: Function, t: Value, x: Callable[[int], Value], z: Value, c: Value, array: str, row: int
) -> Value:
    if array == "x":
        return x(row)
    if array == "c":
        return f.read(c, row * LANES)
    return f.spread(t if array == "t" else f.read(z, row, "double"))


def _members(f: Function, struct: Value, members: Mapping[str, str]) -> dict[str, Value]:
    return {name: f.read(struct, place, kind) for place, (name, kind) in enumerate(members.items())}


@contextmanager
def _each_part(f: Function) -> Iterator[Value | int]:
    """The first lane of each part of a block that fits a vector."""
    if f.width == LANES:
        yield 0
        return
    with f.loop(LANES // f.width) as loop:
        yield f.pure(f"mul i64 {loop.index}, {f.width}")
