"""Lowered expressions as instructions."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence

import sympy

from codegen.llvm.ir import Function, Value
from codegen.llvm.library import LIBRARY
from codegen.llvm.operations import OPERATIONS, product, total, whole_power
from codegen.symbolic.derivatives import Assignment
from codegen.symbolic.primitives import called, half_powers

Operands = Callable[[sympy.Expr], Sequence[sympy.Expr]]


def emit_expressions(
    f: Function,
    definitions: Iterable[Assignment],
    results: Sequence[sympy.Expr],
    read: Callable[[sympy.Symbol], Value],
) -> Iterator[Value]:
    """Each result, computed when it is asked for. `read` gives the symbols that are not defined."""
    emitter = _Emitter(f, dict(definitions), results, read)
    emitter.call_library()
    return map(emitter.value, results)


def _in_order(
    roots: Iterable[sympy.Expr], operands: Operands, done: Container[sympy.Expr] = ()
) -> Iterator[sympy.Expr]:
    """Each node once, after its operands. A chain of rules may be too long for recursion."""
    seen: set[sympy.Expr] = set()
    pending = [(each, False) for each in roots][::-1]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            yield node
        elif node not in seen and node not in done:
            seen.add(node)
            pending.append((node, True))
            pending += [(each, False) for each in reversed(operands(node))]


def _library_name(node: sympy.Expr) -> str | None:
    name = called(node)
    return name if name in LIBRARY and half_powers(node) is None else None


class _Emitter:
    def __init__(
        self,
        f: Function,
        definitions: dict[sympy.Symbol, sympy.Expr],
        results: Sequence[sympy.Expr],
        read: Callable[[sympy.Symbol], Value],
    ) -> None:
        self._f, self._definitions, self._read = f, definitions, read
        self._nodes = list(_in_order(results, self._parts))
        self._uses = Counter([*results, *(x for node in self._nodes for x in self._parts(node))])
        self._values: dict[sympy.Expr, Value] = {}

    def value(self, node: sympy.Expr) -> Value:
        for each in _in_order([node], self._operands, self._values):
            self._values[each] = self._compute(each)
        return self._values[node]

    def call_library(self) -> None:
        """A call costs all registers. So calls come first, and those that can go together do."""
        depths: dict[sympy.Expr, int] = {}
        batches: dict[tuple[int, str], list[sympy.Expr]] = defaultdict(list)
        for node in self._nodes:
            name = _library_name(node)
            depths[node] = bool(name) + max(map(depths.__getitem__, self._parts(node)), default=0)
            if name:
                batches[depths[node], name].append(node)
        for (_, name), nodes in sorted(batches.items()):
            apart = []
            for node in nodes:
                if self._f.is_uniform(*map(self.value, node.args)):
                    self._call_once(name, node)
                else:
                    apart.append(node)
            if apart:
                self._call_by_lane(name, apart)

    def _call_once(self, name: str, node: sympy.Expr) -> None:
        f, room = self._f, self._f.room(1 + len(node.args))
        for place, argument in enumerate(node.args):
            f.store(self.value(argument), room, place)  # The next one overwrites all but a lane.
        self._values[node] = f.spread(f.load(self._call(name, 1, room), kind="double"))

    def _call_by_lane(self, name: str, nodes: list[sympy.Expr]) -> None:
        f, count = self._f, LIBRARY[name]
        room = f.room((1 + count) * len(nodes))
        for place, argument in enumerate(node.args[k] for k in range(count) for node in nodes):
            f.store(self.value(argument), room, place * f.width)
        out = self._call(name, len(nodes) * f.width, room)
        for place, node in enumerate(nodes):
            self._values[node] = f.load(out, place * f.width)

    def _call(self, name: str, count: int, room: Value) -> Value:
        """Returns where the results are."""
        f, out = self._f, self._f.address(room, count * LIBRARY[name])
        f.declare(f"void @efuq_{name}(i64, ptr, ptr) nounwind")
        f.do(f"call void @efuq_{name}(i64 {count}, ptr {room}, ptr {out})")
        return out

    def _parts(self, node: sympy.Expr) -> Sequence[sympy.Expr]:
        return (self._definitions[node],) if node in self._definitions else node.args

    def _operands(self, node: sympy.Expr) -> Sequence[sympy.Expr]:
        if node.is_Mul:
            return [each.base if self._is_divisor(each) else each for each in node.args]
        return self._parts(node)

    def _is_divisor(self, factor: sympy.Expr) -> bool:
        """A reciprocal with several uses is taken once, and then multiplies."""
        return bool(factor.is_Pow and int(factor.exp) < 0 and self._uses[factor] == 1)

    def _compute(self, node: sympy.Expr) -> Value:
        f = self._f
        if node.is_Symbol:
            body = self._definitions.get(node)
            return self._read(node) if body is None else self._values[body]
        if not node.args:
            return f.number(math.nan if node is sympy.zoo else float(node))
        if node.is_Mul:
            return self._product(node)
        arguments = [self._values[each] for each in node.args]
        if node.is_Add:
            return total(f, arguments)
        if node.is_Pow or called(node) == "whole_power":
            return self._power(arguments[0], int(node.args[1]))
        if (halves := half_powers(node)) is not None:
            return self._power(OPERATIONS["root"](f, arguments[0]), halves)
        return OPERATIONS[str(called(node))](f, *arguments)

    def _power(self, base: Value, count: int) -> Value:
        value = whole_power(self._f, base, abs(count))
        return value if count > 0 else self._f.arithmetic("fdiv", self._f.number(1), value)

    def _product(self, node: sympy.Expr) -> Value:
        """The coefficient and the sign come last, so that equal fluxes share the rest."""
        f, first = self._f, node.args[0]
        coefficient = float(first) if first.is_Number else 1.0
        factors = node.args[first.is_Number :]
        above = [self._values[each] for each in factors if not self._is_divisor(each)]
        if abs(coefficient) != 1 or not above:
            above.append(f.number(abs(coefficient)))
        value = product(f, above)
        for each in filter(self._is_divisor, factors):
            value = f.arithmetic(
                "fdiv", value, whole_power(f, self._values[each.base], -each.exp.p)
            )
        return f.pure(f"fneg contract {f.vector} {value}", value) if coefficient < 0 else value
