"""Period sensitivities against central differences: python -m benchmarks.response [NUMBER ...]

The models are the lone cells of the curated oscillators, chosen by the ends of their identifiers.
Errors are those of (p/T) dT/dp, relative to that value or to a hundredth of the model's largest.
"""

import sys
import time
import warnings

import efuq
from benchmarks.oscillators import oscillators
from modelspec import Model, load_model

_DEFAULT = ("021", "160", "216", "242", "298", "323")
_STEP = 1e-4
_RTOL = 1e-11  # Differences of periods need more digits than the default gives.
_FLOOR = 1e-2
_MOST_ERROR, _MOST_COST, _MANY = 1e-4, 0.2, 30


def _differences(model: Model, values: dict[str, float], **options: float) -> dict[str, float]:
    """The change of the period for a relative change of each value."""

    def period(name: str, factor: float) -> float:
        return efuq.cycle(model, set={name: values[name] * factor}, **options).period  # type: ignore[arg-type]

    return {n: (period(n, 1 + _STEP) - period(n, 1 - _STEP)) / (2 * _STEP) for n in values}


def _compare(model: Model) -> tuple[int, float, float, float]:
    """The number of parameters, the worst error, and the CPU seconds of each way."""
    first = efuq.response(model)
    values = {name: value for name, value in first.parameters.items() if value}
    # This also compiles the code for exponents that are no longer whole, before the timing.
    exact = _differences(model, values, rtol=_RTOL)
    start = time.process_time()
    result = efuq.response(model)
    middle = time.process_time()
    _differences(model, values)
    end = time.process_time()
    floor = _FLOOR * max(map(abs, exact.values()))
    errors = [
        abs(result.relative_sensitivity[name] * result.period - each) / max(abs(each), floor)
        for name, each in exact.items()
    ]
    worst = max(errors, key=lambda error: error if error == error else float("inf"))
    return len(values), worst, middle - start, end - middle


def main() -> None:
    warnings.simplefilter("ignore", efuq.ResultWarning)
    wanted, missed = tuple(sys.argv[1:]) or _DEFAULT, []
    print("model            parameters    error  adjoint, s  differences, s  ratio")
    for name, oscillator in oscillators().items():
        if name.endswith(wanted):
            count, error, ours, theirs = _compare(load_model(oscillator.path))
            costs = f"{ours:>12.3f}{theirs:>16.2f}{ours / theirs:>7.3f}"
            print(f"{name:<16}{count:>11}{error:>9.1e}{costs}", flush=True)
            if not error <= _MOST_ERROR or (count >= _MANY and ours > _MOST_COST * theirs):
                missed.append(name)
    if missed:
        sys.exit(f"These miss a target: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
