"""Rules of the project as a whole: the direction of imports, docstrings, and examples that run."""

import ast
import inspect
import re
import runpy
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest

import efuq
import modelspec
from efuq.cli.parser import parse

ROOT = Path(__file__).parents[1]
MANUAL = "docs/**/*.md"
FORBIDDEN = {
    "modelspec": {"codegen", "generated", "efuq", "Cython"},
    "codegen": {"generated", "efuq"},
    "generated": {"modelspec", "codegen", "efuq", "sympy"},
}


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way(package):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    assert "numpy" in imported
    assert not imported & FORBIDDEN[package]


def written_docstring(thing):
    """The one in the source. A dataclass that has none gets its signature as `__doc__`."""
    return ast.get_docstring(ast.parse(inspect.getsource(thing)).body[0])


@pytest.mark.parametrize("package", [efuq, modelspec])
def test_every_public_name_has_a_docstring(package):
    assert not [name for name in package.__all__ if not written_docstring(getattr(package, name))]


@dataclass
class Undocumented:
    value: int


def test_a_dataclass_without_a_docstring_is_noticed():
    assert Undocumented.__doc__ and not written_docstring(Undocumented)


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_lead_to_files(page):
    """`make docs` checks the links of the manual, which these two pages are not part of."""
    links = re.findall(r"\]\(([^)#]+)", (ROOT / page).read_text("utf-8"))
    assert links and not [link for link in links if not (ROOT / link).is_file()]


def test_the_command_lines_of_the_manual_are_understood():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "README.md", *ROOT.glob(MANUAL)))
    scripts = "".join(re.findall(r"```sh\n(.*?)```", text, re.S)).replace("\\\n", " ")
    lines = re.findall(r"^efuq ([^>\n]*)", scripts, re.M)
    assert lines
    for line in lines:
        parse(shlex.split(line, comments=True))


@pytest.mark.slow
def test_readme_example(tmp_path, monkeypatch, capsys):
    """Its last comment is what it prints."""
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.rsplit("# ", 1)[1].strip()


@pytest.mark.slow
def test_example_model_validates():
    model = runpy.run_path(str(ROOT / "examples" / "brusselator.py"))["model"]
    result = efuq.validate(model)
    assert result.passed and len(result.methods) == 3
