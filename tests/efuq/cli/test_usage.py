from dataclasses import replace
from pathlib import Path

import pytest
from sample_results import AWKWARD_NAMES, SAMPLES, simulation

import efuq
from efuq.cli.options import SHARED
from efuq.cli.parser import COMMANDS, parse
from efuq.core import options


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a command"),
        ("simulte yeast", "Did you mean 'simulate'?"),
        ("--json show", "Put the command first"),
        ("simulate yeast --untl 1", "Did you mean '--until'?"),
        ("simulate yeast --until 1 --cel 5", "Did you mean '--cells'?"),
        ("simulate yeast", "required: --until"),
        ("simulate yeast --until soon", "'soon' is not a number"),
        ("simulate yeast --until -1e-3", "until is -0.001"),
        ("cycle yeast --method galerkn", "Did you mean 'galerkin'?"),
        ("cycle yeast --cells 2.5", "not a whole number"),
        ("cycle yeast --cells 0", "at least 1"),
        ("cycle yeast --set J0", "Write it like k=2.5"),
        ("cycle yeast --set J0=1 --set J0=2", "given twice"),
        ("cycle yeast --set kapa=1", "Did you mean 'kappa'?"),
        ("cycle yeast --vary J0=norml(1,2)", "Did you mean 'normal'?"),
        ("cycle yest", "Did you mean 'yeast'?"),
        ("show --latex", "Name it"),
        ("plot decay.py", "not an efuq result"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(run, line, message):
    answer = run(line)
    assert answer.status == 2
    assert message in answer.err and answer.err.count("\n") == 1


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("cell.rule('r', kk)", "line 6: 'kk' is not declared. Did you mean 'k'?"),
        ("cell.parameter('x', 1)", "declared twice"),
        ("y = cell.species('y', 1); cell.pool(x + y)", "conserved"),
        ("raise SystemExit(0)", "exit()"),
    ],
)
def test_a_mistaken_model_file_gets_status_2(run, ending, message):
    Path("bad.py").write_text(Path("decay.py").read_text() + ending)
    answer = run("simulate bad.py --until 1")
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(run, command):
    answer = run(f"{command} --help")
    assert answer.status == 0 and answer.out.startswith(f"usage: efuq {command}")


def test_version(run):
    assert run("--version")[:2] == (0, f"efuq {efuq.__version__}\n")


@pytest.mark.parametrize("name", SHARED)
def test_an_option_reaches_the_flags_the_docstrings_and_the_workers(name):
    assert getattr(parse(["cycle", "m"]), name) is None
    for function in (efuq.simulate, efuq.steady, efuq.cycle, efuq.validate, efuq.sweep):
        assert f"    {name} (" in function.__doc__
    assert (name in options.Settings().beside_model()) != options.OPTIONS[name].changes_model


def test_values_are_read_as_written():
    words = ["cycle", "m", "--report", "x, f(a,b)", "--report", "y", "--set", "a=b=-1e-3"]
    arguments = parse([*words, "--cells", "1e3"])
    assert arguments.report == ["x", "f(a,b)", "y"]
    assert (arguments.set, arguments.cells) == ({"a=b": -0.001}, 1000)


def raising(error):
    def analysis(**_):
        raise error

    return analysis


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (efuq.ComputationError("It blew up."), 1, "It blew up."),
        (efuq.BuildError("No compiler."), 1, "No compiler."),
        (MemoryError(), 1, "Out of memory"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_failures_have_their_status_and_one_json_object(run, monkeypatch, error, status, message):
    monkeypatch.setitem(vars(efuq), "cycle", raising(error))
    answer = run("cycle yeast --json")
    assert answer.status == status
    assert message in answer.err and message in answer.json["error"]
    assert set(answer.json) == {"error", "warnings", "seconds"}
    assert set(answer.json["seconds"]) == {"build", "solve"}


def test_output_paths_are_checked_before_the_work(run, monkeypatch):
    monkeypatch.setitem(vars(efuq), "cycle", raising(AssertionError("The work began.")))
    answer = run("cycle yeast -o fine.nc -o missing/cycle.csv")
    assert answer.status == 2 and "no folder" in answer.err


def test_a_file_that_fails_late_loses_nothing_else(run, monkeypatch):
    def simulate(**_):
        Path("gone").rmdir()
        return simulation()

    Path("gone").mkdir()
    monkeypatch.setitem(vars(efuq), "simulate", simulate)
    answer = run("simulate m --until 1 -o gone/a.csv -o b.csv --json")
    assert answer.status == 2 and Path("b.csv").exists()
    assert answer.json["mean"]["x"][0] == 1


@pytest.mark.parametrize(
    ("line", "kind"),
    [("simulate m --until 1", "simulation"), ("cycle m", "cycle"), ("validate", "validation")],
)
def test_names_are_never_markup(run, monkeypatch, line, kind):
    result = SAMPLES[kind](AWKWARD_NAMES[4:])
    if kind == "cycle":
        figures = dict.fromkeys(result.mean, 1.0)
        result = replace(result, low=figures, high=figures, average=figures, highest_std=figures)
    monkeypatch.setitem(vars(efuq), line.split()[0], lambda **_: result)
    answer = run(line)
    assert ("Too [far]" if kind == "validation" else "[bold]x[/x]") in answer.out
    assert answer.err == "efuq: warning: Mind the gap.\n"
