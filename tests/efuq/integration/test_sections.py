"""Crossings and peaks, at times that are known."""

import numpy as np
import pytest
from integration_systems import BACKENDS, Dense, rotation, tangled

from efuq.integration import Integrator, Section

TURN = 2 * np.pi


def test_only_upward_crossings_count():
    run = Integrator(rotation()).run([1, 0], 0, 20, section=Section([0, 2], level=1))
    assert run.crossing_times == pytest.approx(np.pi / 6 + TURN * np.arange(4), abs=1e-8)
    assert run.crossing_states[:, 1] == pytest.approx(0.5, abs=1e-14)
    assert run.time == 20


def test_two_crossings_within_one_step_are_found():
    level = 0.999
    run = Integrator(rotation(), rtol=1e-7).run([1, 0], 0, 60, section=Section([0, 1], level))
    assert run.work.steps < 60 / (2 * np.arccos(level)) / 3
    assert run.crossing_times == pytest.approx(np.arcsin(level) + TURN * np.arange(10), abs=1e-3)


def test_peaks_are_zeros_of_the_true_slope():
    run = Integrator(rotation()).run([1, 0], 0, 20, section=Section([0, 1], peaks=True))
    assert run.crossing_times == pytest.approx(TURN * (0.25 + np.arange(3)), abs=1e-8)
    assert np.abs(run.crossing_states[:, 0]).max() < 1e-13


@pytest.mark.parametrize("offset", [0, -1e-15, 1e-15])
@pytest.mark.parametrize(("normal", "peaks"), [([0, 1], False), ([1, 0], True)])
def test_a_crossing_at_the_start_is_not_counted(offset, normal, peaks):
    section = Section(normal, peaks=peaks, stop_after=1)
    run = Integrator(rotation()).run([1, offset], 0, 20, section=section)
    assert run.time == pytest.approx(TURN, abs=1e-8)


def test_a_crossing_soon_after_the_start_is_counted():
    run = Integrator(rotation()).run([1, -1e-7], 0, 1, section=Section([0, 1]))
    assert run.crossing_times == pytest.approx([1e-7], rel=1e-6)


def test_the_run_ends_at_the_crossing_with_its_tangents_and_outputs():
    times = np.arange(0, 20, 0.01)
    run = Integrator(rotation()).run(
        [1, 0], 0, 20, times=times, keep_states=True, tangents=[[0, 1]],
        section=Section([-1, 0], stop_after=2),
    )  # fmt: skip
    assert run.time == run.crossing_times[-1] == pytest.approx(1.25 * TURN, abs=1e-8)
    assert np.array_equal(run.state, run.crossing_states[-1])
    assert run.tangents[0] == pytest.approx([-1, 0], abs=1e-8)
    assert run.states[:, 0] == pytest.approx(np.cos(times[times <= run.time]), abs=1e-8)


def test_a_state_at_rest_has_no_peaks():
    run = Integrator(Dense(1, lambda t, y: 0 * y)).run([1], 0, 5, section=Section([1], peaks=True))
    assert run.crossing_states.shape == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
def test_spare_lanes_have_no_part_in_a_section(backend):
    system, state = tangled(backend, 9)
    normal = np.random.default_rng(0).uniform(0, 1, system.size)
    integrator = Integrator(system)
    peaks = integrator.run(state, 0, 20, section=Section(normal, peaks=True))
    assert len(peaks.crossing_times) >= 3
    for t, y in zip(peaks.crossing_times, peaks.crossing_states, strict=True):
        assert abs(normal @ system.rhs(t, y)) < 1e-10
    level = (peaks.crossing_states @ normal).min() - 0.1
    rises = integrator.run(state, 0, 20, section=Section(normal, level))
    assert len(rises.crossing_times) >= 2
    assert rises.crossing_states @ normal == pytest.approx(level, abs=1e-12)


@pytest.mark.parametrize("most", [2, 9, 16, 10_000])
def test_snapshots_are_states_of_the_run_spread_over_all_its_steps(most):
    run = Integrator(rotation()).run([1, 0], 0, 60, snapshots=most)
    times = run.snapshot_times
    assert min(most // 2, run.work.steps) <= len(times) < most
    assert run.snapshots == pytest.approx(np.column_stack([np.cos(times), np.sin(times)]), abs=1e-7)
    assert np.diff([0, *times, 60]).max() < 1.3 * 60 / len(times)
