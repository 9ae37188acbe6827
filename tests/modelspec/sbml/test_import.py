"""Small SBML and Antimony models with known answers."""

import math
import random
import sys
from pathlib import Path

import libsbml
import numpy as np
import pytest

import efuq
from modelspec import InputError, ModelError, load_model
from modelspec.describe import describe
from modelspec.sbml import limits

XML = (Path(__file__).parent / "decay.xml").read_text("utf-8")
ANTIMONY = (Path(__file__).parent / "decay.ant").read_text("utf-8")
LAW = "<ci>A</ci>"


@pytest.fixture
def load(tmp_path):
    def loaded(text, suffix=None, encoding="utf-8"):
        path = tmp_path / f"model{suffix or ('.xml' if '<sbml' in text else '.ant')}"
        path.write_bytes(text.encode(encoding))
        return load_model(path)

    return loaded


def final(model, until=1, **options):
    result = efuq.simulate(model, until, points=2, **{"backend": "numpy"} | options)
    return {name: values[-1] for name, values in result.mean.items()}


def edited(change):
    document = libsbml.readSBMLFromString(XML)
    change(document.getModel())
    return libsbml.writeSBMLToString(document)


def with_formulas(formulas, **values):
    """Each formula as the rule `y0`, ... and as the initial assignment `z0`, ..."""

    def change(model):
        def declare(name):
            parameter = model.createParameter()
            parameter.setId(name)
            parameter.setConstant(False)
            return parameter

        for name, value in values.items():
            declare(name).setValue(value)
        for index, formula in enumerate(formulas):
            rule, start = model.createAssignmentRule(), model.createInitialAssignment()
            rule.setVariable(declare(f"y{index}").getId())
            start.setSymbol(declare(f"z{index}").getId())
            for each in (rule, start):
                each.setMath(libsbml.parseL3Formula(formula))

    return edited(change)


def test_compartments_and_substance_units(load):
    assert final(load(XML))["B"] == pytest.approx(0.078694, abs=1e-6)
    assert final(load(ANTIMONY))["B"] == pytest.approx(0.078694, abs=1e-6)
    amounts = load(XML.replace('Units="false"', 'Units="true"', 1))
    assert final(amounts)["B"] == pytest.approx(0.126424, abs=1e-6)
    report = ["A", "amount(A)", "concentration(A)", "cell", "R1"]
    left = 3 / math.e
    got = final(amounts, set={"A": 3}, report=report)
    assert list(got.values()) == pytest.approx([left, 2 * left, left, 2, 2 * left])
    assert "amount(" not in describe(amounts)


def test_local_parameters_are_distinct(load):
    def change(model):
        second = model.getReaction(0).clone()
        second.setId("R2")
        model.addReaction(second)
        for name, value in (("k", 3), ("R1_k", 4)):
            each = model.createParameter()
            each.setId(name), each.setValue(value), each.setConstant(True)
        for index, values in enumerate(({"k": 1}, {"k": 2, "only": 5})):
            law = model.getReaction(index).getKineticLaw()
            law.setMath(libsbml.parseL3Formula("k"))
            for name, value in values.items():
                each = law.createLocalParameter()
                each.setId(name), each.setValue(value)

    model = load(edited(change))
    values = {"k": 3, "R1_k": 4, "R1_k_2": 1, "R2_k": 2, "only": 5}
    rates = {"R1_k_2": "R1", "R2_k": "R2"}
    for name in values:
        expected = values | {name: 7}
        expected |= {reaction: expected[local] for local, reaction in rates.items()}
        for option in ({"set": {name: 7}}, {"vary": {name: "uniform(6, 8)"}, "cells": 4}):
            assert final(model, report=list(expected), **option) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
@pytest.mark.parametrize("rate", ["k = 3*p", "k = r; r := 3*p + time*x"])
def test_initial_assignments_follow(load, method, rate):
    model = load(f"species x = 2*p; x -> ; k*x; p = 1; {rate}")
    assert final(model, set={"p": 0.5})["x"] == pytest.approx(math.exp(-1.5))
    varied = final(model, vary={"p": "uniform(0, 1)"}, method=method, order=8, sampling="gauss")
    assert varied["x"] == pytest.approx(2 * (1 - 4 * math.exp(-3)) / 9, rel=1e-7)


def test_net_changes(load):
    def change(model):
        reaction = model.getReaction(0)
        reaction.addReactant(reaction.getReactant(0).clone())
        model.getCompartment(0).setSize(1)

    twice = load(edited(change))
    assert final(twice)["A"] == pytest.approx(2 * math.exp(-2))
    catalysed = load("A + B -> 2 B; 0.25; A = 1; B = 1")
    assert final(catalysed) == pytest.approx({"A": 0.75, "B": 1.25})


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["numpy", "auto", "cython"])
def test_short_pulse_and_vanishing_hill_base(load, backend):
    model = load(
        "x' = piecewise(100, time > 50 && time < 50.01, 0); x = 0\n"
        "a' = -1000*a; a = 1; h' = a^n/(1 + a^n); h = 0; n = 2.5"
    )
    got = final(model, 100, backend=backend)
    assert got["x"] == pytest.approx(1, rel=1e-8)
    assert got["h"] == pytest.approx(math.log(2) / 2500, rel=1e-5)


NAN, INF = math.nan, math.inf
FORMULAS = {
    "1/2 + a/2": 4,
    "rem(-a, b)": -1,
    "rem(a, -b)": 1,
    "quotient(-a, b)": -3,
    "quotient(49*a, 49)": 7,
    "root(3, -b^3)": -2,
    "log(b, 8) + log10(100*b/2)": 5,
    "factorial(b + 1)": 6,
    "arccot(-b)": math.atan(-0.5),
    "sech(b)": 1 / math.cosh(2),
    "lt(1, b, a) + lt(1, a, b) + eq(b, 2, b)": 2,
    "implies(a < b, false) + xor(a > 1, b > 1, a > b)": 2,
    "piecewise(3, a, 4) + and(a, b - 2) + not(b)": 3,
    "piecewise(1, a < b)": NAN,
    "piecewise(1, piecewise(a, a < b) > 0, 2)": 2,
    "piecewise(sqrt(-1), a < b, 5)": 5,
    "sqrt(-1 - a^2)": NAN,
    "(-2)^b": 4,
    "atan(a/0)": math.pi / 2,
    "tanh(ln(0) + a)": -1,
    "(big < INF) + (big == INF) + (a != NaN)": 2,
    "max(a, -INF) + min(a, b, 3)": 9,
    "1/(1 + exp(800.5 - 115*a))": 1 / (1 + math.exp(-4.5)),
    "(b*1e-9/2e-9)^40 + (1e9*tiny)^40": 2,
    "avogadro": 6.02214179e23,
    "rateOf(A) * exp(time/2) + rateOf(a)": -0.5,
    "R1 * exp(time/2)": 1,
}


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["numpy", "auto", "cython"])
def test_mathml(load, backend):
    model = load(with_formulas(FORMULAS, a=7, b=2, big=INF, tiny=1e-9))
    names = [f"{kind}{index}" for index in range(len(FORMULAS)) for kind in "yz"]
    got = final(model, report=names, backend=backend)
    for index, (formula, value) in enumerate(FORMULAS.items()):
        pair = [got[f"y{index}"], got[f"z{index}"]]
        np.testing.assert_allclose(pair, value, rtol=1e-7, err_msg=formula)


def random_formula(generator, depth):
    if not depth:
        return generator.choice(["a", "b", "c", "2", "0.37", "3"])
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / (1 + abs({})))", "sin({})", "(-{})"]
    forms += ["max({}, {})", "min({}, {})", "({} < {} + 0.013)", "piecewise({}, {} > 0.11, {})"]
    forms += ["abs({})^0.7", "(({} > 0.21) || ({} < 0.53))", "floor({} + 0.123)", "tanh({})"]
    return generator.choice(forms).format(*(random_formula(generator, depth - 1) for _ in "123"))


@pytest.mark.slow
def test_random_formulas_agree_with_libsbml(load):
    generator = random.Random(1)
    formulas = [random_formula(generator, 4) for _ in range(40)]
    text = with_formulas(formulas, a=1.3, b=-0.6, c=2.9)
    got = final(load(text), report=[f"{kind}{index}" for index in range(40) for kind in "yz"])
    document = libsbml.readSBMLFromString(text)
    for index, formula in enumerate(formulas):
        node = libsbml.parseL3Formula(formula)
        expected = libsbml.SBMLTransforms.evaluateASTNode(node, document.getModel())
        assert [got[f"y{index}"], got[f"z{index}"]] == pytest.approx([expected] * 2), formula


def test_missing_values_are_told(load):
    model = load("A -> B; A; A = 1")
    assert final(model)["B"] == pytest.approx(1 - 1 / math.e)
    assert "gives the species 'B' no value" in describe(model)


def test_a_size_may_follow_an_amount_in_it(load):
    def change(model):
        model.getSpecies("A").setHasOnlySubstanceUnits(True)
        start = model.createInitialAssignment()
        start.setSymbol("cell"), start.setMath(libsbml.parseL3Formula("4*A"))

    got = final(load(edited(change)), report=["cell", "A"])
    assert got == pytest.approx({"cell": 8, "A": 0.25 / math.e})


def nested(depth):
    return "<apply><sin/>" * depth + LAW + "</apply>" * depth


def doubling(count):
    calls = (f"function f{n + 1}(x) f{n}(x) + f{n}(2*x) end" for n in range(count))
    return "\n".join(["function f0(x) x end", *calls, f"y' = f{count}(y); y = 1"])


def package(name, element=None):
    space = f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1" p:required="true"'
    content = f"<p:{element}/>" if element else ""
    return XML.replace("level=", f"{space} level=").replace("</model>", f"{content}</model>")


REFUSED = {
    "events": "x' = 1; x = 0; at (x > 1): x = 0",
    "delays": "x' = delay(x, 1); x = 1",
    "algebraic rules": "x' = y; x = 1; var y = 1; 0 = x + y",
    "fast reactions": XML.replace("version2", "version1")
    .replace('version="2"', 'version="1"')
    .replace("reversible=", 'fast="true" reversible='),
    "changing compartments": "compartment c := r; r := 1 + time; species A in c = 1",
    "package 'qual'": package("qual", "listOfTransitions"),
    "package 'fbc'": package("fbc", "listOfObjectives"),
    "package 'distrib'": package("distrib").replace(
        LAW,
        '<apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/distrib/normal">normal'
        f"</csymbol>{LAW * 2}</apply>",
    ),
    "entities are never": XML.replace("<sbml", '<!DOCTYPE sbml [<!ENTITY a "A">]><sbml', 1),
    "limit on expression depth": XML.replace(LAW, nested(limits.EXPRESSION_DEPTH)),
    "limit on depth": XML.replace(LAW, nested(50_000)),
    "limit on expression size": doubling(13),
    "expression at line 21": XML.replace(LAW, f"<apply><plus/>{LAW * 100_000}</apply>"),
    "statement .* is nested": "x' = " + "(" * 5000 + "x" + ")" * 5000,
    "imports another file": 'import "other.ant"\nx = 1',
    "'k' has no value": "A -> ; k*A; A = 1",
    "'Ax', which is not declared.*'A'": XML.replace(LAW, "<ci>Ax</ci>"),
    "is not declared": XML.replace(LAW, "<ci>exit(3)</ci>"),
    "declared twice": XML.replace('id="B"', 'id="A"'),
    "not well-formed": XML[:600],
    "Line 5 is not valid SBML": XML.replace('size="2"', 'size="2,5"'),
    "not valid Antimony.*line 2": "x = 1\ny' = * 2",
    "empty": " \n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(load, cause):
    with pytest.raises(ModelError, match=rf"model\.(xml|ant): .*{cause}"):
        load(REFUSED[cause])


def test_depth_counts_inlined_functions(load):
    body = "sin(" * 120 + "x" + ")" * 120
    with pytest.raises(ModelError, match="limit on expression depth"):
        load(f"function f(x) {body} end\ny' = f(f(y)); y = 1")


def test_expressions_near_the_limits_work(load):
    depth, value = limits.EXPRESSION_DEPTH - 1, 1.0
    for _ in range(depth):
        value = math.sin(value)
    long_sum = f"<apply><plus/>{LAW * (limits.EXPRESSION_SIZE - 2)}</apply>"
    for law, expected in ((nested(depth), value), (long_sum, limits.EXPRESSION_SIZE - 2)):
        got = final(load(XML.replace(LAW, law)), 1e-12, report=["R1"])
        assert got["R1"] == pytest.approx(expected)


def test_file_size_is_limited(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(ModelError, match="limit on file size"):
        load(XML)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_files_as_editors_save_them(load, encoding):
    for text in (XML, ANTIMONY):
        assert load("\n" + text.replace("\n", "\r\n"), encoding=encoding) == load(text)


def test_missing_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "antimony", None)
    monkeypatch.delitem(sys.modules, "modelspec.sbml.antimony_text", raising=False)
    with pytest.raises(InputError, match=r"pip install antimony python-libsbml"):
        load(ANTIMONY)


@pytest.mark.parametrize(
    "options",
    [
        {"set": {"cell": -1}},
        {"vary": {"bath": "uniform(-1, 9)"}},
        {"vary": {"cell": "normal(-2, 0.1)"}, "method": "galerkin"},
    ],
)
def test_a_negative_compartment_is_refused(load, options):
    with pytest.raises(InputError, match="has a negative size"):
        final(load(ANTIMONY), **options)
