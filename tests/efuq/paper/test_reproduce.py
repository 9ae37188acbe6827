"""`efuq reproduce`, against independent values and the paper's own."""

import base64
import csv
import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from reference import SYNCHRONISED, TABLE_1_COARSE, YEAST
from scipy.integrate import solve_ivp

import efuq
from efuq.cli import main
from efuq.paper import reproduction

pytestmark = pytest.mark.slow

# Of the dense 6001 x 6001 monodromy matrix, by NumPy and SciPy.
COLLECTIVE = [1, 0.496270, 0.100277 + 0.068409j]
BANDS = [(0.940647, 0.944630), (0.312665, 0.340677), (0.108312, 0.149091)]


def projective_error_of_one_cell(period):
    """The paper's equations and scheme by hand. Its cells differ too little to matter."""
    p = SimpleNamespace(**YEAST["parameters"])

    def rates(time, state):
        s1, s2, s3, s4, n2, a3, outside = state
        v1 = p.k1 * s1 * a3 / (1 + (a3 / p.KI) ** p.q)
        v2, v3 = p.k2 * s2 * (p.N - n2), p.k3 * s3 * (p.A - a3)
        v4, v6, flux = p.k4 * s4 * n2, p.k6 * s2 * n2, p.kappa * (s4 - outside)
        sugars = [p.J0 - v1, 2 * v1 - v2 - v6, v2 - v3, v3 - v4 - flux]
        return [*sugars, v2 - v4 - v6, 2 * (v3 - v1) - p.k5 * a3, p.phi * flux - p.k * outside]

    def run(state, duration):
        return solve_ivp(rates, (0, duration), state, rtol=1e-9, atol=1e-12, dense_output=True).sol

    state = [each[0] for each in SYNCHRONISED["equation-free"]["coefficients"].values()]
    exact, offsets = run(state, period), np.linspace(0, 0.02, 5)
    knots, atp = [], []
    for start in np.arange(0, period, 0.045):
        burst = run(state, 0.02)(offsets)
        knots.extend(start + offsets)
        atp.extend(burst[5])
        # The paper restricts at the end of each of the three steps that follow the healing.
        state = burst[:, -1] + 0.025 * np.polyfit(offsets[2:], burst[:, 2:].T, 1)[0]
    times = np.linspace(0, period, 401)
    return np.abs(np.interp(times, knots, atp) - exact(times)[5]).max()


def test_reproduction(tmp_path, capfd):
    folder = tmp_path / "new" / "paper"
    assert main(["reproduce", "-o", str(folder), "--json"]) == 0
    answer = json.loads(capfd.readouterr().out)
    assert answer["warnings"] == []
    assert sorted(map(str, folder.iterdir())) == sorted(answer["files"])

    period = SYNCHRONISED["equation-free"]["period"]
    together, rogue = answer["synchronised"], answer["rogue"]
    assert [answer["period"], together["period"]] == pytest.approx([period] * 2, abs=1e-6)
    assert rogue["period"] == pytest.approx(YEAST["rogue"]["period"], abs=1e-6)
    assert (together["variables"], together["rogue_cells"]) == (25, [])
    assert (rogue["variables"], rogue["rogue_cells"]) == (31, [49])
    assert answer["free_cells"] == [[49], list(range(36, 50))]
    assert together["error"] == pytest.approx(projective_error_of_one_cell(period), abs=0.005)
    # 23 steps of 0.045 cover the period, and one more burst ends the run.
    assert together["time_share"] == pytest.approx(24 * 0.02 / period)
    assert answer["synchronised_rk4"]["time_share"] == pytest.approx((4 * 23 + 1) * 0.02 / period)
    for case, exact in (("synchronised", period), ("rogue", YEAST["rogue"]["period"])):
        finer = answer[f"{case}_rk4"]
        assert finer["projective_period"] == pytest.approx(exact, abs=2e-5)
        assert finer["error"] < answer[case]["error"] / 20

    with (folder / "table-1.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))

    def column(name):
        present = [row for row in rows if row[f"{name}_real"]]
        return [complex(float(row[f"{name}_real"]), float(row[f"{name}_imag"])) for row in present]

    published = [each for each in TABLE_1_COARSE if each.imag >= 0]
    assert column("paper_coarse") == published
    assert column("coarse") == pytest.approx(published, abs=1.1e-5)
    assert column("full") == pytest.approx(COLLECTIVE, abs=1e-6)
    bands = [row for row in rows if row["band_low"]]
    edges = [(float(row["band_low"]), float(row["band_high"])) for row in bands]
    np.testing.assert_allclose(edges, BANDS, rtol=0, atol=2e-5)
    assert [row["count"] for row in bands] == ["999"] * 3

    page = (folder / "index.html").read_text(encoding="utf-8")
    embedded = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    pictures = [(folder / f"figure-{number}.png").read_bytes() for number in range(1, 8)]
    assert [base64.b64decode(each) for each in embedded] == pictures
    assert len(set(pictures)) == 7 and all(each.startswith(b"\x89PNG") for each in pictures)
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert f"{period:.7f}"[:-1] in page and "0.942623" in page


@pytest.mark.parametrize("name", ["", "file", "file/below", "taken", "nul\0", None])
def test_the_folder_is_checked_before_any_work(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(reproduction, "compute", lambda progress: pytest.fail("It started."))
    (tmp_path / "file").write_text("mine")
    (tmp_path / "taken" / "figure-3.png").mkdir(parents=True)
    with pytest.raises(efuq.InputError, match=r"Name a folder|Choose another name"):
        efuq.reproduce(name)
    assert (tmp_path / "file").read_text() == "mine"


def test_an_interrupted_run_leaves_earlier_files_alone(tmp_path):
    def interrupt(task, fraction):
        raise KeyboardInterrupt

    (tmp_path / "index.html").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        efuq.reproduce(tmp_path, progress=interrupt)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
