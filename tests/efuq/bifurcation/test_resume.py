"""An interrupted diagram resumes from its file to what an uninterrupted run finds."""

import pytest

import efuq
from modelspec import Cell


def bautin():
    """r' = r (mu + r^2 - r^4): a subcritical Hopf point at 0, and a fold of cycles at -1/4."""
    cell = Cell("bautin")
    x, y = cell.species("x", 0.01), cell.species("y", 0.0)
    mu, omega = cell.parameter("mu", -0.5), cell.parameter("omega", 1.0)
    growth = mu + (x**2 + y**2) - (x**2 + y**2) ** 2
    cell.rate(x, growth * x - omega * y)
    cell.rate(y, growth * y + omega * x)
    return cell.build(marker=x)


MODEL = bautin()


def follow(to=0.3, **options):
    return efuq.continuation(MODEL, "mu", to, **options)


def assert_same_points(found, expected):
    assert found.complete
    assert [each.kind for each in found.branches] == [each.kind for each in expected.branches]
    for ours, theirs in zip(found.bifurcations, expected.bifurcations, strict=True):
        assert (ours.kind, ours.criticality) == (theirs.kind, theirs.criticality)
        assert ours.parameter == pytest.approx(theirs.parameter, abs=1e-6)
        assert found.branches[ours.branch].parameter[ours.point] == ours.parameter
    assert [each.parameter[-1] for each in found.branches] == [expected.to] * 2


@pytest.fixture(scope="module")
def whole():
    return follow()


@pytest.mark.slow
def test_the_uninterrupted_run_matches_the_closed_form(whole):
    found = {each.kind: each.parameter for each in whole.bifurcations}
    assert found == pytest.approx({"hopf": 0, "fold-of-cycles": -0.25}, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "kind", "beyond"),
    [("steady states", "steady", 0.3), ("steady states", "steady", 0.8), ("cycles", "cycle", 0.0)],
)
def test_an_interrupted_run_resumes(whole, tmp_path, task, kind, beyond):
    steps = []

    def interrupt(doing, fraction):
        if doing == f"Following {task}" and fraction > beyond:
            steps.append(fraction)
            if len(steps) == 3:
                raise KeyboardInterrupt

    path = tmp_path / "run.nc"
    with pytest.raises(KeyboardInterrupt):
        follow(checkpoint=path, progress=interrupt)
    partial = efuq.load(path)
    assert not partial.complete
    assert (partial.branches[-1].kind, partial.branches[-1].status) == (kind, "open")
    assert len(partial.bifurcations) < 2
    resumed = follow(resume=path, checkpoint=path)
    assert_same_points(resumed, whole)
    assert_same_points(efuq.load(path), whole)
    before = partial.branches[-1].parameter.tolist()
    assert resumed.branches[len(partial.branches) - 1].parameter[: len(before)].tolist() == before


@pytest.mark.slow
@pytest.mark.parametrize("first", [{"to": -0.1}, {"to": 0.1}, {"cycles": False}])
def test_a_finished_diagram_goes_further(whole, tmp_path, first):
    follow(**first, checkpoint=tmp_path / "run.nc")
    assert_same_points(follow(resume=tmp_path / "run.nc"), whole)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": {"omega": 2.0}}, "differs in set"),
        ({"cells": 2}, "differs in cells"),
        ({"report": ["y"]}, "differs in report"),
        ({"to": 0.2}, "goes to 0.3"),
        ({"to": -0.9}, "goes to 0.3"),
    ],
)
def test_other_settings_are_refused_and_the_file_stays(whole, tmp_path, options, message):
    whole.save(path := tmp_path / "run.nc")
    before = path.read_bytes()
    with pytest.raises(efuq.InputError, match=message):
        follow(**options, resume=path, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.slow
def test_another_model_or_parameter_is_refused(whole):
    with pytest.raises(efuq.InputError, match="the model"):
        efuq.continuation("hopf", "mu", 0.3, resume=whole)
    with pytest.raises(efuq.InputError, match="differs in parameter"):
        efuq.continuation(MODEL, "omega", 2.0, resume=whole)
