"""Validate the curated oscillators at a CV of 5 %, and hold the outcome to its targets.

python -m benchmarks.validation [ID ...]    for example 3 12; by default all of them

The listed period of BIOMD0000000587 holds rho_b and rho_0 fixed, though its initial assignments
make them follow the varied rho_f. efuq lets them follow, and so its period is 1.3e-3 longer. With
`--set ModelValue_2=0.8928` it has the listed one.
"""

import statistics
import sys
import warnings
from dataclasses import dataclass

import efuq
from benchmarks.oscillators import Oscillator, oscillators

_PERIODS = 40
_PERIOD_TOLERANCE = 1e-4
_MOST_FAILURES = 2
_MOST_VARIABLES, _MEDIAN_VARIABLES = 0.30, 0.05  # Of the ensemble's.
_MOST_COST, _MEDIAN_COST = 100, 15  # In simulations.


@dataclass(frozen=True)
class Outcome:
    """`variables` is the larger coarse method's share, and `cost` is in simulations."""

    passed: bool
    period_error: float
    variables: float
    cost: float


def measure(oscillator: Oscillator) -> Outcome:
    """Validate one population, and print its row."""
    options = {**oscillator.options, "threads": 1}
    result = efuq.validate(oscillator.path, **options)
    plain = efuq.simulate(oscillator.path, _PERIODS * oscillator.locked_period, **options)
    cycles = result.methods.values()
    errors = [abs(each.period / oscillator.locked_period - 1) for each in cycles]
    sizes = sorted(each.variables for each in cycles) if len(cycles) == 3 else [1, 1]
    outcome = Outcome(
        result.passed,
        max(errors) if len(errors) == 3 else float("inf"),
        sizes[-2] / sizes[-1],
        result.seconds.solve / plain.seconds.solve,
    )
    print(
        f"{oscillator.id} {'passed' if outcome.passed else 'FAILED'} {outcome.period_error:12.1e} "
        f"{outcome.variables:9.1%} {result.seconds.solve:8.1f} {outcome.cost:6.1f}"
    )
    for check in (each for each in result.checks if not each.passed):
        print(f"    {check.name}: {check.value:.1e}. {check.reason}")
    sys.stdout.flush()
    return outcome


def main() -> int:
    warnings.simplefilter("ignore", efuq.ResultWarning)
    known = oscillators()
    chosen = [known[f"BIOMD{int(each):010d}"] for each in sys.argv[1:]] or list(known.values())
    print(f"{'model':22} {'period error':>12} {'variables':>9} {'seconds':>8} {'cost':>6}")
    outcomes = [measure(each) for each in chosen]
    passed = [each for each in outcomes if each.passed]
    shares, costs = [each.variables for each in passed] or [1.0], [each.cost for each in outcomes]
    figures = {
        "failed": (len(outcomes) - len(passed), _MOST_FAILURES),
        "period error": (max((x.period_error for x in passed), default=1), _PERIOD_TOLERANCE),
        "variables, most": (max(shares), _MOST_VARIABLES),
        "variables, median": (statistics.median(shares), _MEDIAN_VARIABLES),
        "cost, most": (max(costs), _MOST_COST),
        "cost, median": (statistics.median(costs), _MEDIAN_COST),
    }
    for name, (value, target) in figures.items():
        print(f"{name}: {value:.3g} (at most {target:g}){'' if value <= target else ' MISSED'}")
    return int(any(value > target for value, target in figures.values()))


if __name__ == "__main__":
    sys.exit(main())
