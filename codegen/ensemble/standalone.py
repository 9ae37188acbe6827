"""An ensemble module that carries its model's values, and so needs NumPy alone."""

from typing import Any

from codegen.ensemble.kernels import ensemble_fingerprint, ensemble_source, render
from modelspec.equations import derive
from modelspec.model import Model
from modelspec.values import followers, input_values


def standalone_files(model: Model, module_name: str, stages: bool) -> tuple[str, dict[str, str]]:
    """The kernels' fingerprint, and the text of the .pyx and the .pyi by file name."""
    equations = derive(model)
    source = ensemble_source(equations, standalone=_own_values(model), stages=stages)
    files = {f"{module_name}.pyx": source, f"{module_name}.pyi": render("ensemble.pyi.j2")}
    return ensemble_fingerprint(equations), files


def _own_values(model: Model) -> dict[str, Any]:
    values = input_values(model)
    parameters = [each.name for each in model.parameters]
    following = {name: followers(model, {name}).intersection(parameters) for name in parameters}
    return {
        "defaults": {name: values[name] for name in parameters},
        "initial": {name: values[name] for name in model.inputs if name not in parameters},
        "followers": {
            name: sorted(others - {name}) for name, others in following.items() if len(others) > 1
        },
    }
