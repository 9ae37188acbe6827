"""Say why an integration cannot go on, and which cell and species are to blame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from efuq.core.types import Array

if TYPE_CHECKING:
    from codegen.galerkin import GalerkinOnElements
    from codegen.runtime.ensemble import Ensemble
    from codegen.runtime.galerkin import Galerkin
    from efuq.integration.conditions import Conditions
    from efuq.integration.stalls import Chatter

# Past this a product of two variables overflows.
_HUGE = 1e150
# A variable that doubles within so many of the shortest possible steps is about to be infinite.
_RUNAWAY_STEPS = 1e6
# So is one that still grows at this multiple of the initial state.
_RUNAWAY_GROWTH = 1e5


def variable_name(system: Ensemble | Galerkin, index: int) -> str:
    """The entry of a flat state, in words."""
    if hasattr(system, "kernels"):
        ensemble = cast("Ensemble", system)
        species, shared, width = ensemble.kernels.species, ensemble.kernels.shared, ensemble.cells
    else:
        species, shared, width = system.species, system.shared, system.terms
    if index >= len(species) * width:
        return f"the shared {shared[index - len(species) * width]!r}"
    row, place = divmod(index, width)
    if hasattr(system, "kernels"):
        return f"{_row_name(ensemble, row)} in {_member(ensemble, place)}"
    return f"coefficient {place} of {species[row]!r}"


def _row_name(system: Ensemble, row: int) -> str:
    """One of a cell's or an element's species, or of the shared species and fields after them."""
    kernels = system.kernels
    name = repr((*kernels.species, *kernels.shared, *kernels.fields)[row])
    if hasattr(system, "elements") and row < len(kernels.species):
        return f"coefficient {row % cast('GalerkinOnElements', system).terms} of {name}"
    return name


def _member(system: Ensemble, place: int) -> str:
    return f"{'element' if hasattr(system, 'elements') else 'cell'} {place}"


def first_not_finite(values: Array) -> int | None:
    """The flat index of the first NaN or infinity."""
    found = np.flatnonzero(~np.isfinite(values))
    return int(found[0]) if len(found) else None


def explain(
    system: Ensemble | Galerkin,
    rtol: float,
    atol: Array,
    initial: Array,
    t: float,
    state: Array,
    step: float,
    fault: tuple[float, Array] | None,
) -> str:
    """The message for a run stuck at `t`. `fault` is where a slope was not finite, if one was."""
    with np.errstate(all="ignore"):
        slope = system.rhs(t, state)
        fastest = int(np.argmax(np.nan_to_num(np.abs(slope) / (atol + rtol * np.abs(state)))))
        largest = int(np.argmax(np.abs(state)))
        doubling = state[fastest] / slope[fastest]
        grown = abs(state[fastest]) > _RUNAWAY_GROWTH * max(
            abs(initial[fastest]), 1e12 * atol[fastest]
        )
        runaway = fault is None and doubling > 0 and (grown or doubling < _RUNAWAY_STEPS * step)
        if runaway or (step > 0 and abs(state[largest]) > _HUGE):
            index = fastest if runaway else largest
            return (
                f"The solution blows up near t = {t:.9g}: {variable_name(system, index)} has "
                f"reached {state[index]:.3g}. Check the signs and parameters of its rates, or "
                "stop earlier."
            )
        if fault is not None:
            return _not_finite(system, *fault)
    return (
        f"The step size fell to {step:.3g} at t = {t:.9g} without meeting the tolerance. "
        f"Changing fastest is {variable_name(system, fastest)}, at {state[fastest]:.6g} with rate "
        f"{slope[fastest]:.3g}. Look for a pole or a jump in its rate, or loosen rtol and atol."
    )


def explain_chatter(
    system: Ensemble | Galerkin, conditions: Conditions | None, chatter: Chatter
) -> str:
    """The message for a run that is caught on a switch."""
    (t, state), index = chatter.sides[0], chatter.index
    found = conditions.of(_species_name(system, index)) if conditions else []
    names = [f"`{each}`" for each in found]
    if conditions and hasattr(system, "kernels") and not hasattr(system, "elements"):
        ensemble = cast("Ensemble", system)
        flips = {each: conditions.flips(each, ensemble, chatter.sides) for each in found}
        shared = index >= len(ensemble.kernels.species) * ensemble.cells
        names = [
            f"`{each}` of cell {cells[0]}"
            if shared and len(cells) < ensemble.cells
            else f"`{each}`"
            for each, cells in flips.items()
            if cells
        ] or names
    switch = f"the switch {' or '.join(names)}" if names else "a switch"
    return (
        f"The run chatters on {switch} at t = {t:.6g}: {variable_name(system, index)} is at "
        f"{state[index]:.3g}, and its rate jumps between {chatter.rates[0]:.3g} and "
        f"{chatter.rates[1]:.3g}. Each side leads back to the other, so the steps stay tiny. "
        "Replace the switch by a steep but smooth function, such as x/(K + x) with a small K."
    )


def explain_stall(
    system: Ensemble | Galerkin,
    conditions: Conditions | None,
    tolerance: Array,
    t: float,
    state: Array,
    step: float,
) -> str:
    """The message for a run whose steps get nowhere."""
    with np.errstate(all="ignore"):
        slope = system.rhs(t, state)
        index = int(np.argmax(np.nan_to_num(np.abs(slope) / tolerance)))
    found = conditions.of(_species_name(system, index)) if conditions else []
    advice = (
        f"Its rate jumps at {' and '.join(f'`{each}`' for each in found)}: make that smooth."
        if found
        else "Look for a jump or a very steep term in its rate, use --integrator auto if the "
        "model is stiff, or loosen rtol and atol."
    )
    return (
        f"The run makes no progress at t = {t:.9g}: its steps are about {step:.3g} long, and "
        f"over a billion are left. Changing fastest is {variable_name(system, index)}, at "
        f"{state[index]:.6g} with rate {slope[index]:.3g}. {advice}"
    )


def _species_name(system: Ensemble | Galerkin, index: int) -> str:
    """The species that an entry of a flat state belongs to."""
    names: Any = getattr(system, "kernels", system)
    names = names.cell if hasattr(system, "elements") else names
    in_cells = system.size - len(names.shared)
    if index >= in_cells:
        return str(names.shared[index - in_cells])
    return str(names.species[index * len(names.species) // in_cells])


def _not_finite(system: Ensemble | Galerkin, t: float, state: Array) -> str:
    culprit = (
        _cell_at_fault(cast("Ensemble", system), t, state) if hasattr(system, "kernels") else None
    )
    slope = system.rhs(t, state)
    if culprit is None and (index := first_not_finite(slope)) is not None:
        culprit = f"The rate of {variable_name(system, index)} is {slope[index]}"
    if culprit is None:
        return (
            f"The tangents are not finite at t = {t:.9g}{_derivative_at_fault(system, t, state)}. "
            "Start from a state where the rates are smooth, or take a shorter run."
        )
    return (
        f"{culprit} at t = {t:.9g}. Check the parameters there, and look for a division by zero "
        "or a root or logarithm of a negative number."
    )


def _cell_at_fault(system: Ensemble, t: float, state: Array) -> str | None:
    """One cell's NaN reaches all the others through a mean, so look at the terms of the means."""
    kernels, cells = system.kernels, system.cells
    n, shared = len(kernels.species), len(kernels.shared)
    x, z = state[: n * cells].reshape(n, cells), system.coupling(t, state)
    if first_not_finite(z[shared:]) is not None:
        terms = kernels.evaluate("fields", t, x, z, system.constants)
        bad = ~np.isfinite(terms)
        if bad.any():
            # A field that merely uses a spoilt one is spoilt in every cell.
            row: int = min(
                np.flatnonzero(bad.any(axis=1)).tolist(), key=lambda each: bad[each].sum()
            )
            cell = int(np.argmax(bad[row]))
            return (
                f"The term of the mean field {kernels.fields[row]!r} in {_member(system, cell)} "
                f"is {terms[row, cell]}"
            )
    rates = kernels.evaluate("rates", t, x, z, system.constants)
    if (index := first_not_finite(rates)) is None:
        return None
    row, cell = divmod(index, cells)
    return f"The rate of {_row_name(system, row)} in {_member(system, cell)} is {rates[row, cell]}"


def _derivative_at_fault(system: Ensemble | Galerkin, t: float, state: Array) -> str:
    if not hasattr(system, "kernels"):
        index = first_not_finite(system.jacobian(t, state))
        if index is None:
            return ""
        return f": the rate of {variable_name(system, index // system.size)} has no derivative"
    ensemble = cast("Ensemble", system)
    kernels, cells = ensemble.kernels, ensemble.cells
    x = state[: len(kernels.species) * cells].reshape(-1, cells)
    z = ensemble.coupling(t, state)
    if (
        index := first_not_finite(kernels.evaluate("jacobian", t, x, z, ensemble.constants))
    ) is None:
        return ""
    entry, cell = divmod(index, cells)
    row = _row_name(ensemble, kernels.jacobian_rows[entry])
    column = _row_name(ensemble, kernels.jacobian_columns[entry])
    return (
        f": the equation of {row} in {_member(ensemble, cell)} has no finite derivative by {column}"
    )
