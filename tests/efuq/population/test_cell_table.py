"""Tables of measured cells: the same numbers however they were saved, or a refusal by place."""

import numpy as np
import pytest

from efuq.population import table_text
from efuq.population.table import read_cell_table
from modelspec import Cell, InputError, load_model

YEAST = load_model("yeast")
CLEAN = "J0,k1,weight\n2.301,1250.5,1\n2.25,-0.5,3\n"


@pytest.fixture
def read(tmp_path):
    def read(content, model=YEAST):
        path = tmp_path / "cells.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_cell_table(path, model)

    return read


def with_parameters(*names):
    cell = Cell("named")
    x = cell.species("x", 1.0)
    cell.rate(x, -x * sum(cell.parameter(name, 1.0) for name in names))
    return cell.build()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16-le"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\nJ0;k1;weight\n2,301;1.250,5;1\n2,25;\N{MINUS SIGN}0,5;3",
        "J0;k1;weight\n2,301;1\N{NO-BREAK SPACE}250,5;1\n2,25;-5E-01;3",
        'J0,k1,weight\n2.301,"1,250.5",1\n2.25,-.5,3',
        "Größe, J0, and more,,\n,,\n".encode("cp1252") + CLEAN.encode(),
        "k1,100\n\n" + CLEAN.replace("\n", ",,\n,,,,\n\n"),
        ' j0 , "K1",Weight\N{ZERO WIDTH SPACE}\n 2.301 , 1250.5 ,1e307\n2.25,-0.5,3e307',
        'id,weight,k1,J0,note\na,1,1250.5,2.301,"two\nlines, here"\nb,3,-0.5,2.25,\n',
    ],
)
def test_as_spreadsheets_save_it(read, content):
    table = read(content)
    columns = {name: list(values) for name, values in table.columns.items()}
    assert columns == {"J0": [2.301, 2.25], "k1": [1250.5, -0.5]}
    assert table.weights == pytest.approx([0.25, 0.75], rel=1e-15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("J0,k1\n1,2\n\n3,\n", r"row 4, column 2 \('k1'\): the cell is empty"),
        ("id,J0\na,1\nb, \n", "row 3, column 2.*empty"),
        ("J0,k1\n1,2\n3\n", "row 3, column 2.*ends before"),
        ("J0,k1\n1,2\n2,3,100\n", "row 3, column 3.*no name above"),
        ("J0;k1\n2;1.234\n", "row 2, column 2.*1234"),
        ("J0\tk1\n2\t1,234\n", "row 2, column 2.*1234"),
        ("J0;k1\n2,5;1.234\n", "row 2, column 2.*1234"),
        ('J0,k1\n2.5,"1,234"\n', "row 2, column 2.*1234"),
        ("J0;k1\n2,5;1.5\n", "row 2, column 2.*decimal point"),
        *((f"J0\n1\n{each}\n", "row 3, column 1.*not a number") for each in ("nan", "1_0", "5%")),
        ("J0\n1e999\n", "row 2, column 1.*too large"),
        ("J0,j0\n1,2\n", "row 1, column 2.*column 1 also"),
        ("J0,k1 µ\n1,2\n".encode("cp1252"), "row 1, column 2.*code page"),
        ("J0,weight\n1,1\n2,-1\n", "row 3, column 2.*weight is -1"),
        ("J0,weight\n1,0\n", "row 2, column 2.*weight is 0"),
        ("J0,S4ex\n1,0.1\n2,0.2\n", "row 3, column 2.*share one 'S4ex'"),
        ("J0,N1\n1,0.1\n", "row 1, column 2.*pool"),
        ("id,J0\na,1\nb,3\nMean,2\n", "row 4, column 1.*summary"),
        ('J0,note\n1,"open\n2,x\n3,y\n', "row 2, column 2.*quote"),
        ("J0,k1\n", "nothing below"),
        ("JO0\n1\n", "no row names.*Did you mean 'J0'"),
        ("", "empty"),
        (b"PK\x03\x04\x00", "workbook"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=f"cells.csv.*{message}"):
        read(content)


def test_names_that_differ_in_case_only(read):
    model = with_parameters("km", "KM")
    assert read("KM,km\n1,2\n", model).columns == {"KM": [1], "km": [2]}
    with pytest.raises(InputError, match=r"row 1, column 1.*'km' or 'KM'"):
        read("Km\n1\n", model)
    with pytest.raises(InputError, match="weights or the model's own"):
        read("weight\n1\n", with_parameters("weight"))


def test_warnings(read):
    assert read(CLEAN).warnings == ()
    table = read("J0,kapa,k1 (1/min),plate,S4ex\n1,2,3,A,0.5\n2,2,3,B,0.5\n")
    assert list(table.columns) == ["J0", "S4ex"]
    first, second, third = table.warnings
    assert "mean 'kappa'" in first and "mean 'k1'" in second and "'plate'" in third
    assert "decimal point" in read("J0\n2.301\n").warnings[0]
    table = read("J0\n2,5\n\n3\n")
    assert list(table.columns["J0"]) == [2.5, 3] and "row 3 is empty" in table.warnings[0]


def test_missing_and_oversized_files(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="No such file"):
        read_cell_table(tmp_path / "none.csv", YEAST)
    monkeypatch.setattr(table_text, "MOST_BYTES", len(CLEAN) - 1)
    with pytest.raises(InputError, match="over the limit"):
        read(CLEAN)


@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";.", ";,", "\t.", "\t,"])
def test_random_doubles_are_read_exactly(read, delimiter, mark):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 2)) * 10.0 ** rng.integers(-30, 30, (200, 2))
    lines = ["S1 k", *(f"{a!r} {b!r}" for a, b in values.tolist())]
    table = read("\n".join(lines).replace(".", mark).replace(" ", delimiter))
    assert np.array_equal(np.column_stack(list(table.columns.values())), values)
