"""One population over several workers, joined by waveform relaxation over windows of time."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.tolerances import ATOL_SHARE
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.reporting import Course, reported_names
from efuq.integration.inputs.switching import switching_of
from efuq.parallel.assignment import Assignment
from efuq.parallel.cluster import Cluster, Worker
from efuq.parallel.drive import TERMS, Driven
from efuq.parallel.share import Report, share_needs
from efuq.problem import Problem
from efuq.results.kinds import Traffic
from modelspec.values import input_values

# Twice as many as the drive has terms, so that a course which it cannot follow shows as a lag.
_PLACES = -np.cos(np.linspace(0, np.pi, 2 * TERMS + 1))
# The shares take different steps, so their copies differ by a few tolerances at best.
_ALLOWED_LAG = 10
_MOST_ITERATIONS = 8
_MOST_STEPS = 300  # In a window: little is lost with a worker, and the places are close enough.
_FIRST_WINDOW, _SHORTEST_WINDOW = 1 / 8, 1e-6  # Of the run.


@dataclass
class _Tally:
    work: Work = field(default_factory=Work)
    windows: int = 0
    iterations: int = 0
    bytes: int = 0


class SplitRun:
    """The cells are divided among the workers that are there at the start."""

    def __init__(self, cluster: Cluster, problem: Problem) -> None:
        self._problem = problem
        self._driven = driven = Driven.of(problem.model)
        self._names = list(
            dict.fromkeys((*reported_names(problem), *driven.coupled, *driven.sizes))
        )
        homes = dict(list(cluster.staffed().items())[: problem.populations.count])
        settings = problem.settings
        cells = problem.populations
        drawn = {"cells": cells.count, "sampling": cells.sampling, "report": self._names}
        options = settings.beside_model() | drawn

        def recipe(number: int, worker: Worker) -> tuple[Any, ...]:
            threads = settings.threads or worker.threads
            return driven, options | {"threads": threads}, number, len(homes)

        needs = 8 * sum(share_needs(cells, len(homes)).values())
        self._assignment = Assignment(cluster, homes, recipe, needs)
        self._shared = np.empty(0)
        self._tally = _Tally()
        self._reach = np.zeros((len(driven.sizes), 1))
        self._switching = switching_of(problem.equations, input_values(problem.model))

    def run(self, times: Array) -> tuple[Course, Work, Traffic]:
        """The reported names at `times`, which start at 0."""
        until, names = times[-1], reported_names(self._problem)
        start, length, means, stds = 0.0, _FIRST_WINDOW * until, [], []
        while start < until:
            self._problem.log.progress("Simulating the cells on the workers", start / until)
            end = until if start + 1.2 * length >= until else start + length
            whole, outcome = end - start, self._window(start, end, times)
            if outcome is None and (switch := self._first_switch(start, end)) < end:
                # No polynomial follows the kink that a switch leaves, however short the window.
                end, outcome = switch, self._window(start, switch, times)
            if outcome is None:
                length = (end - start) / 2
                if length < _SHORTEST_WINDOW * until:
                    raise ComputationError(
                        f"At t = {start:.6g} the workers' media disagree over even the shortest "
                        "window: the coupling is too stiff to split. Run it without --scheduler."
                    )
                continue
            mean, std, growth = outcome
            means.append(mean[: len(names)])
            stds.append(std[: len(names)])
            start, length = end, whole * growth
        by_name = [dict(zip(names, np.hstack(each), strict=True)) for each in (means, stds)]
        course = Course(by_name[0], by_name[1])
        tally = self._tally
        return (
            course,
            tally.work,
            Traffic(len(self._assignment), tally.windows, tally.iterations, tally.bytes),
        )

    def _first_switch(self, start: float, end: float) -> float:
        """Just after an input next switches in a typical cell; `end` at the latest."""
        stops = self._switching.between(start, end) if self._switching else np.empty((0, 2))
        return float(stops[stops[:, 0] > start, 1].min(initial=end))

    def _window(self, start: float, end: float, wanted: Array) -> tuple[Array, Array, float] | None:
        """Means and spreads at its `wanted` times, and the next one's growth; None if too long."""
        outputs = wanted[((wanted > start) | (start == 0)) & (wanted <= end)]
        driven, half = self._driven, (end - start) / 2
        nodes = np.concatenate([[start], start + half * (1 + _PLACES[1:-1]), [end]])
        times = np.union1d(nodes, outputs)
        coupled = [self._names.index(name) for name in driven.coupled]
        drives, last = np.zeros((len(self._assignment), len(coupled), TERMS)), np.inf
        for count in range(1, _MOST_ITERATIONS + 1):
            reports = self._iterate(drives, [start + half, 1 / half], times)
            mean, std = _pooled(reports)
            lag = mean[coupled] - np.array([each.mean[coupled] for each in reports])
            worst = self._in_tolerances(lag, mean, std)
            if worst <= _ALLOWED_LAG:
                self._assignment.accept()
                self._shared = mean[coupled[: driven.shared], -1]
                self._tally.windows += 1
                steps = max(1, *(each.work.steps for each in reports))
                chosen = np.searchsorted(times, outputs)
                growth = min(2.0 if count <= 2 else 1.2 if count <= 4 else 0.8, _MOST_STEPS / steps)
                return mean[:, chosen], std[:, chosen], growth
            if not worst < 0.7 * last:
                break
            last = worst
            drives += driven.correction(lag[..., np.searchsorted(times, nodes)], _PLACES, half)
        return None

    def _in_tolerances(self, lag: Array, mean: Array, std: Array) -> float:
        rows, settings = (
            [self._names.index(name) for name in self._driven.sizes],
            self._problem.settings,
        )
        sizes = np.hypot(mean[rows], std[rows]).max(axis=1, keepdims=True)
        self._reach = np.maximum(self._reach, np.nan_to_num(sizes, posinf=0.0))
        atol = settings.atol or ATOL_SHARE * self._reach + np.finfo(float).tiny
        return float(np.max(np.abs(lag) / (atol + settings.rtol * sizes), initial=0.0))

    def _iterate(self, drives: Array, window: list[float], times: Array) -> list[Report]:
        messages = [(self._shared, np.append(window, drive), times) for drive in drives]
        reports = self._assignment.attempt(messages)
        sent = sum(len(pickle.dumps(each)) for each in messages)
        self._tally.iterations += 1
        self._tally.bytes += sent + len(pickle.dumps(reports))
        self._problem.log.build_seconds += max(each.build_seconds for each in reports)
        for report in reports:
            self._tally.work += report.work
            for message_text in report.warnings:
                self._problem.log.warn(message_text)
        return reports


def _pooled(reports: list[Report]) -> tuple[Array, Array]:
    weights = np.array([each.weight for each in reports])[:, None, None]
    means, stds = (
        np.array([each.mean for each in reports]),
        np.array([each.std for each in reports]),
    )
    # From the first share, so that equal shares have a spread of exactly 0.
    mean = means[0] + (weights * (means - means[0])).sum(axis=0)
    return mean, np.sqrt((weights * (np.square(stds) + np.square(means - mean))).sum(axis=0))
