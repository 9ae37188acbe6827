"""The cores and the memory of a container or a batch job, from made-up cgroup files."""

import os

import pytest

import efuq
from efuq.core import cgroups, limits
from efuq.core.threads import usable_cores
from efuq.parallel.pools import run_jobs

V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw"
V1 = (
    "33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "36 32 0:33 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"
)
V1_GROUPS = "4:memory:/jobs/7\n1:cpu,cpuacct:/jobs/7"
INSTALLED = 2**36


def version_1(folder, quota, memory):
    return {
        f"cpu,cpuacct/{folder}cpu.cfs_quota_us": quota,
        f"cpu,cpuacct/{folder}cpu.cfs_period_us": 100000,
        f"memory/{folder}memory.limit_in_bytes": memory,
    }


NESTED = {
    "job/cpu.max": "400000 100000",
    "job/memory.max": 10**9,
    "job/step/cpu.max": "max 100000",
    "job/step/memory.max": 3 * 10**9,
    "other/memory.max": 1,
}
CASES = {
    "container": ("0::/", V2, {"cpu.max": "250000 100000", "memory.max": 10**9}, 3, 1e9),
    "batch job": ("0::/job/step", V2, NESTED, 4, 1e9),
    "no limit": ("0::/", V2, {"cpu.max": "max 100000", "memory.max": "max"}, 64, INSTALLED),
    "old container": (V1_GROUPS, V1.format("/jobs/7"), version_1("", 50000, 10**9), 1, 1e9),
    "old batch job": (V1_GROUPS, V1.format("/"), version_1("jobs/7/", 200000, 10**9), 2, 1e9),
    "old, no limit": (V1_GROUPS, V1.format("/"), version_1("", -1, 2**63 - 4096), 64, INSTALLED),
    "unreadable": ("nonsense", "", {}, 64, INSTALLED),
}


@pytest.fixture
def confine(tmp_path, monkeypatch):
    def write(groups, mounts, files):
        named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (
            named | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
        ).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    sizes, sysconf = {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": INSTALLED // 4096}, os.sysconf
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr(os, "sysconf", lambda name: sizes.get(name) or sysconf(name))
    monkeypatch.delenv("EFUQ_MEMORY_GB", raising=False)
    return write


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_holds(confine, case):
    *files, cores, memory = CASES[case]
    confine(*files)
    assert (usable_cores(), limits.memory_limit()) == (cores, memory)


def test_a_system_without_cgroups(confine):
    assert (usable_cores(), limits.memory_limit()) == (64, INSTALLED)


def test_a_run_too_large_for_its_container_is_refused(confine):
    confine("0::/", V2, {"memory.max": 10**7})
    with pytest.raises(efuq.InputError, match=r"the limit is 0\.01 GB"):
        efuq.simulate("yeast", 0.01, cells=10**4)


@pytest.mark.parametrize("files", [{"cpu.max": "100000 100000"}, {"memory.max": 3 * 10**8}])
def test_a_sweep_starts_no_more_processes_than_fit(confine, files):
    confine("0::/", V2, files)
    batches = run_jobs(lambda common: os.getpid(), {0: (), 1: ()}, None, None, None)
    assert list(batches) == [{0: os.getpid()}, {1: os.getpid()}]


@pytest.mark.slow
def test_processes_divide_the_memory_and_large_jobs_wait_their_turn(monkeypatch):
    def job(gigabytes, common):
        limits.require_memory({"the job": int(gigabytes * 1e9 / 8)})
        return limits.memory_limit()

    monkeypatch.setenv("EFUQ_MEMORY_GB", "8")
    found = {}
    for batch in run_jobs(job, {0: (3,), 1: (6,), 2: (9,)}, None, None, 2):
        found |= batch
    assert (found[0], found[1]) == (4e9, 8e9)
    assert "the limit is 8 GB" in str(found[2])


def test_a_point_that_lacked_memory_is_tried_again(tmp_path, monkeypatch):
    options = {"until": 0.1, "cells": 1000, "checkpoint": tmp_path / "sweep.nc"}
    monkeypatch.setenv("EFUQ_MEMORY_GB", "1e-4")
    with pytest.warns(efuq.ResultWarning, match="missing.* The first: This needs about"):
        efuq.sweep("hopf", {"K": [0.1]}, **options)
    monkeypatch.delenv("EFUQ_MEMORY_GB")
    assert efuq.sweep("hopf", {"K": [0.1]}, **options).outcomes == ("done",)
