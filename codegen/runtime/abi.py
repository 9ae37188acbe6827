"""The binary interface between generated modules and their callers, and the table of kernels.

The C header abi.h is printed from this file, for the modules and for the integrator alike.
"""

from dataclasses import dataclass

from .arrays import input_error

# Raise this whenever compiled code of before and after a change must not be mixed.
ABI_VERSION = 1
# The cells in a block.
LANES = 8
# The structs `efuq_stage` and `efuq_stages`, with LLVM's types. Each member takes 8 bytes.
STAGE_MEMBERS = {"t": "double", "terms": "i32", "term": "ptr", "weight": "ptr", "slope": "ptr"}
STAGES_MEMBERS = {
    "stages": "ptr",
    **dict.fromkeys(("stage_count", "blocks", "offset"), "i64"),
    **dict.fromkeys(("y", "z", "c", "weights", "sums"), "ptr"),
    **dict.fromkeys(("sums_row", "sums_step", "c_stage", "step"), "i64"),
    **dict.fromkeys(("y_step", "z_step", "c_step", "weights_step"), "i64"),
}


@dataclass(frozen=True)
class KernelSpec:
    """A function of an ensemble module.

    `rows` names the attributes of `EnsembleKernels` whose sizes add up to its number of results.
    """

    name: str
    rows: tuple[str, ...]
    in_engine: bool = True  # The time loop calls it.
    in_numpy: bool = True  # The NumPy back end has it too.
    fused: bool = False  # It takes whole Runge-Kutta stages. Only small cells have it.

    def count_rows(self, kernels: object) -> int:
        """How many results it writes for each cell."""
        sizes = (getattr(kernels, name) for name in self.rows)
        return sum(each if isinstance(each, int) else len(each) for each in sizes)


KERNELS = (
    KernelSpec("constants", ("hoisted",), in_engine=False),
    KernelSpec("rates", ("species", "shared")),
    KernelSpec("fields", ("fields",)),
    KernelSpec("jacobian", ("jacobian_rows",)),
    KernelSpec("parameter_jacobian", ("parameter_rows",), in_engine=False),
    KernelSpec("outputs", ("outputs",)),
    KernelSpec("tangent_rates", ("species", "shared"), in_numpy=False),
    KernelSpec("tangent_fields", ("fields",), in_numpy=False),
    KernelSpec("stages", (), in_numpy=False, fused=True),
    KernelSpec("tangent_stages", (), in_numpy=False, fused=True),
)
SPECS = {each.name: each for each in KERNELS}


def require_version(found: int | None, what: str, remedy: str) -> int:
    """The version, unless it is another one. Code that states none (None) follows version 1."""
    version = 1 if found is None else found
    if version != ABI_VERSION:
        raise input_error(
            f"{what} was built for version {version} of efuq's kernel interface, but version "
            f"{ABI_VERSION} is in use. {remedy}"
        )
    return version


def module_version(module: object) -> int:
    """The version of a generated module, which is refused if it is another one."""
    what = f"The module {getattr(module, '__name__', '')!r}"
    found = getattr(module, "ABI_VERSION", None)
    return require_version(found, what, "Write it anew with `efuq generate`.")
