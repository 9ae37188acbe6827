"""The text of one LLVM function, whose numbers are vectors with a cell in each lane.

A value is its name in that text. No name of a model ever enters it.
"""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

Value = str
NAME = "kernel"
_LONGEST_BLOCK = 100  # Instructions.
# Without these, LLVM halves the vectors on some CPUs that have AVX-512.
_ATTRIBUTES = 'nounwind "prefer-vector-width"="512" "min-legal-vector-width"="512"'


@dataclass
class Loop:
    """`carried` are the values at the start of a round. Its body sets them to those at the end."""

    index: Value
    carried: list[Value] = field(default_factory=list)


class Function:
    """An instruction that is asked for twice is given once."""

    def __init__(self, signature: str, width: int) -> None:
        self.width = width
        self.vector = f"<{width} x double>"
        self.mask = f"<{width} x i1>"
        self._signature = signature
        self._declared: dict[str, None] = {}
        self._room: list[str] = []
        self._lines: list[str] = []
        self._known: dict[str, Value] = {}
        self._uniform: set[Value] = set()
        self._block, self._block_start = "start", 0
        self._names = 0

    def text(self) -> str:
        """A whole module."""
        head = f"define void @{NAME}({self._signature}) {_ATTRIBUTES} {{"
        return "\n".join([*self._declared, head, "start:", *self._room, *self._lines, "ret void }"])

    def do(self, instruction: str) -> None:
        """An instruction that has no result."""
        self._lines.append(instruction)

    def fresh(self, instruction: str) -> Value:
        """The result of an instruction that may give another one each time."""
        name = self._name()
        self._lines.append(f"{name} = {instruction}")
        return name

    def pure(self, instruction: str, *operands: Value) -> Value:
        """The result of an instruction. Giving its `operands` tells if all lanes are alike."""
        if instruction not in self._known:
            self._known[instruction] = self.fresh(instruction)
            if operands and self.is_uniform(*operands):
                self._uniform.add(self._known[instruction])
        return self._known[instruction]

    def declare(self, declaration: str) -> None:
        self._declared[f"declare {declaration}"] = None

    def room(self, vectors: int) -> Value:
        """The address of so many vectors on the stack."""
        name = self._name()
        self._room.append(f"{name} = alloca [{vectors} x {self.vector}], align 64")
        return name

    def is_uniform(self, *values: Value) -> bool:
        """Whether each is known to be the same in all lanes."""
        return self._uniform.issuperset(values)

    def number(self, value: float) -> Value:
        lane = f"double 0x{struct.pack('>d', value).hex()}"
        vector = f"<{', '.join([lane] * self.width)}>"
        self._uniform.add(vector)
        return vector

    def spread(self, scalar: Value) -> Value:
        """A vector with this number in every lane."""
        first = self.pure(f"insertelement {self.vector} poison, double {scalar}, i32 0")
        lanes = f"<{self.width} x i32> zeroinitializer"
        vector = self.pure(f"shufflevector {self.vector} {first}, {self.vector} poison, {lanes}")
        self._uniform.add(vector)
        return vector

    def arithmetic(self, operation: str, x: Value, y: Value) -> Value:
        """A product and a sum may be fused, as a C compiler would. Nothing else is rearranged."""
        return self.pure(f"{operation} contract {self.vector} {x}, {y}", x, y)

    def intrinsic(self, name: str, *arguments: Value) -> Value:
        called = f"{self.vector} @llvm.{name}.v{self.width}f64"
        self.declare(f"{called}({', '.join([self.vector] * len(arguments))})")
        listed = ", ".join(f"{self.vector} {each}" for each in arguments)
        return self.pure(f"call {called}({listed})", *arguments)

    def address(self, base: Value, offset: Value | int, kind: str = "double") -> Value:
        return self.pure(f"getelementptr {kind}, ptr {base}, i64 {offset}") if offset else base

    def read(self, base: Value, offset: Value | int = 0, kind: str | None = None) -> Value:
        """A vector, or else a `kind`, from memory that the function does not change."""
        return self.pure(f"load {kind or self.vector}, ptr {self.address(base, offset)}, align 8")

    def load(self, base: Value, offset: Value | int = 0, kind: str | None = None) -> Value:
        """As `read`, from memory that may have changed."""
        return self.fresh(f"load {kind or self.vector}, ptr {self.address(base, offset)}, align 8")

    def store(self, value: Value, base: Value, offset: Value | int = 0) -> None:
        """Volatile, as LLVM would take ten times as long to try other orders, and gain nothing."""
        self.do(f"store volatile {self.vector} {value}, ptr {self.address(base, offset)}, align 8")

    def pause(self) -> None:
        """Begin a new basic block after a long one, whose build time would grow as its square."""
        if len(self._lines) - self._block_start > _LONGEST_BLOCK:
            block = self._name()[1:]
            self.do(f"br label %{block}")
            self._begin(block)

    @contextmanager
    def loop(self, count: Value | int, carried: Sequence[Value] = ()) -> Iterator[Loop]:
        """Repeat the body `count` times, which may be 0. Afterwards `carried` holds the results."""
        body, after = self._name()[1:], self._name()[1:]
        before, known = self._block, dict(self._known)
        is_empty = self.fresh(f"icmp eq i64 {count}, 0")
        self.do(f"br i1 {is_empty}, label %{after}, label %{body}")
        self._begin(body)
        place = len(self._lines)
        loop = Loop(self._name(), [self._name() for _ in carried])
        heads = list(loop.carried)
        yield loop
        following = self.fresh(f"add i64 {loop.index}, 1")
        is_last = self.fresh(f"icmp eq i64 {following}, {count}")
        self.do(f"br i1 {is_last}, label %{after}, label %{body}")
        merged = [
            f"phi {self.vector} [{first}, %{before}], [{last}, %{self._block}]"
            for first, last in zip(carried, loop.carried, strict=True)
        ]
        self._lines[place:place] = [
            f"{loop.index} = phi i64 [0, %{before}], [{following}, %{self._block}]",
            *(f"{head} = {each}" for head, each in zip(heads, merged, strict=True)),
        ]
        self._begin(after)
        self._known = known  # What the body computed does not exist if it never ran.
        loop.carried = list(map(self.fresh, merged))

    def _begin(self, block: str) -> None:
        self._lines.append(f"{block}:")
        self._block, self._block_start = block, len(self._lines)

    def _name(self) -> Value:
        self._names += 1
        return f"%v{self._names}"
