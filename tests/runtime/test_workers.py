"""The same numbers from one process, a pool, and a Dask cluster on loopback that loses a worker."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from support import snapshot
from support.basins import Basin, write_table
from support.layered_noise import layer_noise
from support.waveforms import write_mseed

from hvmap.errors import HvmapError
from hvmap.monitor.workflow.run import run_monitor
from hvmap.runtime.workers import Workers
from hvmap.settings.build import BuildSettings
from hvmap.settings.monitor import MonitorSettings
from hvmap.settings.process import ProcessSettings
from hvmap.workflows.maps.run import run_build
from hvmap.workflows.process.run import run_process


class Cluster:
    def __init__(self, address):
        self.address, self.workers = address, []

    def fill(self, client):
        """Two worker processes, without a nanny that would restart them."""
        while len(self.workers) < 2:
            flags = ("--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1")
            command = [sys.executable, "-m", "distributed.cli.dask_worker", self.address, *flags]
            self.workers.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        deadline = time.monotonic() + 120
        while set(client.run(os.getpid, on_error="ignore").values()) != {
            worker.pid for worker in self.workers
        }:
            assert time.monotonic() < deadline
            time.sleep(0.2)

    def kill_one(self):
        worker = self.workers.pop(0)
        worker.kill()
        worker.wait()


@pytest.fixture(scope="module")
def scheduler():
    from distributed import Client, LocalCluster

    local = LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0", silence_logs=50
    )
    with local, Client(local, set_as_default=False) as client:
        cluster = Cluster(local.scheduler_address)
        yield cluster, client
        while cluster.workers:
            cluster.kill_one()


def build_job(folder):
    stations = write_table(folder / "s.csv", Basin().table(30, thickness=True))
    return run_build, BuildSettings(stations=stations, law="power", resolution=20, outputs="geotiff")


def process_job(folder):
    for number in range(8):
        write_mseed(
            folder / f"S{number}.mseed",
            1000 * layer_noise(1 + number / 2, seconds=600, seed=number),
            code=f"XX.S{number}.",
        )
    return run_process, ProcessSettings(paths=folder)


def monitor_job(folder):
    for day in range(1, 9):
        write_mseed(
            folder / f"{day}.mseed",
            1000 * layer_noise(0.4, rate_hz=20, seed=day),
            rate_hz=20,
            start=f"2024-01-0{day}",
        )
    return run_monitor, MonitorSettings(paths=folder)


def numbers(folder):
    files = {
        name: sum_
        for name, sum_ in snapshot(folder).items()
        if name.endswith((".tif", ".csv", ".hv", "summary.json"))
    }
    return {name: sum_ for name, sum_ in files.items() if not name.startswith(".")}, [
        xr.load_dataset(path) for path in sorted(folder.glob("*.nc"))
    ]


JOBS = pytest.mark.parametrize("job", [build_job, process_job, monitor_job])


def assert_equal_to_one_process(job, workers, folder):
    (folder / "in").mkdir()
    run, settings = job(folder / "in")
    run(settings, folder / "one", Workers(1))
    run(settings, folder / "many", workers)
    (files, grids), (other_files, other_grids) = numbers(folder / "one"), numbers(folder / "many")
    assert "stations.csv" in files
    assert other_files == files
    for one, other in zip(grids, other_grids, strict=True):
        xr.testing.assert_equal(one, other)


@JOBS
def test_a_pool_gives_the_same_results(tmp_path, job):
    assert_equal_to_one_process(job, Workers(2), tmp_path)


@JOBS
def test_a_cluster_that_loses_a_worker_gives_the_same_results(scheduler, tmp_path, job):
    cluster, client = scheduler
    cluster.fill(client)

    def kill_midway(done, total):
        if done == 2 < total and len(cluster.workers) == 2:
            cluster.kill_one()

    assert_equal_to_one_process(job, Workers(scheduler=cluster.address, progress=kill_midway), tmp_path)
    assert len(cluster.workers) == 1


def test_a_killed_pool_worker_gets_a_message():
    with pytest.raises(HvmapError, match="worker process was killed"):
        list(Workers(2).map(os._exit, [9, 9]))


def test_results_come_in_order():
    assert list(Workers(2).map(np.sqrt, range(50))) == np.sqrt(np.arange(50)).tolist()


def test_a_malformed_scheduler_address_gets_a_message():
    with pytest.raises(HvmapError, match="no Dask scheduler"):
        list(Workers(scheduler="pigeon://127.0.0.1:1").map(abs, [1]))
