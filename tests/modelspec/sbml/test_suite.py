"""The SBML Test Suite. EFUQ_COMPILE_SUITE=1 compiles every case instead of a sample."""

import csv
import os
import random

import numpy as np
import pytest
from folders import SHARED

import efuq
from modelspec import ModelError, load_model

SUITE = SHARED / "sbml-suite"
pytestmark = pytest.mark.skipif(not SUITE.is_dir(), reason=f"The SBML Test Suite is not at {SUITE}")

CASES = sorted(each.name for each in SUITE.glob("cases/*"))
SAMPLE = sorted(random.Random(0).sample(CASES, min(8, len(CASES))))
REFUSALS = {
    "varying-compartment": "changing compartments",
    "events": "events",
    "algebraic": "algebraic rules",
    "fast": "fast reactions",
    "delay": "delays",
    "comp": "package 'comp'",
}


def names(text):
    return [each.strip() for each in text.split(",") if each.strip()]


def check(case, backend):
    folder = SUITE / "cases" / case
    lines = (folder / f"{case}-settings.txt").read_text().splitlines()
    settings = dict(line.split(":") for line in lines if line.strip())
    model = load_model(next(folder.glob("*.xml")))
    columns = {name: name for name in names(settings["variables"])}
    for view in ("amount", "concentration"):
        listed = (name for name in names(settings[view]) if f"{view}({name})" in model.units)
        columns |= {name: f"{view}({name})" for name in listed if name in columns}
    start, duration, steps = (float(settings[key]) for key in ("start", "duration", "steps"))
    skipped = round(start / duration * steps)
    result = efuq.simulate(
        model,
        start + duration,
        points=skipped + int(steps) + 1,
        report=list(columns.values()),
        backend=backend,
    )
    with (folder / f"{case}-results.csv").open() as file:
        header, *rows = (row for row in csv.reader(file) if row)
    times, *values = np.array(rows, dtype=float).T
    expected = dict(zip(map(str.strip, header[1:]), values, strict=True))
    np.testing.assert_allclose(result.time[skipped:], times, atol=1e-9)
    tolerances = {"rtol": float(settings["relative"]), "atol": float(settings["absolute"])}
    for name, key in columns.items():
        got = result.mean[key][skipped:]
        np.testing.assert_allclose(got, expected[name], err_msg=name, **tolerances)


def test_every_case_is_there():
    assert len(CASES) == 453


@pytest.mark.parametrize("case", CASES)
def test_numpy(case):
    check(case, "numpy")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_default_back_end(case):
    check(case, "auto")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES if os.environ.get("EFUQ_COMPILE_SUITE") else SAMPLE)
def test_cython(case):
    check(case, "cython")


def test_unsupported_cases_are_refused_by_name():
    with (SUITE / "unsupported" / "features.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) == 12
    for row in rows:
        with pytest.raises(ModelError, match=REFUSALS[row["feature"]]):
            load_model(SUITE / "unsupported" / row["case"] / row["file"])
