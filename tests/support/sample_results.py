"""Small results of each kind, made from formulas so that no solver is involved."""

from dataclasses import replace

import numpy as np

from efuq.core.work import Work
from efuq.results.band import Band
from efuq.results.base import Provenance, Seconds
from efuq.results.diagram import Bifurcation, Branch, Diagram
from efuq.results.kinds import Check, Cycle, Simulation, Validation
from efuq.results.response import Response
from efuq.results.steady import SteadyState
from efuq.results.sweep import Sweep

AWKWARD_NAMES = ("time", "a/b", "=1+1", "$\\frac{$", "[bold]x[/x]", 'say "α",\nthen', "007", " ")
TIME = np.linspace(0, 2, 5)


def common(names):
    options = {"seed": 7, "cells": 3, "order": 1, "vary": {"k": "normal(2.0, 0.1)"}}
    return {
        "provenance": Provenance("decay", "Model decay", options, "0.1.0"),
        "warnings": ("Mind the gap.",),
        "seconds": Seconds(0.25, 1.5),
        "time_unit": "min",
        "units": {names[0]: "µM"},
        "descriptions": {names[-1]: "the last"},
        "work": Work(steps=4, rejected=1, rhs_calls=60, cell_evaluations=180),
        "time": TIME,
        "mean": {name: np.exp(-TIME) + index for index, name in enumerate(names)},
        "std": dict.fromkeys(names, TIME / 30),
    }


def simulation(names=("x", "y"), method="galerkin"):
    return Simulation(
        **common(names),
        method=method,
        coefficients={name: np.outer(TIME, [1.0, 0.5]) for name in names},
        sobol_first={name: {"k": np.array([np.nan, 1, 1, 1, 1])} for name in names},
        sobol_total={name: {"k": np.array([np.nan, 1, 1, np.inf, -np.inf])} for name in names},
        cells={name: np.outer(TIME, [1.0, 2.0, 3.0]) for name in names},
        cell_values={"k": np.array([1.9, 2.0, 2.1])},
        weights=np.array([0.25, 0.5, 0.25]),
    )


def cycle(names=("x", "y"), method="equation-free"):
    return Cycle(
        **common(names),
        method=method,
        period=2.0,
        multipliers=np.array([1, 0.5 + 0.25j, 0.5 - 0.25j]),
        stable=True,
        marker=names[0],
        coefficients={names[0]: np.array([1.0, 0.125]), "medium": np.array([3.0])},
        rogue_cells=(2,),
    )


def response(names=("x", "y")):
    shared = common(names)
    for name in ("work", "mean", "std"):
        del shared[name]
    curves = {name: np.sin(np.pi * TIME) + index for index, name in enumerate(names)}
    slopes = dict(
        zip(names, [*(-2.0 / (1 + np.arange(len(names) - 1))).tolist(), np.nan], strict=True)
    )
    return Response(
        **shared,
        method="ensemble",
        period=2.0,
        marker=names[0],
        stable=True,
        response=curves,
        period_sensitivity=slopes,
        relative_sensitivity={name: each / 2 for name, each in slopes.items()},
        parameters=dict.fromkeys(names, 1.0),
        initial_sensitivity={names[0]: 0.5},
        outline_time=TIME,
        outline=curves,
        estimated_error=1e-9,
    )


def validation(names=("x", "y")):
    shared = common(names)
    for name in ("work", "time", "mean", "std"):
        del shared[name]
    ensemble = replace(cycle(names, "ensemble"), coefficients={}, rogue_cells=())
    return Validation(
        **shared,
        passed=False,
        checks=(Check("period", 1e-9, 1e-4, True), Check("=gap", np.inf, 0.5, False, "Too [far]")),
        methods={"ensemble": ensemble, "equation-free": cycle(names)},
        trajectories={"galerkin": simulation(names)},
        trajectory_errors={"galerkin": 0.125},
        method_seconds={"ensemble": 1.0, "equation-free": 0.25, "galerkin": 0.25},
        failures={"galerkin": "It settles."},
        published={"ensemble": np.array([1 + 0j]), "equation-free": np.array([1, 0.5 + 0.251j])},
        published_source="A book",
    )


def steady(names=("x", "y")):
    shared = common(names)
    del shared["time"]
    shared["mean"] = {name: index + 0.5 for index, name in enumerate(names)}
    shared["std"] = dict.fromkeys(names, 0.125)
    return SteadyState(
        **shared,
        method="ensemble",
        eigenvalues=np.array([-1, -2 + 1j, -2 - 1j, -3, -4]),
        stable=True,
        collective=np.array([-1, -2 + 1j, -2 - 1j]),
        bands=(Band(-4 + 0j, -3 + 0j, 3),),
        residual=0.25,
    )


def diagram(names=("x", "y")):
    shared = common(names)
    for name in ("time", "mean", "std"):
        del shared[name]

    def branch(parameter, period, unstable, swing, **rest):
        return Branch(
            parameter=np.array(parameter),
            period=np.full(3, period),
            unstable=np.array(unstable),
            residual=np.full(3, 1e-6),
            order=np.array([1, 1, 3]),
            low={name: index - np.array(swing) for index, name in enumerate(names)},
            high={name: index + np.array(swing) for index, name in enumerate(names)},
            std=dict.fromkeys(names, np.full(3, 0.125)),
            **rest,
        )

    rest = branch(
        [1.0, 2, 3], np.nan, [0, 0, 2], [0.0, 0, 0], kind="steady", origin=-1, status="bound",
        end="It reaches the end of the range.", last=np.ones(2), heading=np.ones(2),
    )  # fmt: skip
    cycles = branch(
        [1.75, 1.5, 2.5], 2.0, [1, 0, 0], [0.25, 0.5, 1], kind="cycle", origin=0, status="open",
        end="It was interrupted.", last=np.ones(3), heading=np.ones(3), rogue_cells=(2,),
    )  # fmt: skip
    hopf = Bifurcation(
        kind="hopf", parameter=2.0, last_parameter=2.0, period=2.0, size=1, collective=True,
        destabilising=True, branch=0, point=1, criticality="subcritical", location=np.ones(2),
    )  # fmt: skip
    fold = replace(
        hopf, kind="fold-of-cycles", parameter=1.5, last_parameter=1.5, destabilising=False,
        branch=1, criticality="", location=np.ones(3),
    )  # fmt: skip
    return Diagram(
        **shared,
        method="galerkin",
        parameter=f"{names[0]}.mean",
        start=1.0,
        to=3.0,
        marker=names[0],
        complete=False,
        branches=(rest, cycles),
        bifurcations=(hopf, fold),
    )


def sweep(names=("x", "y")):
    shared = common(names)
    for own in ("time", "mean", "std"):
        del shared[own]
    return Sweep(
        **{name: value for name, value in shared.items() if name != "work"},
        analysis="cycle",
        marker=names[0],
        grid={"a": np.array([1.0, 2.0]), "b.sd": np.array([0.1, 0.2, 0.3])},
        values={"amplitude": np.array([0, 1, 2, np.nan, np.nan, 3]), "period": np.arange(6.0)},
        outcomes=("steady", "synchronised", "rogue cells", "failed", "missing", "out of step"),
        notes=("", "", "=a warning", "why", "", ""),
    )


SAMPLES = {
    "simulation": simulation,
    "cycle": cycle,
    "response": response,
    "validation": validation,
    "steady": steady,
    "diagram": diagram,
    "sweep": sweep,
}
