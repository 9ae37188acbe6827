"""efuq's integrator on the bundled model. Each solve makes its own integrator and workspace."""

from benchmarks.case import Array, Case, Solve
from codegen import Ensemble
from efuq.integration import Integrator
from efuq.problem import Problem
from efuq.problem.backends import ensemble_kernels


def prepare(case: Case, threads: int) -> dict[str, Solve]:
    problem = Problem(case.model.name, {"set": case.model.changes})
    values = {each.name: float(each.value) for each in problem.model.parameters}
    values[case.model.varied] = case.varied
    kernels = ensemble_kernels(problem.equations, problem.settings.backend)
    system = Ensemble(kernels, case.cells, values)

    def solve(rtol: float, atol: float, end: float) -> Array:
        integrator = Integrator(system, rtol=rtol, atol=atol, threads=threads)
        return integrator.run(case.initial, 0, end).state

    return {"DOP853": solve}
