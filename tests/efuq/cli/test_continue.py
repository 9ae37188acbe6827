import shlex
from contextlib import contextmanager
from pathlib import Path

import pytest

import efuq
from efuq.cli import progress

LINE = "continue hopf --set mu=-0.1 --parameter mu --to 0.1"


@pytest.fixture
def stop_once(monkeypatch):
    """Make the next run raise an error, a few steps along its first branch."""

    def arm(error):
        pending = [error]

        def report(doing, fraction):
            if pending and doing.startswith("Following") and fraction > 0.2:
                raise pending.pop()

        monkeypatch.setattr(progress, "progress_bar", contextmanager(lambda: (yield report)))

    return arm


def resume_words(answer):
    return shlex.split(answer.err.splitlines()[-1])[1:]


def test_the_table_and_json_hold_the_hopf_point(run):
    answer = run(f"{LINE} --json")
    (hopf,) = answer.json["bifurcations"]
    assert (answer.status, answer.json["complete"], hopf["kind"]) == (0, True, "hopf")
    assert (hopf["parameter"], hopf["period"]) == pytest.approx((0, 6.2831853), abs=1e-6)
    assert answer.json["branches"][1]["high"]["x"][-1] == pytest.approx(0.1**0.5, rel=1e-3)
    assert "heading" not in answer.json["branches"][0] and "location" not in hopf
    text = run(f"{LINE} --no-cycles").out
    assert "hopf, supercritical" in text and "cycles" not in text
    assert [each.name for each in Path().iterdir()] == ["decay.py"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt(), 130), (efuq.ComputationError("Lost."), 1)]
)
@pytest.mark.parametrize("output", ["", "-o run.nc"])
def test_a_stopped_run_says_how_to_resume(run, stop_once, error, status, output):
    stop_once(error)
    answer = run(f"{LINE} --no-cycles --report x,y {output}")
    (kept,) = Path().glob("*.nc")
    assert answer.status == status and f"so far is in {kept}" in answer.err
    assert (kept.name == "run.nc") == bool(output) and not efuq.load(kept).complete
    assert run(*resume_words(answer)).status == 0
    done = efuq.load(kept)
    assert done.complete and [each.kind for each in done.branches] == ["steady"]
    assert [each.kind for each in done.bifurcations] == ["hopf"]


def test_a_partial_diagram_replaces_no_earlier_result(run, stop_once):
    Path("run.nc").write_bytes(b"earlier")
    stop_once(KeyboardInterrupt())
    answer = run(f"{LINE} --no-cycles -o run.nc")
    assert Path("run.nc").read_bytes() == b"earlier" and "run.nc was not replaced" in answer.err
    assert run(*resume_words(answer)).status == 0 and efuq.load("run.nc").complete


@pytest.mark.slow
def test_a_failed_branch_exits_1_and_is_kept(run):
    Path("root.py").write_text(
        "from modelspec import Cell\ncell = Cell('root')\n"
        "x, k = cell.species('x', 1.0), cell.parameter('k', 1.0)\ncell.rate(x, k**0.5 - x)\n"
    )
    Path("run.nc").write_bytes(b"earlier")
    answer = run("continue root.py --parameter k --to -1 --no-cycles -o run.nc --json")
    assert (answer.status, answer.json["complete"]) == (1, False)
    assert Path("run.nc").read_bytes() == b"earlier"
    (kept,) = Path().glob("diagram-*.nc")
    assert efuq.load(kept).branches[0].parameter[-1] < 0.01
