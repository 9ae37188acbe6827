"""`cv(...)`, and patterns of names."""

import pytest
import sympy
from scipy import stats

from modelspec import Cell, CorrelatedNormal, InputError, Normal, Uniform, load_model
from modelspec.coupling import with_exchange
from modelspec.equations import derive


def declare(**values):
    cell = Cell("rates")
    x = cell.species("kx", 2.0)
    for name, value in values.items():
        cell.parameter(name, value)
    cell.rate(x, -x)
    return cell


def varied(given, **values):
    return dict(declare(**values).build().with_variation(given).varied)


@pytest.mark.parametrize(("name", "mean"), [("k", 3.0), ("twice", 6.0), ("kx", 2.0)])
@pytest.mark.parametrize("cv", [1e-3, 0.1, 2.0])
def test_cv_has_the_models_value_as_its_mean(name, mean, cv):
    law = varied({name: f"cv({cv})"}, k=3, twice=2 * sympy.Symbol("k"))[name]
    truth = stats.lognorm(law.sigma, scale=float(sympy.exp(law.mu)))
    assert [truth.mean(), truth.std()] == pytest.approx([mean, cv * mean], rel=1e-9)


def test_a_pattern_takes_parameters_in_their_order():
    cell = declare(k2=2, a=1, k1=5, K3=1)
    cell.vary("k*", "cv(0.1)")
    laws = dict(cell.build().varied)
    assert list(laws) == ["k2", "k1"]
    assert [*laws["k2"].moments, *laws["k1"].moments] == pytest.approx([2, 0.2, 5, 0.5])
    assert list(varied({"k[13]": Normal(0, 1)}, k1=1, k2=1, k3=1)) == ["k1", "k3"]
    assert list(varied({"k?": stats.norm(0, 1)}, k1=1, k12=1)) == ["k1"]


def test_a_declared_name_is_no_pattern():
    values = {"k*": 1, "k1": 1, "k[1]": 1}
    assert list(varied({"k*": "cv(0.1)"}, **values)) == ["k*"]
    assert list(varied({"k[1]": "cv(0.1)"}, **values)) == ["k[1]"]
    assert list(varied({"?[*]": "cv(0.1)"}, **values)) == ["k*"]


@pytest.mark.parametrize("step", [1, -1])
def test_the_more_specific_entry_wins_in_either_order(step):
    entries = [("*", Normal(0, 1)), ("k*", Normal(0, 2)), ("k2", Normal(0, 3))]
    laws = varied(dict(entries[::step]), a=1, k1=1, k2=1)
    assert {name: law.moments[1] for name, law in laws.items()} == {"a": 1, "k1": 2, "k2": 3}


def test_a_later_name_keeps_its_place_in_the_pattern():
    assert list(varied({"k*": "cv(0.1)", "k1": Uniform(0, 1)}, k1=1, k2=1)) == ["k1", "k2"]


def test_patterns_that_cross_must_agree():
    values = {"k1": 1, "k2": 1, "v1": 1}
    assert len(varied({"k*": "cv(0.1)", "*1": "cv(.10)"}, **values)) == 3
    with pytest.raises(InputError, match=r"'k1' matches both 'k\*' and '\*1'"):
        varied({"k*": "cv(0.1)", "*1": "cv(0.2)"}, **values)
    assert len(varied({"k*": "cv(0.1)", "*1": "cv(0.2)", "k1": "cv(0.3)"}, **values)) == 3


def test_what_a_pattern_leaves_out_is_noted():
    k1, a = sympy.symbols("k1 a")
    model = declare(a=1, k1=1, k2=2 * k1, k3=2 * a, k4=0, k5=-1).build()
    model = model.with_variation({"k*": "cv(0.1)"})
    assert list(dict(model.varied)) == ["k1"]
    computed, unsuited = model.assumptions
    assert ": 'k3'." in computed and ": 'k4', 'k5'." in unsuited


def test_a_pattern_replaces_the_models_variation_but_not_a_joint_one_beside_it():
    joint = {("k1", "k2"): CorrelatedNormal([3, 4], [1, 1], 0.5)}
    model = declare(k1=1, k2=1, k3=1).build()
    beside = model.with_variation({"*": "cv(0.1)"} | joint)
    assert list(dict(beside.varied)) == ["k3", "germ(k1)", "germ(k2)"]
    after = model.with_variation(joint).with_variation({"*": "cv(0.1)"})
    assert {name: law.moments[0] for name, law in after.varied} == pytest.approx(
        {"k1": 3, "k2": 4, "k3": 1}
    )


def test_a_whole_exponent_varies_unless_it_is_fixed():
    model = load_model("circadian")
    assert derive(model.with_variation({"*": "cv(0.1)"})).whole_exponents == ()
    assert len(derive(model.with_variation({"*": "cv(0.1)"}, fixed=["n"])).whole_exponents) == 1


def test_local_parameters_match_and_compartments_do_not(tmp_path):
    libsbml = pytest.importorskip("libsbml")
    document = libsbml.readSBMLFromFile(__file__.replace("test_patterns.py", "sbml/decay.xml"))
    local = document.getModel().getReaction(0).getKineticLaw().createParameter()
    local.setId("local")
    local.setValue(2.0)
    libsbml.writeSBMLToFile(document, str(tmp_path / "local.xml"))
    model = load_model(tmp_path / "local.xml")
    plain = {each.name for each in model.parameters} - {*model.compartments}
    model = with_exchange(model, {model.species[0].name: 1.0})
    assert model.compartments and "local" in plain
    assert set(dict(model.with_variation({"*": "cv(0.1)"}).varied)) == plain


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"q*": "cv(0.1)"}, "no parameter of 'rates' matches"),
        ({"*x": "cv(0.1)"}, "Vary 'kx' by name"),
        ({"z*": "cv(0.1)"}, "varies nothing: it matches only 'zero'"),
        ({"zero": "cv(0.1)"}, "the model's is 0. Give a distribution such as normal"),
        ({"below": "cv(0.1)"}, "the model's is -1"),
        ({"k": "cv(0)"}, "set the value instead"),
        ({"k": "cv(-0.1)"}, "above 0"),
        ({"k": "cv(nan)"}, "finite"),
        ({"k": "cv(1e200)"}, "finite"),
        ({"k*": "cv(10%)"}, r"cv\(0.1\) for 10 %"),
        ({"k*": CorrelatedNormal([1, 1], [1, 1], 0.5)}, "tuple of names"),
    ],
)
def test_mistakes(given, message):
    with pytest.raises(InputError, match=message):
        varied(given, k=1, zero=0, below=-1)
