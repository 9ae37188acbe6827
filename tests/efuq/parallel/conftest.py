"""A real scheduler and worker processes, on loopback."""

import subprocess
import sys

import pytest


class Cluster:
    def __init__(self, folder):
        from distributed import Client

        self._folder, self.workers = folder, []
        self._file = str(folder / "scheduler.json")
        self._scheduler = self._start("scheduler", "--port", "0", "--no-dashboard")
        self.client = Client(scheduler_file=self._file, set_as_default=False, timeout=120)
        self.address = self.client.scheduler.address

    def _start(self, *words):
        common = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *common, "--scheduler-file", self._file]
        return subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)

    def staffed(self, count=2):
        self.workers = [each for each in self.workers if each.poll() is None]
        while len(self.workers) < count:
            self.workers.append(
                self._start("worker", "--nthreads", "1", "--no-nanny", "--no-dashboard")
            )
        self.client.wait_for_workers(count, timeout=120)
        return self

    def kill_a_worker(self):
        self.workers[0].kill()
        self.workers[0].wait()

    def close(self):
        self.client.close()
        for process in (*self.workers, self._scheduler):
            process.kill()
            process.wait()


@pytest.fixture(scope="session")
def _cluster(tmp_path_factory):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(_cluster):
    return _cluster.staffed()
