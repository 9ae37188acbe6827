"""Rules of the project as a whole: the direction of imports, and examples that run."""

import ast
import re
import runpy
from pathlib import Path

import pytest

import efuq

ROOT = Path(__file__).parents[1]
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


def test_every_public_name_exists():
    assert all(getattr(efuq, name).__doc__ for name in efuq.__all__)


def test_readme_example(tmp_path, monkeypatch, capsys):
    """Its last comment is what it prints."""
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.rsplit("# ", 1)[1].strip()


def test_example_model_validates():
    model = runpy.run_path(str(ROOT / "examples" / "brusselator.py"))["model"]
    result = efuq.validate(model)
    assert result.passed and len(result.methods) == 3
