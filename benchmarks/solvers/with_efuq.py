"""efuq's integrator on the bundled model. Each solve makes its own integrator and workspace."""

from benchmarks.case import Array, Case, Solve
from codegen import Ensemble
from efuq.backends import ensemble_kernels
from efuq.integration import Integrator
from modelspec.bundled.yeast import model
from modelspec.equations import derive


def prepare(case: Case) -> dict[str, Solve]:
    values = {each.name: float(each.value) for each in model.parameters}
    system = Ensemble(ensemble_kernels(derive(model)), case.cells, {**values, "J0": case.influx})

    def solve(rtol: float, atol: float) -> Array:
        return Integrator(system, rtol=rtol, atol=atol).run(case.initial, 0, case.minutes).state

    return {"DOP853": solve}
