"""Write out a model, or list the bundled ones."""

from collections.abc import Mapping, Sequence

from efuq.core.checks import require_whole
from efuq.core.options import Settings, Variation
from efuq.problem.problem import configured
from modelspec import InputError, load_model
from modelspec.describe import describe
from modelspec.loading import ModelSource, bundled_modules


def show(
    model: ModelSource | None = None,
    *,
    galerkin: int | None = None,
    elements: int | None = None,
    latex: bool = False,
    set: Mapping[str, float] | None = None,
    vary: Variation | None = None,
    shared: Sequence[str] | None = None,
    exchange: Mapping[str, float] | None = None,
    mean_field: Sequence[str] | None = None,
) -> str:
    """A model's species, parameters, pools, reactions and equations; or the bundled models.

    `galerkin` adds the stochastic Galerkin equations of that order; with `elements`, those on so
    many elements of equal probability along the first varied name. With `latex` the text is a
    whole LaTeX document.
    """
    if elements is not None and galerkin is None:
        raise InputError(
            "Elements divide the Galerkin equations. Add an order, as in --galerkin 3."
        )
    if model is None:
        if galerkin is not None or latex or set or vary or shared or exchange or mean_field:
            raise InputError("These options describe one model. Name it, as in: efuq show yeast")
        return _bundled_models()
    options = {"set": set, "vary": vary, "shared": shared, "exchange": exchange}
    settings = Settings.from_options(options | {"mean_field": mean_field})
    chosen = configured(load_model(model), settings)
    if galerkin is None:
        return describe(chosen, latex)
    require_whole("galerkin", galerkin, 0)
    from codegen import equations_on_elements, galerkin_equations

    if elements is not None:
        require_whole("elements", elements, 1)
        if elements > 1:
            return describe(chosen, latex, more=equations_on_elements(chosen, galerkin, elements))
    title = f"Galerkin equations of order {galerkin} (x_k is coefficient k of x)"
    return describe(chosen, latex, more={title: galerkin_equations(chosen, galerkin)})


def _bundled_models() -> str:
    names = bundled_modules()
    width = max(map(len, names))
    return "\n".join(f"{name:{width}}  {load_model(name).description}" for name in names)
