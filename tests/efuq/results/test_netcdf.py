import json
from dataclasses import dataclass, field, fields, is_dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from sample_results import AWKWARD_NAMES, SAMPLES, cycle, simulation, validation

import efuq
from efuq.core.types import Array
from efuq.results.axes import axes
from efuq.results.base import Result
from efuq.results.registry import KINDS

VERSION_1 = Path(__file__).with_name("version_1")


def assert_same(found, expected):
    assert type(found) is type(expected)
    if is_dataclass(expected):
        for each in fields(expected):
            assert_same(getattr(found, each.name), getattr(expected, each.name))
    elif isinstance(expected, dict):
        assert list(found) == list(expected)
        assert_same(tuple(found.values()), tuple(expected.values()))
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(found, expected, strict=True)


def round_trip(result, folder):
    result.save(folder / "result.nc")
    return efuq.load(folder / "result.nc")


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_field_comes_back_whatever_the_names(kind, tmp_path):
    result = SAMPLES[kind](AWKWARD_NAMES)
    assert_same(round_trip(result, tmp_path), result)


def test_empty_fields_and_a_huge_seed_come_back(tmp_path):
    result = simulation()
    result = replace(
        result,
        provenance=replace(result.provenance, options={"seed": 2**80}),
        warnings=(),
        time_unit="",
        units={},
        weights=None,
        sobol_first={"x": {}, "y": {}},
    )
    assert_same(round_trip(result, tmp_path), result)


def test_xarray_finds_values_by_label(tmp_path):
    simulation().save(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as data:
        assert data["mean"].sel(name="y", time=1.0) == np.exp(-1) + 1
        assert data["coefficients"].dims == ("species", "time", "term")
        assert data["sobol_first"].dims == ("name", "varied", "time")
        found = [data.attrs[name] for name in ("format_version", "kind", "model", "seed")]
        assert found == [1, "simulation", "decay", 7]
        assert json.loads(data.attrs["options"])["cells"] == 3


def test_xarray_opens_a_validation_as_a_tree(tmp_path):
    validation().save(tmp_path / "check.nc")
    with xr.open_datatree(tmp_path / "check.nc") as tree:
        multipliers = tree["methods/equation-free/multipliers"]
        assert multipliers.sel(part="im").values.tolist() == [0, 0.25, -0.25]


@pytest.mark.parametrize("kind", KINDS)
def test_version_1_files_still_open(kind):
    result = efuq.load(VERSION_1 / f"{kind}.nc")
    assert type(result) is KINDS[kind]
    assert (result.provenance.model, result.provenance.options["seed"]) == ("decay", 7)
    assert (result.warnings, result.units) == (("Mind the gap.",), {"x": "µM"})


def test_the_version_1_sweep_holds_its_values():
    data = efuq.load(VERSION_1 / "sweep.nc").to_xarray().sel({"a": 1, "b.sd": 0.3})
    assert (data["amplitude"], data["outcome"], data["note"]) == (2, "rogue cells", "=a warning")


def test_version_1_files_hold_their_values():
    kinds = ("simulation", "cycle", "validation", "steady", "diagram")
    run, orbit, check, rest, chart = (efuq.load(VERSION_1 / f"{kind}.nc") for kind in kinds)
    assert chart.branches[1].high["y"].tolist() == [1.25, 1.5, 2]
    assert [(each.kind, each.parameter) for each in chart.bifurcations] == [
        ("hopf", 2),
        ("fold-of-cycles", 1.5),
    ]
    assert run.mean["y"][2] == pytest.approx(1.3678794411714423, abs=1e-15)
    assert run.cells["x"][-1].tolist() == [2, 4, 6]
    assert run.work.rhs_calls == 60
    assert (rest.mean, rest.residual) == ({"x": 0.5, "y": 1.5}, 0.25)
    assert [(band.low, band.high, band.count) for band in rest.bands] == [(-4, -3, 3)]
    assert (orbit.period, orbit.stable, orbit.rogue_cells) == (2.0, True, (2,))
    assert orbit.multipliers.tolist() == [1, 0.5 + 0.25j, 0.5 - 0.25j]
    assert orbit.coefficients["medium"].tolist() == [3.0]
    assert [(each.name, each.passed) for each in check.checks] == [
        ("period", True),
        ("=gap", False),
    ]
    assert check.methods["equation-free"].coefficients["x"].tolist() == [1.0, 0.125]
    assert check.published["ensemble"].tolist() == [1]


@dataclass(frozen=True)
class Point:
    kind: str
    period: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch(efuq.Cycle):
    points: tuple[Point, ...] = ()
    slack: float | None = None
    level: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    grid: Array | None = None
    origin: Result | None = None


def test_a_new_kind_needs_only_its_registration(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "branch", Branch)
    result = Branch(
        **vars(cycle()),
        points=(Point("fold", None), Point("hopf", 1.5)),
        slack=0.5,
        level={"other": 2.0},
        grid=np.eye(2),
        origin=simulation(),
    )
    assert_same(round_trip(result, tmp_path), result)


def test_fields_added_later_take_their_defaults(monkeypatch):
    monkeypatch.setitem(KINDS, "cycle", Branch)
    result = efuq.load(VERSION_1 / "cycle.nc")
    assert (result.period, result.points, result.residual, result.level) == (2.0, (), None, {})


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [("format_version", 2, "Upgrade.*format 2"), ("kind", "novel", "Upgrade.*'novel'")],
)
def test_a_newer_file_asks_for_an_upgrade(attribute, value, message, tmp_path):
    cycle().save(tmp_path / "new.nc")
    with h5py.File(tmp_path / "new.nc", "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(efuq.InputError, match=message):
        efuq.load(tmp_path / "new.nc")


def test_foreign_and_damaged_files_are_named_as_such(tmp_path):
    xr.Dataset({"a": ("b", [1])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    (tmp_path / "text.nc").write_text("time,x")
    whole = (VERSION_1 / "simulation.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    number = np.array([1.9, 2.0, 2.1]).tobytes()
    (tmp_path / "changed.nc").write_bytes(whole.replace(number, np.ones(3).tobytes()))
    (tmp_path / "partial.nc").write_bytes(whole)
    with h5py.File(tmp_path / "partial.nc", "r+") as file:
        del file.attrs["method"]
    for name, message in {
        "foreign": "not an efuq result",
        "text": "not an efuq result",
        "cut": "damaged",
        "changed": "damaged",
        "partial": "method is missing",
        "absent": "No such file",
    }.items():
        with pytest.raises(efuq.InputError, match=message):
            efuq.load(tmp_path / f"{name}.nc")
