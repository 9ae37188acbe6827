"""diffrax, with the whole solve under `jit` in double precision."""

from functools import partial
from typing import Any

import diffrax
import equinox
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.case import PHI, Array, Case, K, Solve, cell_rates

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")


def _rates(t: Any, y: Any, influx: Any) -> Any:
    *own, flux = cell_rates(*y[:-1].reshape(6, -1), y[-1], influx)
    return jnp.concatenate([*own, PHI * flux.mean(keepdims=True) - K * y[-1]])


@equinox.filter_jit
def _final_state(solver: Any, end: float, initial: Any, influx: Any, tolerances: Any) -> Any:
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(_rates), solver, 0.0, end, None, initial, influx,
        stepsize_controller=diffrax.PIDController(rtol=tolerances[0], atol=tolerances[1]),
        max_steps=None, adjoint=diffrax.ForwardMode(),
    )  # fmt: skip
    return solution.ys[-1]


def prepare(case: Case) -> dict[str, Solve]:
    initial, influx = jnp.asarray(case.initial), jnp.asarray(case.influx)

    def solve(solver: Any, rtol: float, atol: float) -> Array:
        # As an array, a new tolerance compiles nothing.
        tolerances = jnp.array([rtol, atol])
        return np.asarray(_final_state(solver, case.minutes, initial, influx, tolerances))

    return {"Tsit5": partial(solve, diffrax.Tsit5()), "Dopri8": partial(solve, diffrax.Dopri8())}
