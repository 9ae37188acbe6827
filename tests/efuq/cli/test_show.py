import shutil
import subprocess

import pytest
import sympy

import efuq
from modelspec import Cell, Uniform

NAMES = ("a_b^c", "50% & #1", "}\\input{x}$", "κ_é中\n", "t", "x_1")


def awkward_model():
    cell = Cell("odd_{name", "100% odd", time_unit="µs")
    k = cell.parameter("k", 0.1 + 0.2, "1/s^2", "~<|>")
    species = [cell.species(name, 6.02214076e23) for name in NAMES]
    for index, each in enumerate(species):
        rate = k * each**2 * sympy.exp(-cell.time) / (1 + sympy.Abs(each))
        cell.reaction(f"[r]_{index}", each, species[index - 1], rate)
    cell.vary(k, Uniform(0.1, 0.5))
    return cell


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_no_model_lists_the_bundled_ones(run):
    assert {"hopf", "yeast"} <= {line.split()[0] for line in run("show").out.splitlines()}


def test_yeast_is_shown_with_its_changes(run):
    shown = lines(run("show yeast --set k=0.30000000000000004 --vary k5=uniform(1,2)").out)
    assert {
        "k = 0.30000000000000004 1/min degradation in the medium",
        "k5 ~ uniform(1.0, 2.0)",
        "A2 + A3 = A declared",
        "v5 : A3 -> A2",
        "d A3/dt = -2*v1 + 2*v3 - v5",
        "d S4ex/dt = mean over cells of (J*phi - v7)",
    } <= set(shown)


def test_undeclared_pools_are_found():
    cell = Cell("dimer")
    a, b = cell.species("A", 3), cell.species("B", 0)
    cell.reaction("bind", 2 * a, b, a**2)
    assert "A + 2*B = constant found, in each cell" in lines(efuq.show(cell))


def test_galerkin_equations_are_added(run):
    shown = lines(run("show decay.py --vary k=normal(2,0.1) --galerkin 1 --json").json["text"])
    assert "d x_0/dt = -k_0*x_0 - k_1*x_1" in shown


def test_names_cannot_be_misread():
    text, latex = efuq.show(awkward_model()), efuq.show(awkward_model(), latex=True)
    assert "'t'**2*exp(-t)" in text.replace("k*", "") and "'κ_é中\\n'" in text
    assert r"\text{50\% \& \#1}" in latex and r"\input" not in latex
    assert r"6.02214076 \cdot 10^{23}" in latex and "0.30000000000000004" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("model", ["yeast", awkward_model()])
def test_latex_compiles(model, tmp_path):
    (tmp_path / "model.tex").write_text(efuq.show(model, galerkin=2, latex=True), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "model.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
