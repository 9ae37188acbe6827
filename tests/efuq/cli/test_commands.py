import math
from pathlib import Path

import pytest

import efuq


def test_simulate_prints_and_saves_the_closed_form(run):
    answer = run(
        "simulate decay.py --until 1 --points 3 --set k=3 --backend numpy --keep-cells "
        "-o run.nc -o run.csv"
    )
    assert answer.status == 0 and "0.04978707" in answer.out
    assert efuq.load("run.nc").cells["x"][-1, 0] == pytest.approx(math.exp(-3))
    assert len(Path("run.csv").read_text().splitlines()) == 4
    assert run("plot run.nc")[:2] == (0, "Wrote run.png\n")
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_json_stands_alone_when_the_model_prints(run):
    noise = "import os; print('from Python'); os.write(1, b'from C')"
    Path("noisy.py").write_text(Path("decay.py").read_text() + noise)
    answer = run(
        "simulate noisy.py --until 0.1 --vary k=normal(10,0.1) --method galerkin --backend numpy "
        "--json"
    )
    assert answer.json["mean"]["x"][-1] == pytest.approx(0.367898, abs=1e-6)
    assert answer.json["sobol"]["first"]["x"]["k"][-1] == pytest.approx(1)
    assert "from Python" in answer.err and "from C" in answer.err


def test_a_warning_is_printed_once(run, recwarn):
    answer = run("simulate decay.py --until 1 --vary k=normal(1,1) --cells 20 --backend numpy")
    assert answer.err.count("negative 'k'") == 1
    assert not [each for each in recwarn if each.category is efuq.ResultWarning]


def test_cycle_of_the_hopf_cell(run):
    keys = run("cycle hopf --json").json
    assert keys["period"] == pytest.approx(2 * math.pi, abs=1e-7)
    assert keys["multipliers"][1] == pytest.approx([0.284610, 0], abs=1e-6)
    assert (keys["stable"], keys["rogue_cells"], keys["warnings"]) == (True, [], [])
    text = run("cycle hopf").out
    assert "Period 6.283185" in text and "0.284610" in text


def test_no_cycle_is_status_1(run):
    answer = run("cycle hopf --set mu=-1e-1")
    assert answer.status == 1 and "steady state" in answer.err


def test_validate_leads_with_its_verdict_and_stays_short(run):
    lines = run("validate --cells 100").out.splitlines()
    assert lines[0].startswith("Validation passed.") and len(lines) < 35
    assert not any("lined up" in line for line in lines)


@pytest.mark.slow
def test_validate_sets_the_published_values_beside_its_own(run):
    answer = run("validate --multipliers")
    assert answer.status == 0 and "Validation passed." in answer.out
    (row,) = (line for line in answer.out.splitlines() if "0.496275" in line)
    assert list(map(float, row.split()[-4:])) == pytest.approx([0.49627] * 4, abs=2e-5)
    assert "ensemble equation-free galerkin full coarse" in " ".join(answer.out.split())
    assert max(map(len, answer.out.splitlines())) <= 80


@pytest.mark.slow
def test_a_failed_validation_says_why(run):
    answer = run("validate yeast --vary J0=normal(2.1,0.3) --cells 50 -o failed.nc")
    reasons, tables = answer.out.split("yeast: validation")
    assert answer.status == 1 and reasons.startswith("Validation FAILED.") and "FAILED" in tables
    assert "--order" in reasons
    assert not efuq.load("failed.nc").passed


@pytest.mark.slow
def test_generate_check_notices_a_changed_rate_law(run):
    assert run("generate decay.py -o code").status == 0
    assert run("generate decay.py -o code --check --json").json["stale"] == []
    Path("decay.py").write_text(Path("decay.py").read_text().replace("-k * x", "-k * x**2"))
    answer = run("generate decay.py -o code --check")
    assert answer.status == 1 and ".pyx" in answer.out and "stale" in answer.err


@pytest.mark.parametrize("output", ["cells.csv", "./cells.csv", "link.csv"])
@pytest.mark.parametrize(
    "line",
    ["simulate --until 1", "steady", "sweep --grid x=1:2:2", "continue --parameter x --to 2"],
)
def test_an_output_never_replaces_the_measured_cells(run, tmp_path, line, output):
    (tmp_path / "cells.csv").write_text("k\n1\n2\n")
    (tmp_path / "link.csv").symlink_to("cells.csv")
    answer = run(f"{line} decay.py --cell-table cells.csv -o {output}")
    assert answer.status == 2 and "is the cell table" in answer.err
    assert (tmp_path / "cells.csv").read_text() == "k\n1\n2\n"


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--set k=nan", "Give a finite number"),
        ("--vary k=normal(mean=1,sd=0.1)", "Write normal(mean, sd)"),
    ],
)
def test_a_mistaken_value_gets_its_own_message(run, option, message):
    answer = run(f"simulate decay.py --until 1 {option}")
    assert answer.status == 2 and message in answer.err


def test_a_missing_import_is_not_blamed_on_the_rate_laws(run, tmp_path):
    (tmp_path / "needy.py").write_text("import constants_of_the_lab\n")
    answer = run("show needy.py")
    assert answer.status == 2 and "PYTHONPATH" in answer.err and "sympy" not in answer.err
