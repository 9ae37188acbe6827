"""What stands in for a compiled ensemble module. Each kernel is built when it is first used."""

import json
from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from types import ModuleType
from typing import Any

from codegen.ensemble.formulas import CellFormulas, term_rows
from codegen.ensemble.instructions import block_kernel, formulas_body, product_body, stage_kernel
from codegen.llvm import jit
from codegen.runtime.abi import ABI_VERSION, KERNELS
from codegen.runtime.arrays import Array
from codegen.runtime.on_demand import OnDemand
from codegen.toolchain.cache import cached_bytes
from modelspec.equations import Equations

# In a larger cell, a second copy of the rates costs more to build than fusing gains.
_MOST_FUSED_SPECIES = 40
_ANY_TERMS = 1000


class LlvmModule(ModuleType):
    """With all its parts in the cache, it does no algebra."""

    ABI_VERSION = ABI_VERSION

    def __init__(self, equations: Equations, fingerprint: str, library: ModuleType) -> None:
        super().__init__(f"llvm_ensemble_{fingerprint}")
        self._equations, self._library, self.FINGERPRINT = equations, library, fingerprint
        self._key = fingerprint + jit.target()
        layout = self._data("layout", lambda: self._formulas.layout) | {"stage_terms": _ANY_TERMS}
        by_parameter = OnDemand(("parameter_rows", "parameter_columns"), self._parameter_pattern)
        self.LAYOUT: Mapping[str, Any] = ChainMap(layout, by_parameter)  # type: ignore[arg-type]
        fuses = 0 < len(equations.species) <= _MOST_FUSED_SPECIES
        self.ADDRESSES = OnDemand(
            (each.name for each in KERNELS if fuses or not each.fused), self._address
        )
        for name in ("constants", "rates", "fields", "jacobian", "outputs", "stages"):
            self.ADDRESSES.get(name)  # Any run needs these, and they count as its build.

    def _evaluate(
        self, name: str, t: float, x: Array, z: Array, constants: list[Any], out: Array
    ) -> None:
        self._library._evaluate_at(self.ADDRESSES[name], t, x, z, constants, out)

    @cached_property
    def _formulas(self) -> CellFormulas:
        return CellFormulas(self._equations)

    def _parameter_pattern(self, name: str) -> Any:
        return self._data("parameters", lambda: self._formulas.parameter_layout)[name]

    def _data(self, name: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        stored = json.loads(cached_bytes(self._key, name, lambda: json.dumps(make()).encode()))
        return {key: tuple(x) if isinstance(x, list) else x for key, x in stored.items()}

    def _address(self, name: str) -> int:
        code = cached_bytes(self._key, name, partial(self._assemble, name))
        return jit.link(code, self._library.ADDRESSES)

    def _assemble(self, name: str) -> bytes:
        equations, width = self._equations, jit.vector_width()
        if name.startswith("tangent_"):
            body = product_body(self.LAYOUT, term_rows(equations, name))
        else:
            body = formulas_body(self._formulas.of(name))
        if not name.endswith("stages"):
            return jit.assemble(block_kernel(body, width))
        coupled = len(equations.shared) + len(equations.fields)
        return jit.assemble(stage_kernel(body, len(equations.species), coupled, width))
