"""heyoka's Taylor method on the yeast model. It builds anew for each tolerance, and keeps that."""

from functools import cache
from typing import Any

import heyoka

from benchmarks.case import PHI, Array, Case, K, Solve, yeast_cell


def prepare(case: Case, threads: int) -> dict[str, Solve]:
    cells = case.cells
    variables = heyoka.make_vars(*(f"y{index}" for index in range(len(case.initial))))
    medium = variables[-1]
    each = [
        yeast_cell(*variables[cell:-1:cells], medium, float(influx))
        for cell, influx in enumerate(case.varied)
    ]
    *own, fluxes = zip(*each, strict=True)
    rates = [rate for row in own for rate in row]
    rates.append(PHI / cells * heyoka.sum(fluxes) - K * medium)
    system = list(zip(variables, rates, strict=True))

    @cache
    def built_for(rtol: float) -> Any:
        return heyoka.taylor_adaptive(
            system, case.initial, tol=rtol, compact_mode=True, fast_math=True
        )

    def solve(rtol: float, atol: float, end: float) -> Array:
        integrator = built_for(rtol)
        integrator.time, integrator.state[:] = 0.0, case.initial
        outcome, *_ = integrator.propagate_until(end)
        if outcome != heyoka.taylor_outcome.time_limit:
            raise RuntimeError(f"heyoka stopped with {outcome}.")
        return integrator.state.copy()

    return {"Taylor": solve}
