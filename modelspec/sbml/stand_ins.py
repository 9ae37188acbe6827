"""Function definitions whose body only stands in for what their annotation says.

libSBML's converters and COPASI write `rateOf` and random draws in this way for SBML that has
neither. The body is NaN, or the distribution's mean.
"""

import math

import libsbml

from modelspec.errors import ModelError

_NAMESPACES = ("http://sbml.org/annotations/symbols", "http://sbml.org/annotations/distribution")


def means_rate_of(definition: libsbml.FunctionDefinition, role: str) -> bool:
    """Whether the function is `rateOf`. Raises `ModelError` for any other stand-in."""
    name, meaning, body = definition.getId(), _meaning(definition), definition.getBody()
    if meaning is None:
        if body is not None and body.isNumber() and math.isnan(body.getValue()):
            raise ModelError(
                f"{role} calls {name!r}, whose definition is only NaN, a stand-in for something "
                "that the file does not say. Write its formula."
            )
        return False
    kind, page = meaning
    if page == "Derivative":
        return True
    if kind == "distribution" or "distribution" in page.lower():
        raise ModelError(
            f"{role} calls {name!r}, which its annotation marks as a random draw ({page}), and "
            "random draws are not supported. To draw a value for each cell, give it a number and "
            "use --vary."
        )
    raise ModelError(
        f"{role} calls {name!r}, which its annotation marks as a stand-in for {page!r}, and that "
        "is not supported. Write its formula, and remove the annotation."
    )


def _meaning(definition: libsbml.FunctionDefinition) -> tuple[str, str] | None:
    """The annotation's element, and the last part of the address that defines the function."""
    annotation = definition.getAnnotation()
    for index in range(0 if annotation is None else annotation.getNumChildren()):
        element = annotation.getChild(index)
        if element.getURI() in _NAMESPACES:
            return element.getName(), element.getAttrValue("definition").rpartition("/")[2]
    return None
