"""What only a real process shows: imports, signals, terminals, pipes and encodings."""

import os
import pty
import select
import signal
import subprocess
import sys

import pytest

EFUQ = [sys.executable, "-m", "efuq"]


def imported_by(*words):
    command = [sys.executable, "-X", "importtime", "-m", "efuq", *words]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_help_imports_nothing_heavy():
    modules = imported_by("--help")
    assert "argparse" in modules and not modules & {"numpy", "sympy", "rich"}


def test_json_runs_import_no_display_or_file_library():
    modules = imported_by("simulate", "hopf", "--until", "1", "--json")
    assert "numpy" in modules and not modules & {"rich", "matplotlib", "xarray"}


@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_stops_a_long_solve(tmp_path):
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*EFUQ, "simulate", "yeast", "--until", "1e7", "-o", tmp_path / "never.nc"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        # A test runner started in the background passes on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        shown = b""
        while b"%" not in shown:
            assert select.select([screen], [], [], 120)[0] and process.poll() is None, shown
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=10)[0] == b""
        while select.select([screen], [], [], 0.2)[0]:
            shown += os.read(screen, 4096)
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)
    assert process.returncode == 130
    assert b"Interrupted" in shown and b"Traceback" not in shown
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*EFUQ, "show", "yeast"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_ascii_output_spells_other_characters_out(tmp_path):
    model = "from modelspec import Cell\nc = Cell('m')\nc.rate(c.species('α', 1), 2)"
    (tmp_path / "greek.py").write_text(model, "utf-8")
    done = subprocess.run(
        [*EFUQ, "simulate", tmp_path / "greek.py", "--until", "1", "--backend", "numpy"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert done.returncode == 0, done.stderr
    assert b"\\u03b1" in done.stdout
