"""Populations of BioModels cells, against libRoadRunner's time courses of the files."""

import numpy as np
import pytest
from folders import SHARED

import efuq

pytest.importorskip("libsbml")
FOLDER = SHARED / "biomodels"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the BioModels files are absent")


def entry(number):
    """The file, its time course, and the options that give the same output times."""
    path = FOLDER / f"BIOMD{number:010}.xml"
    course = np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True)
    return path, course, {"until": course["time"][-1], "points": len(course)}


def assert_cells(result, name, *cells):
    tolerance = 1e-5 * np.abs(cells).max()
    assert result.mean[name] == pytest.approx(np.mean(cells, axis=0), abs=tolerance, rel=0)
    assert result.std[name] == pytest.approx(np.std(cells, axis=0), abs=tolerance, rel=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "shared"), [(206, ["s6o"]), (61, ["GlcX", "EtOHX", "GlycX", "ACAX", "CNX"])]
)
def test_identical_cells_in_one_medium_follow_one_cell(number, shared):
    path, course, times = entry(number)
    result = efuq.simulate(path, shared=shared, cells=7, **times)
    for name in course.dtype.names[1:]:
        assert_cells(result, name, course[name])


def test_two_measured_yeast_cells(tmp_path):
    _, course, times = entry(691)
    table = tmp_path / "cells.csv"
    table.write_text("S1,S2,S3,S4,N2,A3\n5.8,0.9,0.2,0.2,0.1,3.2\n2.9,0.45,0.1,0.1,0.05,0.2\n")
    values = {"J0": 3, "k": 1.5, "kappa": 13, "S4ex": 0.1}
    result = efuq.simulate("yeast", cell_table=table, set=values, **times)
    assert_cells(result, "S4ex", course["S4_ex"])
    for name in ("S1", "S2", "S3", "S4", "N2", "A3"):
        assert_cells(result, name, course[f"{name}__Cell_1_"], course[f"{name}__Cell_2_"])


@pytest.mark.slow
def test_circadian_has_the_equations_of_locke_2008(tmp_path):
    _, course, times = entry(185)
    table = tmp_path / "cells.csv"
    table.write_text("X,Y,Z,V\n4.25,3.25,2.25,2.5\n0,0,0,0\n")
    values = {
        "v1": 6.8355, "K1": 2.7266, "n": 5.6645, "v2": 8.4297, "K2": 0.291, "k3": 0.1177,
        "v4": 1.0841, "K4": 8.1343, "k5": 0.3352, "v6": 4.6645, "K6": 9.9849, "k7": 0.2282,
        "v8": 3.5216, "K8": 7.4519, "vc": 6.7924, "Kc": 4.8283, "K": 1, "tau": 1,
    }  # fmt: skip
    result = efuq.simulate("circadian", cell_table=table, set=values, **times)
    for name in "XYZV":
        assert_cells(result, name, course[f"{name}1"], course[f"{name}2"])


@pytest.mark.slow
def test_imported_model_with_two_varied_parameters_validates():
    vary = {"vi": "uniform(0.02498,0.02502)", "vd": "uniform(0.2498,0.2502)"}
    result = efuq.validate(entry(3)[0], exchange={"C": 0.1}, vary=vary, cells=64, order=2)
    assert result.passed and len(result.methods) == 3


@pytest.mark.parametrize("number", [12, 61, 78, 691])
def test_export_of_an_import_keeps_the_time_course(tmp_path, number):
    roadrunner = pytest.importorskip("roadrunner")
    path, course, times = entry(number)
    runner = roadrunner.RoadRunner(str(efuq.export(path, tmp_path / "again.xml").path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12
    names = list(course.dtype.names[1:])
    columns = np.array(runner.simulate(0, times["until"], times["points"], selections=names)).T
    for name, column in zip(names, columns, strict=True):
        assert np.abs(column - course[name]).max() <= 1e-4 * np.abs(course[name]).max()


@pytest.mark.slow
def test_synchrony_through_the_medium_is_unstable_in_wolf_2000():
    """The multiplier against the growth of a small difference between two simulated cells."""
    path = entry(206)[0]
    cycle = efuq.cycle(path, shared=["s6o"], cells=2)
    apart = {"vary": {"s1": "uniform(0.9999,1.0001)"}, "until": 60 * cycle.period, "points": 4}
    spread = efuq.simulate(path, shared=["s6o"], cells=2, **apart).std["at"]
    assert not cycle.stable
    growth = (spread[3] / spread[2]) ** (1 / 20)
    assert growth == pytest.approx(abs(cycle.multipliers[0]), rel=1e-3)
