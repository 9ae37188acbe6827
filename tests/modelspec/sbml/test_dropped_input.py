"""What a file says is either used, refused or warned of."""

import math
from pathlib import Path

import libsbml
import pytest

import efuq
from modelspec import Cell, ModelError, load_model
from modelspec.sbml import antimony_text

XML = (Path(__file__).parent / "decay.xml").read_text("utf-8")
DECAY = "A -> B; k*A\nA = 1; B = 0; k = 2\n"
HODGKIN_HUXLEY = """
function rate(v, a, shift) a*(v + shift)/(1 - exp(-(v + shift)/10)) end
an := 0.01*(V + 55)/(1 - exp(-(V + 55)/10)); bn := 0.125*exp(-(V + 65)/80)
am := rate(V, 0.1, 55)
V' = -36*n^4*(V + 77); n' = an*(1 - n) - bn*n
V = -65; n = an/(an + bn)
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        path = tmp_path / ("model.xml" if "<sbml" in text else "model.ant")
        path.write_text(text, "utf-8")
        return load_model(path)

    return loaded


def start(model, *names):
    result = efuq.simulate(model, 0.01, points=2, report=names, backend="numpy")
    return [result.mean[name][0] for name in names]


def converted(text, option):
    document = libsbml.readSBMLFromString(antimony_text.antimony_to_sbml(text)[0])
    properties = libsbml.ConversionProperties()
    properties.addOption(option, True)
    assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
    return libsbml.writeSBMLToString(document)


def test_rules_functions_and_initial_values_take_their_limit(load):
    model = load(HODGKIN_HUXLEY).with_values({"V": -55})
    gate = 0.1 / (0.1 + 0.125 * math.exp(-1 / 8))
    assert start(model, "an", "am", "n") == pytest.approx([0.1, 1, gate], rel=1e-14)


@pytest.mark.parametrize("name", ["rateOf", "slope"])
def test_a_stand_in_for_rate_of_gives_the_true_rate(load, name):
    text = converted(DECAY + "y := rateOf(A); z = 3*rateOf(B)", "replaceRateOf")
    assert "<notanumber/>" in text
    assert start(load(text.replace("rateOf", name)), "y", "z") == [-2, 6]


def test_a_stand_in_without_its_annotation_is_refused(load):
    text = converted(DECAY + "y := rateOf(A)", "replaceRateOf")
    with pytest.raises(ModelError, match="'rateOf', whose definition is only NaN"):
        load(text.replace("sbml.org/annotations", "example.org"))
    with pytest.raises(ModelError, match="stand-in for 'Integral'"):
        load(text.replace("Derivative", "Integral"))


@pytest.mark.parametrize("body", ["<notanumber/>", "<cn>1</cn>"])
@pytest.mark.parametrize("draw", ["normal(0, 1)", "uniform(0, 1)", "poisson(2)", "gamma(1, 2)"])
def test_a_stand_in_for_a_random_draw_is_refused_by_name(load, draw, body):
    text = converted(f"{DECAY}y = {draw}", "convert distrib to annotations")
    with pytest.raises(ModelError, match=f"'{draw.partition('(')[0]}'.* random draw.*--vary"):
        load(text.replace("<notanumber/>", body))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("J0: A -> B; k*A\nJ0: B -> C; k*B", "'J0' is defined twice, in lines 3 and 4"),
        ("J0: A -> B; k*A\n/* a\nb */ J0 = 3", "'J0' is defined twice, in lines 3 and 5"),
        ("k = 3", "'k' is defined twice, in lines 2 and 3"),
        ("species C = 1, A = 5", "'A' is defined twice"),
        ("y := A; y := B", "'y' is defined twice, in line 3"),
        ("y = 1\ny := B", "'y' is defined twice"),
        ("y = 0; y' = 1\ny' = 2", "The rate of 'y' is defined twice"),
        ("C' = 1; A -> C; 1", "'C' has a rate rule in line 3, so its reactions do not change it"),
        ("model *other()\nx = 1\nend", "Line 1 stands outside the model 'other'"),
        ("model one()\nx = 1\nend", "'one' of line 3 is ignored"),
    ],
)
def test_what_antimony_drops_is_warned_of(load, text, warning):
    assert any(warning in each for each in load(DECAY + text).assumptions)


def test_a_run_warns_of_a_lost_reaction(load):
    model = load("J0: A -> B; k*A\nJ0: B -> C; k*B\nA = 1; B = 0; C = 0; k = 1")
    with pytest.warns(efuq.ResultWarning, match="'J0' is defined twice") as caught:
        efuq.simulate(model, 1, backend="numpy")
    assert sum("twice" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize(
    "text",
    [
        DECAY + 'k = 2 # k = 3\nk is "k = 4"\nB -> A; k*B\ny = 1; y\' = piecewise(1, A == 1, 0)',
        DECAY + "J1: A -> ; ;\nJ1 = k*A",
        "$A -> B; A\nA' = 1; A = 1; B = 0",
        f"model part(k)\n{DECAY}end\nmodel whole()\nk = 1; p: part(k); p.A = 3; A = 2\nend",
        f"model part()\n{DECAY}end\nmodel *whole()\np: part(); q: part(); p.k = 3; q.k = 4\nend",
    ],
)
def test_what_loses_nothing_is_not_warned_of(load, text):
    assert not [each for each in load(text).assumptions if "line" in each.lower()]


@pytest.mark.parametrize(
    ("line", "named"),
    [("A = 1; Größe", "o with diaeresis"), ("y = 2 − k", "minus sign"), ("y = = 1", "syntax")],
)
def test_a_line_that_is_not_antimony_is_quoted(load, line, named):
    with pytest.raises(ModelError) as caught:
        load(f'{DECAY}/* Größe\n*/ k is "Maß"\n{line}')
    assert all(each in str(caught.value) for each in ("line 5", line, named))


def test_a_control_character_is_named(load):
    with pytest.raises(ModelError, match=r"line 3.*a control character"):
        load(DECAY + "\x1b[0m")


def test_an_undecodable_message_is_still_shown(load, monkeypatch):
    monkeypatch.setattr(antimony_text, "_require_ascii", lambda *_: None)
    with pytest.raises(ModelError, match=r"line 3.*Größe"):
        load(DECAY + "Größe")


@pytest.mark.parametrize(
    ("formulas", "message"),
    [(["lambda(x, x)", "lambda(x, 2*x)"], "'f' is declared twice"), (["lambda(x, x, x)"], "two")],
)
def test_repeated_functions_and_arguments_are_refused(load, formulas, message):
    document = libsbml.readSBMLFromString(XML)
    for formula in formulas:
        definition = document.getModel().createFunctionDefinition()
        definition.setId("f")
        definition.setMath(libsbml.parseL3Formula(formula))
    document.getModel().getReaction(0).getKineticLaw().setMath(libsbml.parseL3Formula("f(A, A)"))
    with pytest.raises(ModelError, match=message):
        load(libsbml.writeSBMLToString(document))


@pytest.mark.parametrize("number", ["1,5", "1 5", "1.5.2", "2x", "1_0"])
def test_a_number_that_libsbml_would_cut_short_is_refused(load, number):
    with pytest.raises(ModelError, match=f"Line .* {number!r}, which is not a number"):
        load(XML.replace("<ci>A</ci>", f"<cn>{number}</cn>"))


def test_two_initial_values_of_a_species_are_warned_of(load):
    text = antimony_text.antimony_to_sbml(DECAY)[0]
    model = load(text.replace('Concentration="1"', 'Concentration="1" initialAmount="3"'))
    with pytest.warns(efuq.ResultWarning, match="'A' has both"):
        assert start(model, "A") == [3]


def test_a_cell_that_is_varied_twice_is_warned_of():
    cell = Cell("twice")
    x = cell.species("x", 1)
    cell.vary(x, "normal(1, 0.1)")
    cell.vary("x", "normal(2, 0.1)")
    assert "'x' is varied twice" in cell.build().assumptions[0]
