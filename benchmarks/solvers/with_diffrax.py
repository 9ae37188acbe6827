"""diffrax, with the whole solve under `jit` in double precision."""

from functools import partial
from typing import Any

import diffrax
import equinox
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.case import Array, Case, Solve, array_rates

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")


@equinox.filter_jit
def _final_state(rates: Any, solver: Any, initial: Any, varied: Any, settings: Any) -> Any:
    rtol, atol, end = settings
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(rates), solver, 0.0, end, None, initial, varied,
        stepsize_controller=diffrax.PIDController(rtol=rtol, atol=atol),
        max_steps=None, adjoint=diffrax.ForwardMode(),
    )  # fmt: skip
    return solution.ys[-1]


def prepare(case: Case, threads: int) -> dict[str, Solve]:
    initial, varied = jnp.asarray(case.initial), jnp.asarray(case.varied)
    rates = array_rates(case.model.name, jnp)

    def solve(solver: Any, rtol: float, atol: float, end: float) -> Array:
        # As an array, a new tolerance or end compiles nothing.
        settings = jnp.array([rtol, atol, end])
        return np.asarray(_final_state(rates, solver, initial, varied, settings))

    return {"Tsit5": partial(solve, diffrax.Tsit5()), "Dopri8": partial(solve, diffrax.Dopri8())}
