"""Turn patterns such as `k*` into the names of the parameters that they vary."""

from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from typing import Any

from modelspec.distributions.correlated import CorrelatedNormal
from modelspec.distributions.parsing import as_distribution
from modelspec.distributions.relative import RelativeSpread
from modelspec.errors import InputError, listed, suggest
from modelspec.model import Model, Parameter
from modelspec.symbols import names_in
from modelspec.values import evaluate, followers
from modelspec.variation import correlated_inputs

_COMPUTED = "computed from other values"


def expand_patterns(
    model: Model, given: Mapping[Any, object], fixed: Collection[str]
) -> tuple[dict[Any, object], list[str]]:
    """`given` with names in place of its patterns, and a note on each kind of match left out.

    A name that is `fixed`, or has an entry of its own, is not a pattern's to vary.
    """
    matches = {key: _matches(model, key) for key in given if _is_pattern(model, key)}
    if not matches:
        return dict(given), []
    laws = {pattern: _law(pattern, given[pattern]) for pattern in matches}
    named = {name for key in given for name in (key if isinstance(key, tuple) else (key,))}
    parameters = {each.name: each for each in model.parameters}
    expanded: dict[Any, object] = {}
    left: dict[str, str] = {}
    for key, law in given.items():
        if key not in matches:
            expanded[key] = law
        for name in matches.get(key, ()):
            if name in given:
                # It keeps the pattern's place, as the order decides which cell gets which value.
                expanded[name] = given[name]
            elif name not in named and name not in fixed:
                chosen = laws[_narrowest(name, matches, laws)]
                if reason := _obstacle(model, parameters[name], chosen):
                    left[name] = reason
                else:
                    expanded[name] = chosen
    for pattern, names in matches.items():
        if left.keys() >= set(names):
            reasons = " or ".join(dict.fromkeys(left[name] for name in names))
            raise InputError(
                f"The pattern {pattern!r} varies nothing: it matches only {listed(names)} "
                f"({reasons}). Vary a parameter by its own name, as in '{names[0]}=normal(1,0.1)'."
            )
    return expanded, _notes(model, left, {*expanded, *named})


def _is_pattern(model: Model, key: object) -> bool:
    """A name that the model declares means itself, whatever characters it has."""
    if not isinstance(key, str) or not any(each in key for each in "*?["):
        return False
    return all(each.name != key for each in (*model.quantities, *model.reactions, *model.fields))


def _matches(model: Model, pattern: str) -> list[str]:
    """In the order of their declaration."""
    own = [x.name for x in model.parameters if not x.added and x.name not in model.compartments]
    if found := [name for name in own if fnmatchcase(name, pattern)]:
        return found
    if others := [name for name in model.inputs if fnmatchcase(name, pattern)]:
        hint = (
            "Patterns leave out initial values, compartments and the parameters that efuq adds. "
            f"Vary {listed(others)} by name."
        )
    else:
        hint = suggest(pattern, own)
    raise InputError(f"Cannot vary {pattern!r}: no parameter of {model.name!r} matches it. {hint}")


def _law(pattern: str, given: object) -> object:
    if isinstance(given, CorrelatedNormal):
        raise InputError(
            f"The matches of {pattern!r} vary independently. Give a CorrelatedNormal a tuple of "
            "names, such as ('a', 'b')."
        )
    return as_distribution(pattern, given)


def _narrowest(name: str, matches: Mapping[str, list[str]], laws: Mapping[str, object]) -> str:
    """The pattern that decides on `name`. One gives way to another that matches only part of it."""
    rivals = {pattern: set(names) for pattern, names in matches.items() if name in names}
    first, *others = (x for x in rivals if not any(each < rivals[x] for each in rivals.values()))
    for other in others:
        if laws[other] != laws[first]:
            raise InputError(
                f"{name!r} matches both {first!r} and {other!r}, and neither is the narrower. "
                f"Vary {name!r} by its own name, or change one of the patterns."
            )
    return first


def _obstacle(model: Model, parameter: Parameter, law: object) -> str | None:
    """Why a pattern leaves this parameter as it is."""
    if names_in(parameter.value) and parameter.name not in correlated_inputs(model):
        return _COMPUTED
    if isinstance(law, RelativeSpread):
        value = evaluate(parameter.value, dict.fromkeys(model.joint_germs, 0.0))
        if not law.suits(float(value)):
            return "without the value above 0 that cv needs"
    return None


def _notes(model: Model, left: Mapping[str, str], varied: set[str]) -> list[str]:
    """A parameter that follows a varied one does differ between the cells, and needs no note."""
    differing = followers(model, varied | set(dict(model.varied)))
    groups: dict[str, list[str]] = {}
    for name, reason in left.items():
        if reason != _COMPUTED or name not in differing:
            groups.setdefault(reason, []).append(name)
    return [
        f"Left out of a pattern, being {reason}: {listed(names)}. If one should differ "
        "between the cells, vary it by its own name."
        for reason, names in groups.items()
    ]
