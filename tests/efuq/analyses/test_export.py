"""Exported SBML is valid, and libRoadRunner and our importer both find the same time course."""

import numpy as np
import pytest
import sympy

import efuq
from efuq.cli import main
from modelspec import Cell, InputError, load_model

libsbml = pytest.importorskip("libsbml")


def following():
    """Values that follow a varied one, a mean of a mean, and stoichiometry that is not a number."""
    cell = Cell("following")
    p = cell.parameter("p", 1.5)
    x, k = cell.species("x", 2 * p), cell.parameter("k", p / 3)
    y, start = cell.species("y", 0.5), cell.parameter("start", x + 1)
    medium = cell.shared("medium", 0.2)
    spread = cell.mean((x - cell.mean(x)) ** 2)
    loss = cell.reaction("loss", x, k * y + p * medium, k * x / start)
    cell.reaction("timed", y, cell.time * medium, cell.rule("drive", loss + spread) * y)
    return cell.build()


def functions():
    cell = Cell("functions")
    t = cell.time
    u = t - 0.45
    laws = [
        *(f(u) for f in (sympy.Abs, sympy.sign, sympy.Heaviside, sympy.asinh, sympy.sech)),
        sympy.Mod(u, 0.3) + sympy.frac(2 * u) + sympy.Max(u, 0.1) * sympy.Min(u, 0),
        sympy.atan2(u, t - 0.7) + sympy.log(t + 2, 10) + sympy.E * sympy.pi,
        sympy.Piecewise((1, (t > 0.2) & (t <= 0.6)), (-t / 3, True)),
        2 / (3 * sympy.sqrt(t + 1)) + (t + 1) ** -2.5 + 2**63 * 1e-19 * sympy.exp(-t),
        sympy.Integer(2**40) / (2**40 + t),
    ]
    for index, law in enumerate(laws):
        cell.rate(cell.species(f"x{index}", 1.0), law)
    return cell.build()


CASES = {
    "one cell": ("yeast", {"set": {"J0": 2.5}}),
    "medium": ("yeast", {"vary": {"J0": "normal(2.3,0.2)"}, "cells": 3, "sampling": "gauss"}),
    "coupled": (
        "circadian",
        {"vary": {"X": "uniform(0.1,0.5)"}, "cells": 4, "shared": ["Z"], "exchange": {"Y": 0.3}},
    ),
    "following": (following(), {"vary": {"p": "uniform(1,2)"}, "cells": 3, "sampling": "gauss"}),
    "functions": (functions(), {}),
}


def read_valid(path):
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    problems = [document.getError(index) for index in range(document.getNumErrors())]
    assert not [each.getMessage() for each in problems if each.isError() or each.isFatal()]
    assert (document.getLevel(), document.getVersion()) == (3, 2)
    return document


def by_roadrunner(path, ids):
    runner = pytest.importorskip("roadrunner").RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12
    table = np.array(runner.simulate(0, 1, 6, selections=[f"[{each}]" for each in ids]))
    return dict(zip(ids, table.T, strict=True))


def by_import(path, ids):
    return efuq.simulate(path, until=1, points=6, report=ids, backend="numpy").mean


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [by_roadrunner, by_import])
@pytest.mark.parametrize("case", CASES)
def test_same_time_course(tmp_path, case, simulate):
    model, options = CASES[case]
    made = efuq.export(model, tmp_path / "out.xml", **options)
    assert made.cells == options.get("cells", 1)
    document = read_valid(made.path)
    species = {each.getId(): each.getName() for each in document.getModel().getListOfSpecies()}
    courses = simulate(made.path, list(species))
    names = [each.name for each in load_model(model).species]
    direct = efuq.simulate(model, until=1, points=6, report=names, backend="numpy", **options)
    for name in names:
        cells = np.array([courses[each] for each in species if species[each].split("[")[0] == name])
        is_gauss = "sampling" in options and len(cells) == 3
        rule = [1, 4, 1] if model == "yeast" else [5, 8, 5]
        weights = rule if is_gauss else None
        mean = np.average(cells, axis=0, weights=weights)
        std = np.sqrt(np.average((cells - mean) ** 2, axis=0, weights=weights))
        assert mean == pytest.approx(direct.mean[name], rel=1e-6, abs=1e-7)
        assert std == pytest.approx(direct.std[name], rel=1e-6, abs=1e-7)


def test_any_name_stays_a_name(tmp_path):
    names = ["a b", "a_b", "\N{GREEK SMALL LETTER BETA}", "2x", '<x y="&">', "time", "volume", "pi"]
    cell = Cell("my <model>")
    for index, name in enumerate(names):
        species = cell.species(name, 1.0)
        cell.rate(species, -index * species)
    path = efuq.export(cell, tmp_path / "names.sbml").path
    document = read_valid(path)
    ids = {each.getName(): each.getId() for each in document.getModel().getListOfSpecies()}
    assert list(ids) == names and ids["a_b"] == "a_b"
    courses = by_import(path, list(ids.values()))
    assert [courses[each][-1] for each in ids.values()] == pytest.approx(np.exp(-np.arange(8)))


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [by_roadrunner, by_import])
def test_an_imported_factorial(tmp_path, simulate):
    pytest.importorskip("antimony")
    source = tmp_path / "counts.ant"
    source.write_text(
        "species x = 0; n = 3; x' = factorial(n) + factorial(n + 1) / factorial(n - 1)"
    )
    with pytest.warns(efuq.ResultWarning, match="only for whole numbers"):
        path = efuq.export(source, tmp_path / "counts.xml").path
    read_valid(path)
    assert simulate(path, ["x"])["x"][-1] == pytest.approx(6 + 24 / 2)


def test_refusals_leave_the_old_file(tmp_path):
    path = efuq.export("yeast", tmp_path / "old.xml").path
    before = path.read_bytes()
    cell = Cell("special")
    cell.rate(cell.species("x", 1.0), sympy.erf(cell.time))
    for model, options, message in [
        ("yeast", {"cells": 10**9}, "at most 2777 cells"),
        (cell, {}, "erf, which SBML does not have"),
        (path, {}, "own file"),
    ]:
        with pytest.raises(InputError, match=message):
            efuq.export(model, path, **options)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


def test_command(tmp_path, capsys):
    assert main(["export", "hopf", "--cells", "2", "-o", str(tmp_path / "two.xml")]) == 0
    assert "Wrote 2 cells" in capsys.readouterr().out
    document = read_valid(tmp_path / "two.xml")
    assert document.getModel().getNumSpecies() == 4
    assert main(["export", "hopf", "-o", str(tmp_path / "two.csv")]) == 2
