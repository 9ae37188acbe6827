"""Every line of public_surface.txt is a promise. Add to it on purpose, and take nothing away."""

import inspect
import json
import re
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

from sample_results import SAMPLES

import efuq
import modelspec
from efuq.cli import main
from efuq.cli.parser import COMMANDS, Parser
from efuq.core.options import OPTIONS
from efuq.results.text import json_ready, summary

ROOT = Path(__file__).parents[1]
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (efuq, modelspec)
    for name in package.__all__
}
OPAQUE = (modelspec.Model, modelspec.Distribution)
METHODS = {
    modelspec.Cell: [name for name in vars(modelspec.Cell) if name[0] != "_" and name != "time"],
    modelspec.Distribution: ["with_moments"],
    efuq.Simulation: ["save"],
    efuq.Sweep: ["to_xarray"],
}
# Keys under which the samples' own names stand, or those of another result.
BY_NAME = {
    "average", "synchrony", "highest_std",
    "mean", "std", "low", "high", "first", "total", "cells", "cell_values", "coefficients", "grid",
    "points", "values", "quantiles", "options", "methods", "failures", "published",
    "trajectory_errors", "method_seconds",
    "response", "period_sensitivity", "relative_sensitivity", "initial_sensitivity",
}  # fmt: skip


def arguments(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def records(hint):
    """The dataclasses that can be reached from a type."""
    if is_dataclass(hint):
        yield hint
    for each in get_type_hints(hint).values() if is_dataclass(hint) else get_args(hint):
        if hint not in (each, *get_args(each)):  # A steady state holds the others.
            yield from records(each)


def python_lines():
    results = {}
    for name, thing in PUBLIC.items():
        if name.startswith("efuq.") and is_dataclass(thing):
            results |= dict.fromkeys(records(thing))
            yield name
        elif thing in OPAQUE or (inspect.isclass(thing) and issubclass(thing, Exception)):
            yield name
        else:
            yield name + arguments(thing)
        for method in METHODS.get(thing, ()):
            yield f"{name}.{method}{arguments(getattr(thing, method))}"
    yield f"options: {' '.join(sorted(OPTIONS))}"
    for each in results:
        yield f"fields of {each.__name__}: {' '.join(sorted(one.name for one in fields(each)))}"


def flags(command):
    parser = Parser(add_help=False)
    import_module(f"efuq.cli.commands.{command}").configure(parser)
    for flag, action in sorted(parser._option_string_actions.items()):
        yield f"{flag}={'|'.join(action.choices)}" if action.choices else flag


def keys(value, prefix=""):
    for each in value if isinstance(value, list) else [value]:
        for key, inner in each.items() if isinstance(each, dict) else ():
            yield prefix + key
            if key not in BY_NAME:
                yield from keys(inner, f"{prefix}{key}.")


def json_lines(capfd):
    answers = {kind: json_ready(summary(make())) for kind, make in SAMPLES.items()}
    SAMPLES["steady"]().save("rest.nc")
    for line in ("show", "plot rest.nc", "generate hopf --check", "export hopf -o hopf.xml"):
        main([*line.split(), "--json"])
        answers[line.split()[0]] = json.loads(capfd.readouterr().out)
    assert main(["steady", "hopf", "--all", "--json"]) == 0
    answers["steady --all"] = json.loads(capfd.readouterr().out)
    for method in ("ensemble", "equation-free"):
        for line in ("simulate --until 1 --quantiles 0.5", "steady", "cycle"):
            options = f"hopf --vary mu=uniform(0.099,0.101) --cells 8 --method {method} --json"
            assert main(f"{line} {options}".split()) == 0
            answers[f"{line.split()[0]} --method {method}"] = json.loads(capfd.readouterr().out)
    return [f"JSON of {name}: {' '.join(sorted({*keys(each)}))}" for name, each in answers.items()]


def test_the_surface_is_the_promised_one(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = [f"efuq {command} {' '.join(flags(command))}" for command in COMMANDS]
    found = "".join(f"{line}\n" for line in (*python_lines(), *commands, *json_lines(capfd)))
    (tmp_path / "found.txt").write_text(found)
    promised = (ROOT / "tests" / "public_surface.txt").read_text()
    assert found.splitlines() == promised.splitlines(), f"Compare with {tmp_path / 'found.txt'}"


def reference_pages():
    pages = (ROOT / "docs" / "reference").glob("*.md")
    return {page.stem: page.read_text("utf-8") for page in pages}


def test_the_api_reference_shows_every_public_name():
    shown = re.findall(r"^::: (\S+)$", "\n".join(reference_pages().values()), re.M)
    documented = [thing for name, thing in PUBLIC.items() if name in shown]
    assert not [name for name, thing in PUBLIC.items() if thing not in documented]


def test_the_manual_names_every_public_name_flag_and_key():
    manual = reference_pages()
    assert not [name for name in PUBLIC if f"`{name.split('.')[1]}`" not in manual["python"]]
    given = {flag.split("=")[0] for command in COMMANDS for flag in flags(command)}
    assert not given - {*re.findall(r"-[-\w]+", manual["commands"] + manual["options"])}
    lines = (ROOT / "tests" / "public_surface.txt").read_text().splitlines()
    listed = " ".join(line.split(": ")[1] for line in lines if line.startswith("JSON"))
    section = manual["results"].split("## JSON")[1].split("##")[0]
    assert not {*re.findall(r"\w+", listed)} - {*re.findall(r"\w+", section)}
