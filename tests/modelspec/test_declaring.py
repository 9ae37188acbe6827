"""Declaring and loading models, the mistakes in doing so, and what follows from a declaration."""

import numpy as np
import pytest
import sympy

from modelspec import Cell, InputError, ModelError, load_model
from modelspec.conservation import conservation_laws
from modelspec.values import followers, input_values

DECAY = """from modelspec import Cell
cell = Cell("decay")
x, rate = cell.species("x", 1), cell.parameter("rate", 2)
cell.reaction("loss", x, 0, {law})
"""


def isomers():
    cell = Cell("isomers")
    a, b = cell.species("A", 3), cell.species("B", 0)
    cell.reaction("forth", a, b, cell.parameter("speed", 1) * a)
    return cell, a, b


def laws(model, *arguments, **options):
    found = conservation_laws(model, *arguments, **options)
    return {(str(law.expression), law.population) for law in found}


def test_an_undeclared_symbol_gets_a_suggestion():
    cell, a, b = isomers()
    cell.reaction("back", b, a, sympy.Symbol("sped") * b)
    with pytest.raises(ModelError, match=r"'back' uses 'sped'.*Did you mean 'speed'"):
        cell.build()


def test_a_duplicate_name_is_refused():
    with pytest.raises(ModelError, match=r"'A' is declared twice.*species.*parameter.*Rename"):
        isomers()[0].parameter("A", 1)


def test_an_unconserved_pool_names_the_reaction():
    cell, a, b = isomers()
    cell.reaction("leak", b, 0, b)
    cell.pool(a + b)
    with pytest.raises(ModelError, match=r"not conserved: reaction 'leak' changes it by -1\. Add"):
        cell.build()


def test_circular_values_are_refused():
    cell, *_ = isomers()
    cell.parameter("q", cell.parameter("p", sympy.Symbol("q")) + 1)
    with pytest.raises(ModelError, match="in a circle"):
        cell.build()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_model_file_is_read_anew_after_an_edit(tmp_path, encoding):
    path = tmp_path / "my modèle.py"
    for law in ("rate*x", "rate/x"):
        path.write_text(DECAY.format(law=law), encoding=encoding)
        assert str(load_model(path).reactions[0].rate) == law


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("rat * x", r"line 4: 'rat' is not declared. Did you mean 'rate'"),
        ("rate x", "line 4: .*A model file is Python"),
        ("'rate * x'", "line 4: .*neither a number nor a sympy expression"),
    ],
)
def test_a_mistaken_file_names_its_line(tmp_path, law, message):
    path = tmp_path / "decay.py"
    path.write_text(DECAY.format(law=law))
    with pytest.raises(ModelError, match=message):
        load_model(path)


def test_an_unknown_model_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'yeast'"):
        load_model("yaest")


def test_the_pools_of_yeast_follow_from_its_stoichiometry():
    assert laws(load_model("yeast"), declared=True) == {("N1 + N2", False), ("A2 + A3", False)}
    assert laws(load_model("yeast")) == set()


def test_exchange_conserves_a_total_only_in_the_mean():
    cell, a, _ = isomers()
    assert laws(cell.build()) == {("A + B", False)}
    cell.exchange(a, cell.parameter("K", 1))
    assert laws(cell.build()) == {("A + B", True)}
    assert laws(cell.build(), ["K"]) == set()


def test_values_follow_given_ones():
    cell, *_ = isomers()
    cell.species("C", 2 * cell.parameter("k", 3 * sympy.Symbol("speed")))
    model = cell.build()
    assert followers(model, {"speed"}) == {"speed", "k", "C"}
    assert input_values(model, {"speed": np.array([1.0, 2.0])})["C"].tolist() == [6, 12]
    assert input_values(model.with_values({"k": 5}))["C"] == 10
