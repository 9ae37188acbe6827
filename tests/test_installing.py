"""What efuq says of its installation is true."""

import re
import runpy
import sys
import tomllib

import pytest
from folders import ROOT
from packaging.requirements import Requirement

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize(
    ("name", "version"), [("h5py", "3.10.0"), ("threadpoolctl", "3.4.0"), ("matplotlib", "3.8.3")]
)
def test_versions_from_before_numpy_2_are_excluded(name, version):
    (wanted,) = [each for each in map(Requirement, PROJECT["dependencies"]) if each.name == name]
    assert version not in wanted.specifier


def test_messages_advise_only_packages_of_the_extras():
    """efuq itself is in no registry, and a user need not stand in its clone."""
    extras = PROJECT["optional-dependencies"]
    known = {each.split(">=")[0] for each in (*extras["sbml"], *extras["dask"])}
    paths = [
        path for top in ("efuq", "modelspec", "codegen") for path in (ROOT / top).rglob("*.py")
    ]
    advice = re.findall(r'pip install ([^"]*)', "".join(path.read_text("utf-8") for path in paths))
    assert {word.strip("'") for each in advice for word in each.split()} == known


def test_windows_is_pointed_to_wsl(monkeypatch):
    for name in ("setuptools", "Cython.Build"):
        pytest.importorskip(name)
    monkeypatch.setattr("Cython.Build.cythonize", None)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(SystemExit, match="WSL"):
        runpy.run_path(str(ROOT / "setup.py"))
