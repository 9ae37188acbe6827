"""The bifurcations of two neuron models against AUTO's: python -m benchmarks.neurons

It needs the program `auto-07p` and a Fortran compiler, both of which Debian has.
"""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import fsolve

import efuq

_MOST_ERROR = 1e-4
_KINDS = {"HB": "hopf", "LP": "fold-of-cycles", "PD": "period-doubling"}


@dataclass(frozen=True)
class Neuron:
    """The formulas are valid in Fortran and in Python. The parameter is `I`, from 0 to `to`."""

    rates: dict[str, str]
    start: tuple[float, ...]
    to: float


_GATES = {
    "m": ("0.1e0*(V + 40)/(1 - exp(-(V + 40)/10))", "4*exp(-(V + 65)/18)"),
    "h": ("0.07e0*exp(-(V + 65)/20)", "1/(1 + exp(-(V + 35)/10))"),
    "n": ("0.01e0*(V + 55)/(1 - exp(-(V + 55)/10))", "0.125e0*exp(-(V + 65)/80)"),
}
_NEURONS = {
    "FitzHugh-Nagumo": Neuron(
        {"v": "v - v**3/3 - w + I", "w": "0.08e0*(v + 0.7e0 - 0.8e0*w)"}, (-1.2, -0.6), 2
    ),
    "Hodgkin-Huxley": Neuron(
        {"V": "I - 120*m**3*h*(V - 50) - 36*n**4*(V + 77) - 0.3e0*(V + 54.4e0)"}
        | {x: f"{up}*(1 - {x}) - {down}*{x}" for x, (up, down) in _GATES.items()},
        (-65, 0.05, 0.6, 0.32),
        200,
    ),
}

_SCRIPT = """
import time
start = time.time()
shared = dict(NDIM={size}, ICP=[1], NMX=20000, NPR=20000, ILP=1, ISP=2, UZSTOP={{1: [-1, {to}]}})
exact = dict(EPSL=1e-9, EPSU=1e-9, EPSS=1e-7, ITMX=30, DSMIN=1e-9, DS={to} / 1e3, DSMAX={to} / 1e2)
rest = run(e="neuron", IPS=1, **shared, **exact)
cycles = run(rest("HB1"), IPS=2, ICP=[1, 11], NTST=200, NCOL=4, DSMAX=0.05, SP=["LP{folds}"])
print("SECONDS", time.time() - start)
# A doubling next to a fold shows only with short steps.
close = [run(each, DS=1e-3, DSMAX=1e-3, SP=["LP1"]) for each in cycles("PD")]
for each in [point for branch in (rest, cycles, *close) for point in branch()]:
    print("POINT", each["TY"], each["PAR(1)"])
"""


def _fortran(neuron: Neuron) -> str:
    def rates(state: np.ndarray) -> list[float]:
        names = dict(zip(neuron.rates, state, strict=True), I=0.0, exp=np.exp)
        return [eval(each, names) for each in neuron.rates.values()]

    rest = fsolve(rates, neuron.start, xtol=1e-11)
    lines = [
        "subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)",
        "integer ndim, icp(*), ijac",
        f"double precision u(*), par(*), f(*), dfdu(*), dfdp(*), I, {', '.join(neuron.rates)}",
        "I = par(1)",
        *(f"{name} = u({at})" for at, name in enumerate(neuron.rates, 1)),
        *(f"f({at}) = {r.replace('e0', 'd0')}" for at, r in enumerate(neuron.rates.values(), 1)),
        "end\nsubroutine stpnt(ndim, u, par, t)\ndouble precision u(*), par(*), t\npar(1) = 0",
        *(f"u({at}) = {value:.17f}d0" for at, value in enumerate(rest, 1)),
        "end",
        *(f"subroutine {name}\nend" for name in ("bcnd", "icnd", "fopt", "pvls")),
    ]
    return "\n".join(lines) + "\n"


def _by_auto(neuron: Neuron, folds: int, folder: Path) -> tuple[list[tuple[str, float]], float]:
    """Up to its last fold: past the second Hopf point AUTO would go back along the cycles."""
    (folder / "neuron.f90").write_text(_fortran(neuron))
    script = _SCRIPT.format(size=len(neuron.rates), to=neuron.to, folds=folds)
    (folder / "neuron.auto").write_text(script)
    run = subprocess.run(["auto-07p", "neuron.auto"], cwd=folder, capture_output=True, text=True)
    rows = [line.split() for line in run.stdout.splitlines() if line.strip()]
    seconds = [float(row[1]) for row in rows if row[0] == "SECONDS"]
    if not seconds:
        sys.exit(f"AUTO failed:\n{run.stdout}{run.stderr}")
    points = [(row[1], float(row[2])) for row in rows if row[0] == "POINT"]
    return [(_KINDS[kind], value) for kind, value in points if kind in _KINDS], seconds[0]


def _by_efuq(neuron: Neuron, folder: Path) -> tuple[list[tuple[str, float]], float]:
    lines = [f"{name}' = {rate.replace('**', '^')}" for name, rate in neuron.rates.items()]
    lines += [f"{name} = {value}" for name, value in zip(neuron.rates, neuron.start, strict=True)]
    path = folder / "neuron.ant"
    path.write_text("\n".join([*lines, "I = 0"]))
    efuq.steady(path)  # Compiles the model.
    start = time.perf_counter()
    diagram = efuq.continuation(path, "I", neuron.to)
    points = [(each.kind, each.parameter) for each in diagram.bifurcations if each.branch <= 1]
    return points, time.perf_counter() - start


def _nearest(points: list[tuple[str, float]], kind: str, value: float) -> float:
    alike = (each for other, each in points if other == kind)
    return min(alike, key=lambda each: abs(each - value), default=np.inf)


def main() -> None:
    if not shutil.which("auto-07p"):
        sys.exit("AUTO is missing. Install the packages auto-07p and gfortran.")
    warnings.simplefilter("ignore", efuq.ResultWarning)
    worst = 0.0
    for name, neuron in _NEURONS.items():
        with tempfile.TemporaryDirectory() as folder:
            ours, seconds = _by_efuq(neuron, Path(folder))
            folds = sum(kind == "fold-of-cycles" for kind, _ in ours)
            theirs, auto_seconds = _by_auto(neuron, folds, Path(folder))
        print(f"{name}: efuq {seconds:.1f} s, AUTO {auto_seconds:.1f} s")
        for kind, value in ours:
            nearest = _nearest(theirs, kind, value)
            worst = max(worst, error := abs(nearest / value - 1))
            print(f"  {kind:<16}{value:>14.9g}{nearest:>14.9g}{error:>10.1e}")
        worst = max(worst, *(abs(_nearest(ours, *each) / each[1] - 1) for each in theirs))
    if worst > _MOST_ERROR:
        sys.exit(f"A bifurcation is {worst:.1e} from AUTO's.")


if __name__ == "__main__":
    main()
