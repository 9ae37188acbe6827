import numpy as np
import pytest
from projective_populations import (
    coarse_stepper,
    explicit_baseline,
    forced,
    forced_solution,
    slow_fast,
)
from reference import SYNCHRONISED
from small_models import decay

from efuq.coarse.projective import ProjectiveStepper, ProjectiveSteps
from efuq.core.errors import ComputationError
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import floquet_spectrum
from efuq.dynamics.limit_cycle import find_cycle
from efuq.dynamics.orbit import Extent
from efuq.dynamics.shooting import close_orbit
from efuq.problem import Problem
from efuq.problem.methods import EquationFreeMethod
from modelspec import InputError

PAPER = ProjectiveSteps(0.005, 0.005, 3, 0.025)
ORDERS = {"euler": 1, "rk2": 2, "rk4": 4, "implicit": 2}
# As many cells as coefficients, so that the expansion adds no error of its own.
EXACT = {"cells": 4, "sampling": "gauss", "order": 3}


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ORDERS)
@pytest.mark.parametrize("burst", [0.02, 0.2])
def test_order_holds_between_steps_and_with_explicit_time(scheme, burst):
    problem = Problem(forced(), {"rtol": 1e-13, "atol": 1e-15, **EXACT})
    coarse, times = EquationFreeMethod(problem).stepper, np.linspace(1, 5, 401)
    truth = forced_solution(problem.populations.ensemble.values["a"], times)
    jumps, errors = [0.1, 0.05, 0.025], []
    for jump in jumps:
        steps = ProjectiveSteps(burst * jump, burst * jump, 3, jump)
        states = ProjectiveStepper(coarse, scheme, steps).sample(coarse.restrict(truth[0]), times)
        errors.append(np.abs(coarse.lift(states) - truth).max())
    order = np.polyfit(np.log(jumps), np.log(errors), 1)[0]
    assert order == pytest.approx(ORDERS[scheme], abs=0.2)


def test_euler_is_the_papers_recipe():
    stepper = ProjectiveStepper(coarse_stepper(decay(10.0), rtol=1e-12), "euler", PAPER)
    times = np.array([0.01, 0.015, 0.02])
    factor = np.exp(-0.2) + 0.025 * np.polyfit(times, np.exp(-10 * times), 1)[0]
    trace = stepper.trace(stepper.initial(), 0.155)
    assert trace.projected_times == pytest.approx([0.045, 0.09, 0.135])
    assert trace.projected_states[:, 0] == pytest.approx(factor ** np.arange(1, 4), rel=1e-9)
    assert trace.burst_times[1] == pytest.approx(0.045 + np.append(0, times))
    assert trace.burst_states[0][1:, 0] == pytest.approx(np.exp(-10 * times))


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [*ORDERS, "adaptive"])
def test_tangents_samples_and_progress_agree_with_advance(scheme):
    steps = None if scheme == "adaptive" else ProjectiveSteps(2e-4, 1e-5, 3, 0.05)
    stepper = ProjectiveStepper(coarse_stepper(slow_fast(1e5), **EXACT), scheme, steps)
    state, reached = stepper.initial(), []
    direction = np.random.default_rng(0).normal(size=len(state))
    ahead, behind = (
        stepper.advance(state + each * direction, 0.52).state for each in (1e-4, -1e-4)
    )
    step = stepper.advance(state, 0.52, direction[None])
    assert step.tangents[0] == pytest.approx((ahead - behind) / 2e-4, abs=1e-4)
    stepper.progress = reached.append
    assert stepper.sample(state, np.linspace(0, 0.52, 9))[-1] == pytest.approx(step.state, abs=1e-7)
    assert len(reached) > 5 and reached == sorted(reached) and reached[-1] == 0.52


@pytest.mark.parametrize("scheme", ["euler", "rk2", "rk4"])
@pytest.mark.parametrize("jump", [0.35, 5.0])
def test_an_unstable_scheme_says_so(scheme, jump):
    steps = ProjectiveSteps(0.001, 0.001, 3, jump)
    stepper = ProjectiveStepper(coarse_stepper(decay(10.0)), scheme, steps)
    with pytest.raises(ComputationError, match=r"unstable.*Shorten the jump"):
        stepper.advance(stepper.initial(), 20.0)


def test_the_implicit_scheme_is_stable_where_the_explicit_ones_are_not():
    steps = ProjectiveSteps(0.001, 0.001, 3, 0.35)
    stepper = ProjectiveStepper(coarse_stepper(decay(10.0)), "implicit", steps)
    assert abs(stepper.advance(stepper.initial(), 20.0).state[0]) < 1e-10


@pytest.mark.parametrize(
    "steps", [(-1, 1, 3, 1), (1, 0, 3, 1), (1, 1, 0, 1), (1, 1, 2.5, 1), (1, 1, 3, np.nan)]
)
def test_bad_steps_are_refused(steps):
    with pytest.raises(InputError):
        ProjectiveSteps(*steps)


def test_bad_schemes_are_refused():
    coarse = coarse_stepper(decay())
    with pytest.raises(InputError, match="euler"):
        ProjectiveStepper(coarse, "eulr")
    with pytest.raises(InputError, match="its own steps"):
        ProjectiveStepper(coarse, "adaptive", PAPER)


def test_chosen_steps_are_of_the_papers_magnitude_on_yeast():
    steps = ProjectiveStepper(coarse_stepper("yeast", cells=20), "euler").steps
    assert PAPER.burst / 4 < steps.burst < PAPER.burst * 4
    assert PAPER.jump / 4 < steps.jump < PAPER.jump * 4


@pytest.mark.parametrize("rate", [1e-4, 1.0, 1e4])
def test_chosen_steps_follow_the_unit_of_time(rate):
    stepper = ProjectiveStepper(coarse_stepper(decay(rate)), "rk2")
    times = np.linspace(0, 3 / rate, 31)
    assert 0.02 < stepper.steps.jump * rate < 0.5
    assert stepper.sample(stepper.initial(), times)[:, 0] == pytest.approx(
        np.exp(-rate * times), abs=1e-2
    )


@pytest.mark.slow
def test_chosen_steps_leap_over_a_gap_in_time_scales():
    coarse = coarse_stepper(slow_fast(1e5), **EXACT)
    stepper = ProjectiveStepper(coarse, "rk4")
    assert stepper.steps.jump > 100 * stepper.steps.burst
    truth = coarse.advance(coarse.initial(), 2.0).state
    assert stepper.advance(coarse.initial(), 2.0).state == pytest.approx(truth, abs=1e-4)


def test_adaptive_matches_the_yeast_moments_at_little_more_than_the_plain_cost():
    coarse, plain = (coarse_stepper("yeast", rtol=1e-6) for _ in range(2))
    stepper = ProjectiveStepper(coarse, "adaptive")
    cells = coarse.lift(stepper.advance(stepper.initial(), 10.0).state)
    reference = SYNCHRONISED["trajectory"]
    for name in coarse.layout.species:
        values = cells[coarse.fine.layout.place(name)]
        assert values.mean() == pytest.approx(reference["mean"][name], rel=1e-3)
        assert values.std() == pytest.approx(reference["std"][name], rel=1e-3)
    plain.advance(plain.initial(), 10.0)
    assert stepper.work.rhs_calls < 1.25 * plain.work.rhs_calls


def test_adaptive_spends_a_tenth_of_the_explicit_calls_on_a_stiff_population():
    model, times = slow_fast(1e5), np.linspace(0, 5, 51)
    errors, calls = [], []
    exact = coarse_stepper(model, rtol=1e-10, **EXACT)
    truth = exact.sample(exact.initial(), times)
    options = {"rtol": 1e-6, "atol": 1e-9, **EXACT}
    for stepper in (
        ProjectiveStepper(coarse_stepper(model, **options), "adaptive"),
        explicit_baseline(model, **options),
    ):
        errors.append(np.abs(stepper.sample(stepper.initial(), times) - truth).max())
        calls.append(stepper.work.rhs_calls)
    assert errors[0] <= min(errors[1], 1e-5)
    assert calls[0] <= calls[1] / 10


@pytest.mark.slow
def test_adaptive_finds_the_cycle_of_a_stiff_population():
    stepper = ProjectiveStepper(coarse_stepper(slow_fast(1e5), rtol=1e-7, **EXACT), "adaptive")
    found = cycle_of(stepper)[0]
    assert found.orbit.period == pytest.approx(2 * np.pi, rel=1e-5)
    assert found.spectrum.stable and found.spectrum.error < 1e-4


def cycle_of(stepper):
    coordinates = Coordinates.conserving(stepper.layout, (), {})
    found = find_cycle(
        stepper, coordinates, stepper.initial(), period_guess=None, marker="A3", progress=print
    )
    orbit = found.orbit
    return found, coordinates.scaled(Extent.of(stepper, orbit.state, orbit.period).scale)


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "error"), [("euler", 0.04), ("rk2", 1e-3), ("rk4", 1e-4)])
def test_newton_closes_the_projective_poincare_map_with_the_papers_steps(scheme, error):
    coarse = coarse_stepper("yeast", cells=20)
    found, coordinates = cycle_of(coarse)
    stepper = ProjectiveStepper(coarse, scheme, PAPER)
    orbit = close_orbit(stepper, coordinates, found.orbit)
    assert stepper.advance(orbit.state, orbit.period).state == pytest.approx(orbit.state, abs=1e-6)
    assert orbit.period == pytest.approx(SYNCHRONISED["equation-free"]["period"], rel=error)
    if scheme == "rk4":
        multipliers = floquet_spectrum(stepper, coordinates, orbit).multipliers
        assert multipliers[:5] == pytest.approx(found.spectrum.multipliers[:5], abs=5e-3)
