"""JiTCODE on the yeast model. It writes out every cell's equations, so only few cells build."""

from functools import partial

import symengine
from jitcode import jitcode, y

from benchmarks.case import PHI, Array, Case, K, Solve, yeast_cell


def prepare(case: Case, threads: int) -> dict[str, Solve]:
    cells, medium = case.cells, y(6 * case.cells)
    each = [
        yeast_cell(*(y(row * cells + cell) for row in range(6)), medium, float(influx))
        for cell, influx in enumerate(case.varied)
    ]
    *own, fluxes = zip(*each, strict=True)
    rates = [rate for row in own for rate in row]
    ode = jitcode([*rates, PHI / cells * symengine.Add(*fluxes) - K * medium], verbose=False)
    ode.generate_f_C(simplify=False)
    ode.compile_C()

    def solve(method: str, rtol: float, atol: float, end: float) -> Array:
        ode.set_integrator(method, rtol=rtol, atol=atol, nsteps=10**6)
        ode.set_initial_value(case.initial, 0.0)
        return ode.integrate(end).copy()

    return {method: partial(solve, method) for method in ("dop853", "dopri5")}
