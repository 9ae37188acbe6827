"""exp, log, pow, sin and cos stay in vector code, and keep their accuracy there."""

import platform
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from codegen.emit import emit
from codegen.ensemble.kernels import ensemble_source
from codegen.templating import render
from codegen.toolchain import compiler
from codegen.toolchain.cache import load_module
from codegen.toolchain.compiler import compile_module, find_compiler
from modelspec import load_model
from modelspec.equations import derive

pytestmark = pytest.mark.slow

NAMES = ("exp", "log", "sin", "cos", "pow")
SOURCE = """
cdef extern from * nogil:
    double pow "efuq_pow"(double, double)

cdef kernel _block(readable x, readable y, writable out) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(8):
        out[lane] = exp(x[lane])
        out[8 + lane] = log(x[lane])
        out[16 + lane] = sin(x[lane])
        out[24 + lane] = cos(x[lane])
        out[32 + lane] = pow(x[lane], y[lane])

def run(size_t x, size_t y, size_t out):
    _block(<double*>x, <double*>y, <double*>out)
"""
TINY = 5e-324
EDGES = [0, TINY, 1e-310, 1e-200, 0.5, 1, 2, 3, 4.3, 709.7, 710, 745, 746, 1e300, np.inf, np.nan]


@cache
def module(form):
    header = render("header.pyx.j2", printed="exp(x) " * (1 if form == "own" else 1000))
    if form == "scalar":
        header = header.replace("__GLIBC__", "OTHER_LIBC").replace("__GLIBC_MINOR__", "OTHER_LIBC")
    return load_module("vector_math", header + SOURCE)


def compiled(x, y, form):
    out = np.empty((len(x) // 8, len(NAMES), 8))
    for block in zip(x.reshape(-1, 8), y.reshape(-1, 8), out, strict=True):
        module(form).run(*(each.ctypes.data for each in block))
    return {name: out[:, row].ravel() for row, name in enumerate(NAMES)}


@pytest.mark.parametrize("form", ["own", "library"])
@pytest.mark.parametrize("name", NAMES)
def test_error_is_within_four_units_in_the_last_place(name, form):
    random = np.random.default_rng(0)
    x = np.concatenate([random.uniform(0, 2, 400), 10 ** random.uniform(-30, 2.8, 400)])
    y = random.uniform(-9, 9, len(x))
    y[:400] *= 8
    if name not in ("log", "pow"):
        x *= np.sign(y)
    with mpmath.workdps(40):
        exact = map(mpmath.power, x, y) if name == "pow" else map(getattr(mpmath, name), x)
        expected = np.array([float(each) for each in exact])
    assert np.all(abs(compiled(x, y, form)[name] - expected) <= 4 * np.spacing(abs(expected)))


@pytest.mark.parametrize("form", ["own", "library", "scalar"])
def test_special_values_are_those_of_numpy(form):
    values = np.concatenate([EDGES, np.negative(EDGES)])
    x, y = (each.ravel() for each in np.meshgrid(values, values))
    for name, found in compiled(x, y, form).items():
        with np.errstate(all="ignore"):
            expected = np.power(x, y) if name == "pow" else getattr(np, name)(x)
        assert_allclose(found, expected, rtol=1e-15, atol=TINY, err_msg=name)
        assert_array_equal(np.signbit(found[expected == 0]), np.signbit(expected[expected == 0]))


def calls(binary):
    """The library functions that each function of a binary calls, and its instructions."""
    listing = subprocess.check_output(["objdump", "-d", binary], text=True)
    bodies = re.findall(r"^\w+ <(\S+)>:\n(.*?)\n\n", listing, re.MULTILINE | re.DOTALL)
    return {name: (set(re.findall(r"<(\w+)@plt>", body)), body) for name, body in bodies}


@pytest.fixture
def vector_toolchain():
    if platform.machine() != "x86_64" or platform.libc_ver()[0] != "glibc":
        pytest.skip("Vector functions come from glibc on x86-64.")
    macros = subprocess.check_output([*find_compiler(), "-dM", "-E", "-"], input="", text=True)
    version = re.search(r"__GNUC__ (\d+)", macros)
    if not (version and int(version[1]) >= 12 and shutil.which("objdump")):
        pytest.skip("This needs gcc 12 or later, and objdump.")
    if "avx2" not in Path("/proc/cpuinfo").read_text():
        pytest.skip("This needs AVX2.")


@pytest.mark.usefixtures("vector_toolchain")
def test_all_five_functions_are_called_on_vectors():
    called = set().union(*(names for names, _ in calls(module("library").__file__).values()))
    assert {each.split("_")[-1] for each in called if each.startswith("_ZGV")} == set(NAMES)
    assert not called & {*NAMES, "sincos"}


@pytest.mark.usefixtures("vector_toolchain")
@pytest.mark.parametrize("native", [True, False])
@pytest.mark.parametrize("kind", ["ensemble", "galerkin"])
def test_hill_kinetics_stay_in_vector_code(kind, native, tmp_path):
    model, source = (
        load_model("circadian").with_values({"n": 4.3}),
        tmp_path / f"circadian_{kind}.pyx",
    )
    text = emit(model, 3)[source.name] if kind == "galerkin" else ensemble_source(derive(model))
    source.write_text(text, encoding="utf-8")
    functions = calls(compile_module(source, source.stem, native=native))
    for variant in [""] if native else ["x86_64_v3", "x86_64_v4"]:
        for kernel in ("_rates", "_jacobian", *["__stages"] * (kind == "ensemble")):
            chosen = [
                each for name, each in functions.items() if kernel in name and variant in name
            ]
            assert not any("pow" in name for called, _ in chosen for name in called)
            code = "".join(body for _, body in chosen)
            forms = re.findall(r"<(\w*)efuq_any_power>", code)
            if native and kernel == "__stages" and "avx512f" in Path("/proc/cpuinfo").read_text():
                assert re.search(r"vgetmantpd.*zmm", code) and not forms
            else:
                assert {"_ZGVdN4vv_", "_ZGVeN8vv_"} & set(forms), kernel
            assert "" not in forms or kind == "galerkin", kernel
    for form, register in (("_ZGVdN4vv_", "ymm"), ("_ZGVeN8vv_", "zmm")):
        called, body = functions[f"{form}efuq_any_power"]
        assert not called and register in body and not re.search(r"v?(mul|fmadd\d+)sd", body)


POWER = """
cdef kernel _block(readable x, readable y, writable out) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(8):
        out[lane] = power(x[lane], y[lane])

def run(size_t x, size_t y, size_t out, size_t blocks):
    cdef size_t block
    for block in range(blocks):
        _block(<double*>x + 8 * block, <double*>y + 8 * block, <double*>out + 8 * block)
"""


@pytest.fixture(scope="module", params=["native", "x86-64-v3", "x86-64"])
def power(request):
    """The power of rate laws, in the form that each kind of CPU gets."""
    cpu = Path("/proc/cpuinfo")
    if request.param != "native" and not (cpu.exists() and "avx2" in cpu.read_text()):
        pytest.skip("This needs AVX2.")
    flags = [each.replace("native", request.param) for each in compiler.compile_flags(True)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiler, "compile_flags", lambda native: flags)
        built = load_module("power", render("header.pyx.j2", printed=POWER) + POWER)

    def evaluate(x, y):
        out = np.empty(len(x))
        built.run(x.ctypes.data, y.ctypes.data, out.ctypes.data, len(x) // 8)
        return out

    return evaluate


def test_a_power_is_within_four_units_in_the_last_place(power):
    random = np.random.default_rng(1)
    edges = np.nextafter(1 + np.arange(16) / 16, [[0], [2]]).ravel()
    x = np.concatenate(
        [
            random.uniform(0, 2, 2000),
            np.tile(edges, 25),
            10 ** random.uniform(-30, 30, 800),
            10 ** random.uniform(-323, 308, 400),
        ]
    )
    y = random.uniform(-1, 1, len(x)) * np.repeat([72, 32, 9, 0.9], [1000, 1800, 800, 400])
    with mpmath.workdps(40):
        expected = np.array([float(each) for each in map(mpmath.power, x, y)])
    assert np.all(abs(power(x, y) - expected) <= 4 * np.spacing(expected))


def test_a_power_keeps_special_values_in_their_own_lanes(power):
    values = np.concatenate([EDGES, np.negative(EDGES)])
    x, y = (each.ravel() for each in np.meshgrid(values, values))
    with np.errstate(all="ignore"):
        expected = np.power(np.where((np.floor(y) != y) & (x <= 0) & (x >= -1e-6), 0.0, x), y)
    assert_allclose(power(x, y), expected, rtol=1e-15, atol=TINY)

    x, y = np.random.default_rng(2).uniform(0.1, 5, (2, 800))
    alone = power(x, y)
    x[::4] = 0
    assert_array_equal(power(x, y), np.where(x > 0, alone, 0))
