import csv
from dataclasses import replace
from itertools import combinations

import pytest
from sample_results import AWKWARD_NAMES, diagram

import efuq


def lines(axes, style):
    return [each.get_xdata().tolist() for each in axes.lines if each.get_linestyle() == style]


def test_the_style_switches_at_the_located_points():
    level, period, spread = efuq.plot(diagram()).axes
    assert lines(level, "-") == [[1, 2], [1.5, 2.5], [1.5, 2.5]]
    assert lines(level, "--") == [[2, 3], [2, 1.75, 1.5], [2, 1.75, 1.5]]
    assert (period.get_ylabel(), spread.get_xlabel()) == ("period (min)", "x.mean (µM)")
    assert "interrupted" in [each.get_text() for each in level.texts]


def test_a_group_is_unstable_until_its_last_member_crosses():
    result = diagram()
    steady = replace(result.branches[0], unstable=result.branches[0].unstable[::-1])
    group = replace(result.bifurcations[0], size=3, last_parameter=2.25, destabilising=False)
    level = efuq.plot(replace(result, branches=(steady,), bifurcations=(group,))).axes[0]
    assert (lines(level, "--"), lines(level, "-")) == ([[1, 2, 2.25]], [[2.25, 3]])
    assert "\N{MULTIPLICATION SIGN}3\n2 to 2.25" in level.texts[0].get_text()


def test_crowded_labels_do_not_overlap():
    result = diagram(AWKWARD_NAMES[3:6])
    figure = efuq.plot(replace(result, bifurcations=result.bifurcations * 5))
    figure.draw_without_rendering()
    boxes = [each.get_window_extent() for each in figure.axes[0].texts if each.get_text()]
    assert len(boxes) == 11 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_csv_has_a_row_a_point(tmp_path):
    diagram().save(tmp_path / "points.csv")
    rows = list(csv.DictReader((tmp_path / "points.csv").read_text().splitlines()))
    assert [float(row["parameter"]) for row in rows] == [1, 2, 3, 1.75, 1.5, 2.5]
    assert [row["bifurcation"] for row in rows] == ["", "hopf", "", "", "fold-of-cycles", ""]
    assert [rows[-1][key] for key in ("branch", "low(y)", "high(y)")] == ["1", "0.0", "2.0"]


@pytest.mark.parametrize(
    ("cause", "labels"),
    [("hopf", []), ("unresolved", ["expansion no longer holds"]), ("homoclinic", ["branch ends"])],
)
def test_an_end_is_labelled_by_its_cause_whatever_its_words(cause, labels):
    result = diagram()
    words = "No Hopf point, and it no longer holds."
    ended = replace(result.branches[0], status="ended", cause=cause, end=words)
    level = efuq.plot(replace(result, branches=(ended,), bifurcations=())).axes[0]
    assert [each.get_text() for each in level.texts if each.get_text()] == labels
