"""Write out a model, or list the bundled ones."""

from collections.abc import Mapping

from efuq.options import Settings, require_whole
from modelspec import Distribution, InputError, load_model
from modelspec.chaos.parsing import parse_distribution
from modelspec.describe import describe
from modelspec.loading import ModelSource, bundled_names


def show(
    model: ModelSource | None = None,
    *,
    galerkin: int | None = None,
    latex: bool = False,
    set: Mapping[str, float] | None = None,
    vary: Mapping[str, Distribution | str] | None = None,
) -> str:
    """A model's species, parameters, pools, reactions and equations; or the bundled models.

    `galerkin` adds the stochastic Galerkin equations of that order. With `latex` the text is a
    whole LaTeX document.
    """
    if model is None:
        if galerkin is not None or latex or set or vary:
            raise InputError("These options describe one model. Name it, as in: efuq show yeast")
        return _bundled_models()
    settings = Settings.from_options({"set": set, "vary": vary})
    distributions = {
        name: parse_distribution(each) if isinstance(each, str) else each
        for name, each in settings.vary.items()
    }
    chosen = load_model(model).with_values(settings.set).with_variation(distributions)
    if galerkin is None:
        return describe(chosen, latex)
    require_whole("galerkin", galerkin, 0)
    from codegen import galerkin_equations

    title = f"Galerkin equations of order {galerkin} (x_k is coefficient k of x)"
    return describe(chosen, latex, more={title: galerkin_equations(chosen, galerkin)})


def _bundled_models() -> str:
    names = bundled_names()
    width = max(map(len, names))
    return "\n".join(f"{name:{width}}  {load_model(name).description}" for name in names)
