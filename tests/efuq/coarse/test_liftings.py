import numpy as np
import pytest
from projective_populations import coarse_stepper, enslaved, slow_fast

from efuq.coarse.liftings import ConstrainedStepper, ScrambledStepper
from efuq.coarse.projective import ProjectiveStepper, ProjectiveSteps
from efuq.core.errors import ComputationError


def constrained(model, **options):
    plain = coarse_stepper(model, cells=30, **options)
    return plain, ConstrainedStepper(plain.fine, plain.expansion)


@pytest.mark.slow
def test_constrained_runs_recover_the_fast_part_that_the_expansion_misses():
    plain, stepper = constrained(enslaved(1e3), order=1)
    cells = plain.fine.advance(plain.fine.initial(), 1.0).state
    state = plain.restrict(cells)
    assert np.abs(plain.lift(state) - cells).max() > 0.5
    assert np.abs(stepper.lift(state) - cells).max() < 1e-4
    assert stepper.restrict(stepper.lift(state)) == pytest.approx(state, abs=1e-12)


@pytest.mark.parametrize("projective", [False, True])
def test_constrained_tangents_are_the_derivative(projective):
    plain, stepper = constrained(slow_fast(100.0), order=1, rtol=1e-12)
    state = plain.advance(plain.initial(), 3.0).state
    direction = np.random.default_rng(1).normal(size=len(state))
    if projective:
        stepper = ProjectiveStepper(stepper, "euler", ProjectiveSteps(0.02, 0.01, 2, 0.04))
    ahead, behind = (stepper.advance(state + each * direction, 0.2).state for each in (1e-5, -1e-5))
    tangent = stepper.advance(state, 0.2, direction[None]).tangents[0]
    assert tangent == pytest.approx((ahead - behind) / 2e-5, abs=1e-6)


def test_constrained_runs_say_when_nothing_is_fast():
    plain, stepper = constrained("hopf", vary={"mu": "uniform(0.05,0.15)"}, order=1)
    with pytest.raises(ComputationError, match="did not converge"):
        stepper.lift(plain.advance(plain.initial(), 60.0).state)


def test_scrambling_keeps_marginals_and_destroys_correlations():
    plain = coarse_stepper("yeast", cells=400)
    state = plain.advance(plain.initial(), 1.0).state
    first, again, other = (
        ScrambledStepper(plain.fine, plain.expansion, seed).lift(state) for seed in (0, 0, 1)
    )
    right, medium = plain.fine.layout.split(plain.lift(state))
    wrong, same_medium = plain.fine.layout.split(first)
    assert np.array_equal(np.sort(wrong), np.sort(right)) and np.array_equal(medium, same_medium)
    assert np.abs(np.corrcoef(right)).min() > 0.9
    assert np.abs(np.corrcoef(wrong) - np.eye(len(wrong))).max() < 0.2
    assert np.array_equal(first, again) and not np.array_equal(first, other)
