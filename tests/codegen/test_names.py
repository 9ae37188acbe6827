import re
from pathlib import Path

import numpy as np
import pytest
from networks import bind
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import codegen
from codegen.emit import emit
from codegen.symbolic.primitives import FUNCTIONS
from modelspec import Cell

AWKWARD = [
    *("lambda", "in", "cdef", "double", "NULL", "exp", "gamma", "x0", "t", "x", "z", "c", "out"),
    *("lane", "LANES", "NAN", "u_1", "p_t", "1", "_", "__", "β", "beta", "k_{on}", "k on", "k_on"),
    *(
        "it's",
        'say "k"',
        "two\nlines",
        '"""',
        "\\",
        "*/",
        "??/",
        "{{ 1 }}",
        "\0",
        "é",
        "細胞",
        "🧫",
    ),
    *("# distutils: language = c++", "long" * 30, "long" * 31),
]


def decays(names):
    cell = Cell("decays")
    for name in names:
        x = cell.species(f"[{name}]", 1.0)
        cell.reaction(f"{name} loss", x, 0, cell.parameter(name, 2.0) * x)
    return cell.build()


def template_locals():
    templates = Path(codegen.__file__).with_name("templating") / "templates"
    text = (templates / "driver.pyx.j2").read_text()
    return [*re.findall(r"(\w+) = ", text), "kernel", "readable", "writable", "LAYOUT", *FUNCTIONS]


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "cython", "numpy"])
def test_any_name_gives_the_same_numbers(backend):
    names = tuple(dict.fromkeys([*AWKWARD, *template_locals()]))
    ensemble = bind(decays(names), backend)
    run = solve_ivp(ensemble.rhs, (0, 1), np.ones(len(names)), rtol=1e-9, atol=1e-12)
    assert_allclose(run.y[:, -1], 0.135335, atol=5e-7)
    assert ensemble.kernels.parameters == names
    assert ensemble.kernels.species == tuple(f"[{name}]" for name in names)
    slopes = [ensemble.parameter_jacobian(0, np.ones(len(names)), name) for name in names]
    assert_array_equal(slopes, -np.eye(len(names)))


def test_names_that_sympy_uses_are_ordinary():
    cell = Cell("epidemic")
    well, exposed, ill = (cell.species(name, 1.0) for name in "SEI")
    beta, total = cell.parameter("beta", 3.0), cell.parameter("N", 8.0)
    cell.reaction("infection", well, exposed, beta * well * ill / total)
    cell.reaction("onset", exposed, ill, exposed)
    assert_allclose(bind(cell.build(), "numpy").rhs(0, [4, 1, 2]), [-3, 2, 1])


def test_text_reaches_no_file_name_and_no_line_of_code():
    text = "../1\nprint('text')"
    cell = Cell(text, text)
    cell.rate(cell.species(text, 1.0, text, text), 1)
    files = emit(cell.build())
    assert "model_1_print_text_ensemble.pyx" in files
    assert not any("print('" in content for content in files.values())
