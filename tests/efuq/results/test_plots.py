from dataclasses import replace

import pytest
from normal_forms import scalar
from sample_results import AWKWARD_NAMES, SAMPLES, cycle, simulation, validation

import efuq


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "suffix", "start"),
    [("simulation", "png", b"\x89PNG"), ("cycle", "pdf", b"%PDF"), ("validation", "svg", b"<?xml")],
)
def test_names_are_drawn_as_text(kind, suffix, start, tmp_path):
    SAMPLES[kind](AWKWARD_NAMES[3:6]).save(tmp_path / f"picture.{suffix}")
    assert (tmp_path / f"picture.{suffix}").read_bytes().startswith(start)


def test_a_saved_simulation_is_drawn_with_its_values_and_units(tmp_path):
    result = simulation()
    result.save(tmp_path / "run.nc")
    first, last = efuq.plot(tmp_path / "run.nc").axes
    assert (first.get_ylabel(), last.get_xlabel()) == ("x (µM)", "time (min)")
    assert last.lines[0].get_ydata().tolist() == result.mean["y"].tolist()
    assert last.dataLim.ymax == pytest.approx(max(result.mean["y"] + result.std["y"]))


def test_multipliers_lie_in_the_complex_plane():
    points = efuq.plot(cycle()).axes[-1].lines[-1].get_xydata()
    assert points.tolist() == [[1, 0], [0.5, 0.25], [0.5, -0.25]]


def test_differences_are_on_a_log_scale():
    first = simulation(method="ensemble")
    second = replace(first, mean={name: each + 1e-6 for name, each in first.mean.items()})
    result = replace(validation(), trajectories={"ensemble": first, "galerkin": second})
    (gaps,) = (axes for axes in efuq.plot(result).axes if axes.get_yscale() == "log")
    assert gaps.lines[0].get_ydata() == pytest.approx(1e-6)


def test_a_validation_with_nothing_to_show_says_so():
    figure = efuq.plot(replace(validation(), methods={}, trajectories={}, published={}))
    assert "No method found a cycle." in [t.get_text() for axes in figure.axes for t in axes.texts]


def test_a_picture_needs_a_picture_suffix(tmp_path):
    with pytest.raises(efuq.InputError, match=r"\.png"):
        efuq.plot(cycle(), tmp_path / "picture.nc")


def test_a_sweep_is_drawn_in_rising_order_however_its_grid_was_given():
    model = scalar(lambda x, p: 1 - p * x, 1.0, 1.0)
    options = {"analysis": "steady", "backend": "numpy", "threads": 1}
    line = efuq.plot(efuq.sweep(model, {"p": [4, 1, 2]}, **options)).axes[1].lines[0]
    assert line.get_xydata().tolist() == [[1, -1], [2, -2], [4, -4]]
    (mesh,) = (
        efuq.plot(efuq.sweep(model, {"p": [4, 1, 2], "x": [2, 1]}, **options)).axes[1].collections
    )
    assert mesh.get_array().tolist() == [[-1, -2, -4]] * 2
    assert mesh.get_coordinates()[0, :, 0].tolist() == [0.5, 1.5, 3, 5]
