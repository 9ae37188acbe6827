"""Units and names as labels. No value is ever converted."""

import libsbml

_LEVEL_2_UNITS = {1: "length", 2: "area", 3: "volume"}
_PREFIXES = {0: "", 3: "kilo", -1: "deci", -2: "centi", -3: "milli", -6: "micro", -9: "nano"}
_TIMES = {60: "minute", 3600: "hour", 86400: "day", 604800: "week"}


def title(element: libsbml.SBase) -> str:
    """The element's name on one line, unless that repeats its identifier."""
    name = _one_line(element.getName())
    return "" if name == element.getId() else name


def unit_label(model: libsbml.Model, unit: str) -> str:
    """A unit spelled out. Level 2's built-in defaults are rarely meant, and give no label."""
    definition = model.getUnitDefinition(unit) if unit else None
    if definition is None:
        return "" if unit in ("substance", "time", *_LEVEL_2_UNITS.values()) else unit
    factors = [(_factor(each), each.getExponentAsDouble()) for each in definition.getListOfUnits()]
    above = [_raised(name, power) for name, power in factors if power > 0]
    below = [_raised(name, -power) for name, power in factors if power < 0]
    return "/".join([" ".join(above) or "1", *below])


def time_label(model: libsbml.Model) -> str:
    """The unit of time."""
    return unit_label(model, model.getTimeUnits() or "time")


def size_label(model: libsbml.Model, compartment: libsbml.Compartment) -> str:
    """The unit of a compartment's size."""
    kind = _LEVEL_2_UNITS.get(compartment.getSpatialDimensionsAsDouble(), "")
    default = getattr(model, f"get{kind.capitalize()}Units")() if kind else ""
    return unit_label(model, compartment.getUnits() or default or kind)


def amount_label(model: libsbml.Model, species: libsbml.Species) -> str:
    """The unit of a species' amount."""
    return unit_label(
        model, species.getSubstanceUnits() or model.getSubstanceUnits() or "substance"
    )


def concentration_label(model: libsbml.Model, species: libsbml.Species) -> str:
    """The unit of a species' concentration."""
    amount = amount_label(model, species)
    size = size_label(model, model.getCompartment(species.getCompartment()))
    size = size or "litre" * (model.getLevel() == 2)
    return f"{amount}/{size}" if amount and size else ""


def _factor(unit: libsbml.Unit) -> str:
    kind = str(libsbml.UnitKind_toString(unit.getKind()))
    multiplier, scale = unit.getMultiplier(), unit.getScale()
    if kind == "second" and scale == 0 and multiplier in _TIMES:
        return _TIMES[multiplier]
    name = _PREFIXES[scale] + kind if scale in _PREFIXES else f"(1e{scale} {kind})"
    return name if multiplier == 1 else f"({multiplier:g} {name})"


def _raised(name: str, power: float) -> str:
    return name if power == 1 else f"{name}^{power:g}"


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())
