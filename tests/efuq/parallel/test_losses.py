"""Clusters that lack or lose workers, memory or their scheduler.

Most live in this process, where they start at once and can be told exactly when to fail.
"""

import asyncio
import json
import threading
from concurrent.futures import Future
from importlib import import_module

import numpy as np
import pytest

import efuq
from efuq.analyses.sweep_points import ANALYSES
from efuq.cli import main
from efuq.parallel import assignment
from modelspec import Cell

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.slow


def secreting():
    cell = Cell("secreting")
    x, medium, k = cell.species("x", 1.0), cell.shared("m", 0.2), cell.parameter("k", 1.0)
    cell.rate(x, medium - k * x)
    cell.rate(medium, x - medium)
    cell.vary(k, "uniform(0.5, 1.5)")
    return cell.build()


MODEL = secreting()


def split(scheduler, **options):
    options = {"cells": 4, "points": 5, "rtol": 1e-5, "backend": "numpy"} | options
    return bounded(efuq.simulate, MODEL, 0.4, scheduler=scheduler, **options)


def sweep(scheduler, **options):
    options = {"until": 0.1, "cells": 2, "backend": "numpy"} | options
    return bounded(efuq.sweep, MODEL, {"x": range(8)}, scheduler=scheduler, **options)


def bounded(function, *arguments, **options):
    """A call that hangs fails its test."""
    outcome = Future()

    def call():
        try:
            outcome.set_result(function(*arguments, **options))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return outcome.result(timeout=120)


@pytest.fixture
def once(monkeypatch):
    """Makes a listener that acts when some work is done. A sweep's other points wait for that."""
    acted, first, (run, summarise) = threading.Event(), [True], ANALYSES["simulate"]

    def held(*arguments, **options):
        assert (first and first.pop()) or acted.wait(120)
        return run(*arguments, **options)

    def listener(action):
        def progress(task, fraction):
            if fraction and not acted.is_set():
                action()
                acted.set()

        monkeypatch.setitem(ANALYSES, "simulate", (held, summarise))
        return progress

    yield listener
    acted.set()


class Local:
    def __init__(self, workers, **options):
        self.cluster = distributed.LocalCluster(
            n_workers=workers, threads_per_worker=options.pop("threads", 1), processes=False,
            protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False}, silence_logs=50, **options,
        )  # fmt: skip
        self.client = distributed.Client(self.cluster, set_as_default=False, timeout=5)
        self.scheduler, self.workers = self.cluster.scheduler, list(self.cluster.workers.values())
        self._added = []

    def add_worker(self, **handlers):
        async def start():
            worker = distributed.Worker(self.scheduler.address, nthreads=1, host="127.0.0.1")
            worker.handlers |= handlers
            self._added.append(worker)
            return await worker

        return self.cluster.sync(start)

    def lose(self, workers):
        for worker in workers:
            self.cluster.sync(worker.close, executor_wait=False)

    def kill_this_worker(self):
        """From within a task. Another takes its place, as under a nanny."""
        address = distributed.get_worker().address
        self.cluster.sync(self.scheduler.remove_worker, address, stimulus_id="out of memory")
        self.add_worker()

    def close(self):
        self.client.close()
        self.lose(self._added)
        with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):  # It may be gone.
            self.cluster.close()


@pytest.fixture
def local(monkeypatch):
    made = []

    def make(workers, **options):
        made.append(Local(workers, **options))
        return made[-1]

    for module in ("cluster", "assignment", "pools"):
        monkeypatch.setattr(f"efuq.parallel.{module}.SECONDS_BETWEEN_LOOKS", 0.05)
    yield make
    for each in made:
        each.close()


@pytest.fixture
def impatience(monkeypatch):
    """A short wait for workers, but not for answers, which a busy machine delays."""
    from efuq.parallel.cluster import Cluster

    real = Cluster._ask

    def ask(self, question):
        self.patience = 60
        answer = real(self, question)
        self.patience = 0.2
        return answer

    monkeypatch.setattr(Cluster, "_ask", ask)


def test_workers_use_our_files_and_not_their_own(cluster, tmp_path, monkeypatch):
    model = "from modelspec import Cell\nc = Cell('d')\nx = c.species('x', 1)\n"
    model += "c.rate(x, -{} * c.parameter('k', 1) * x)\n"
    for folder, number in ((tmp_path, 1), (cluster._folder, 7)):
        (folder / "cells.csv").write_text(f"x\n{number}\n3\n")
        (folder / "decay.py").write_text(model.format(number))
    monkeypatch.chdir(tmp_path)
    options = {"until": 1, "cell_table": "cells.csv", "backend": "numpy"}
    result = bounded(efuq.sweep, "decay.py", {"k": [0, 1]}, scheduler=cluster.client, **options)
    assert result.values["mean(x)"] == pytest.approx([2, 2 / np.e])


def test_a_worker_with_another_version_of_a_simulator(cluster, tmp_path, monkeypatch):
    for folder, number in ((tmp_path, 1), (cluster._folder, 7)):
        (folder / "our_cells.py").write_text(f"def advance(*_):\n    return {{'x': [{number}]}}\n")
    monkeypatch.syspath_prepend(tmp_path)
    simulator = efuq.Simulator(import_module("our_cells").advance, species={"x": 1.0})
    with pytest.raises(efuq.InputError, match="another version of your module 'our_cells'"):
        bounded(efuq.sweep, simulator, {"x": [1]}, until=1, scheduler=cluster.client)


def test_a_split_run_outlives_all_its_workers(local, once):
    two = local(2)

    def replace():
        two.lose(two.workers)
        threading.Timer(0.3, two.add_worker).start()

    undisturbed, disturbed = split(two.client), split(two.client, progress=once(replace))
    assert not {each.address for each in two.workers} & set(two.scheduler.workers)
    for name, course in undisturbed.mean.items():
        assert np.array_equal(disturbed.mean[name], course)


@pytest.mark.parametrize("allowed_failures", [0, 100])
def test_workers_that_keep_dying(local, monkeypatch, allowed_failures):
    """With no failure allowed, it is Dask that gives up."""
    one = local(1)
    one.scheduler.allowed_failures = allowed_failures

    # The task is pickled, and so reaches the cluster through a module.
    monkeypatch.setattr(threading, "fatal", one.kill_this_worker, raising=False)
    monkeypatch.setattr(assignment, "advance", lambda *arguments: threading.fatal())
    with pytest.raises(efuq.ComputationError, match="keep dying"):
        split(one.client)


@pytest.mark.parametrize("run", [split, sweep])
def test_an_adaptive_cluster_starts_from_nothing(local, run):
    none = local(0)
    none.cluster.adapt(minimum=0, maximum=1, interval="50ms")
    result = run(none.client)
    assert result.traffic.workers == 1 if run is split else set(result.outcomes) == {"done"}


@pytest.mark.filterwarnings("ignore::efuq.ResultWarning")
@pytest.mark.parametrize("run", [split, sweep])
@pytest.mark.parametrize("fate", ["no worker", "paused", "scheduler"])
def test_a_loss_for_good_ends_the_run(local, impatience, once, run, fate):
    one = local(1, memory_limit=0)

    async def pause():
        one.workers[0].status = distributed.Status.paused

    action = {
        "no worker": lambda: one.lose(one.workers),
        "paused": lambda: one.cluster.sync(pause),
        "scheduler": lambda: one.cluster.sync(one.scheduler.close),
    }[fate]
    with pytest.raises(efuq.ComputationError, match=fate if fate != "scheduler" else "lost"):
        run(one.client, progress=once(action))


def test_a_lost_scheduler_gives_json(local, monkeypatch, capsys):
    one, accept = local(1), assignment.Assignment.accept

    def and_stop(self):
        accept(self)
        one.cluster.sync(one.scheduler.close)

    monkeypatch.setattr(assignment.Assignment, "accept", and_stop)
    words = f"simulate hopf --until 1 --backend numpy --json --scheduler {one.scheduler.address}"
    assert bounded(main, words.split()) == 1
    assert "lost" in json.loads(capsys.readouterr().out)["error"]


def test_a_scheduler_that_falls_silent(local, monkeypatch):
    one = local(1)

    async def silence(**options):
        await asyncio.Event().wait()

    monkeypatch.setitem(one.scheduler.handlers, "versions", silence)
    monkeypatch.setenv("EFUQ_WAIT_SECONDS", "0.2")
    with pytest.raises(efuq.ComputationError, match=r"has not answered for 0\.2 s"):
        split(one.client)


@pytest.mark.filterwarnings("ignore::efuq.ResultWarning")
@pytest.mark.parametrize("late", [False, True])
def test_a_worker_of_another_python_is_sent_no_code(local, once, late):
    cluster, sent = local(int(late)), []

    def join():
        cluster.add_worker(
            versions=lambda packages: {"host": {"python": "3.9.1.final.0"}, "packages": {}},
            run=lambda **call: sent.append(call),
        )
        cluster.lose(cluster.workers)

    if not late:
        join()
    with pytest.raises(efuq.InputError, match=r"has Python 3\.9, but"):
        sweep(cluster.client, progress=once(join) if late else None)
    assert not sent


def test_a_scheduler_of_another_python(local):
    none = local(0)
    none.scheduler.handlers["versions"] = lambda packages: {"host": {"python": "3.9.1.final.0"}}
    with pytest.raises(efuq.InputError, match=r"The scheduler has Python 3\.9"):
        split(none.client)


def test_a_point_that_kills_its_worker_stays_missing(local, monkeypatch):
    one, (run, summarise) = local(1), ANALYSES["simulate"]
    one.scheduler.allowed_failures = 0

    def fatal(*arguments, **options):
        if options["set"]["x"] == 3:
            one.kill_this_worker()
        return run(*arguments, **options)

    monkeypatch.setitem(ANALYSES, "simulate", (fatal, summarise))
    with pytest.warns(efuq.ResultWarning, match="workers kept dying"):
        outcomes = sweep(one.client).outcomes
    assert outcomes[3] == "missing" and "done" in outcomes


def test_shares_that_cannot_fit_are_refused_first(local):
    two = local(2, memory_limit="8GB")
    with pytest.raises(efuq.InputError, match=r"2 shares .* about 14\.4 GB .* can use 6\.4 GB"):
        split(two.client, cells=10**8)
    assert not two.scheduler.n_tasks


def test_a_share_is_not_moved_to_where_it_cannot_fit(local, impatience, once, monkeypatch):
    two = local(2, memory_limit="8GB")
    monkeypatch.setattr("efuq.parallel.split.share_needs", lambda *_: {"4 GB": 5 * 10**8})
    with pytest.raises(efuq.ComputationError, match="no other has had the memory"):
        split(two.client, progress=once(lambda: two.lose(two.workers[:1])))


def test_a_workers_threads_divide_its_memory(local):
    one = local(1, threads=4, memory_limit="4GB")
    with pytest.warns(efuq.ResultWarning, match=r"limit is 1 GB .*among 4 points"):
        assert set(sweep(one.client, cells=10**7).outcomes) == {"missing"}


def test_an_interrupted_sweep_leaves_no_work_behind(local, once):
    one = local(1)

    def interrupt():
        raise KeyboardInterrupt

    async def emptied():
        while one.scheduler.tasks:
            await asyncio.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        sweep(one.client, progress=once(interrupt))
    one.cluster.sync(emptied, callback_timeout=60)


def test_a_closed_client(local):
    none = local(0)
    none.client.close()
    with pytest.raises(efuq.InputError, match="not connected"):
        split(none.client)
