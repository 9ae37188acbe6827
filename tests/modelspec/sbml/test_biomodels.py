"""Curated BioModels against time courses and periods from libRoadRunner."""

import csv

import numpy as np
import pytest
from folders import SHARED

import efuq

FOLDER = SHARED / "biomodels"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason=f"The BioModels are not at {FOLDER}")


def index():
    if not FOLDER.is_dir():
        return {}
    with (FOLDER / "index.tsv").open(encoding="utf-8") as file:
        return {row["id"]: row for row in csv.DictReader(file, delimiter="\t")}


INDEX = index()
UNFORCED = [name for name, row in INDEX.items() if "time" not in row["features"].split(",")]


@pytest.mark.slow
@pytest.mark.parametrize("name", INDEX)
def test_time_course(name):
    header, *rows = (FOLDER / f"{name}.csv").read_text().splitlines()
    times, *columns = np.loadtxt(rows, delimiter=",").T
    result = efuq.simulate(FOLDER / f"{name}.xml", times[-1], points=len(times))
    assert list(result.mean) == header.split(",")[1:]
    for (species, got), expected in zip(result.mean.items(), columns, strict=True):
        assert np.abs(got - expected).max() <= 1e-4 * np.abs(expected).max(), species


@pytest.mark.slow
@pytest.mark.parametrize("name", UNFORCED)
def test_period(name):
    """The reference periods have five digits."""
    result = efuq.cycle(FOLDER / f"{name}.xml")
    assert result.period == pytest.approx(float(INDEX[name]["period"]), rel=1e-4)
