import csv
import errno
import json
import os
import stat

import pytest
from sample_results import AWKWARD_NAMES, cycle, simulation, validation

import efuq
from efuq.results.text import json_ready, summary
from efuq.results.writing import atomic


def rows_of(result, folder):
    result.save(folder / "table.csv")
    with (folder / "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def as_json(result):
    return json.loads(json.dumps(json_ready(summary(result)), allow_nan=False))


def test_csv_keeps_names_and_every_digit(tmp_path):
    result = simulation(AWKWARD_NAMES)
    header, *rows = rows_of(result, tmp_path)
    for name in AWKWARD_NAMES:
        column = header.index(f"mean({name})")
        assert [float(row[column]) for row in rows] == result.mean[name].tolist()


def test_csv_text_is_no_formula(tmp_path):
    assert rows_of(validation(), tmp_path)[2] == ["'=gap", "inf", "0.5", "False", "Too [far]"]


def test_json_spells_complex_and_non_finite_numbers():
    assert as_json(cycle())["multipliers"] == [[1, 0], [0.5, 0.25], [0.5, -0.25]]
    assert as_json(simulation())["sobol"]["total"]["x"]["k"] == ["nan", 1, 1, "inf", "-inf"]
    assert "sobol" not in as_json(simulation(method="ensemble"))
    keys = as_json(validation())
    assert keys["checks"][1]["value"] == "inf"
    assert keys["methods"]["equation-free"]["coefficients"]["medium"] == [3.0]
    assert keys["seconds"] == {"build": 0.25, "solve": 1.5}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "kept.csv"
    path.write_text("old")
    with pytest.raises(efuq.InputError, match="No space left"), atomic(path) as draft:
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "full")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["a.nc", "a.csv", "a.svg"])
def test_new_files_have_ordinary_permissions(name, tmp_path):
    (tmp_path / "plain").touch()
    cycle().save(tmp_path / name)
    assert (tmp_path / name).stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_overwriting_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "real.csv", tmp_path / "link.csv"
    target.touch(0o600)
    link.symlink_to(target)
    cycle().save(link)
    assert link.is_symlink() and target.read_text().startswith('"time"')
    assert stat.S_IMODE(os.stat(target).st_mode) == 0o600


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.txt", "End its name in"), ("no/a.nc", "no folder"), ("folder.nc", "not a plain file")],
)
def test_an_unusable_path_is_refused(name, message, tmp_path):
    (tmp_path / "folder.nc").mkdir()
    with pytest.raises(efuq.InputError, match=message):
        cycle().save(tmp_path / name)
