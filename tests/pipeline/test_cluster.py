"""The same stages on a real Dask scheduler with its workers, all on loopback."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from geopandas.testing import assert_geodataframe_equal

import rfmap
from rfmap.errors import InputError, RfmapError
from rfmap.pipeline import analyse
from rfmap.resources import data_folder
from rfmap.running import cluster as running
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.survey.file import load_survey


class LoopbackCluster:
    def __init__(self, folder):
        self.folder, self.contact, self.processes = folder, folder / "scheduler.json", []
        self.start("scheduler", "--port", "0")

    def start(self, *arguments, **environment):
        options = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", "dask", *arguments, *options]
        process = subprocess.Popen(
            [*command, "--scheduler-file", self.contact],
            stderr=subprocess.DEVNULL,
            cwd=self.folder,
            env=os.environ | environment,
        )
        self.processes.append(process)
        return process

    def add_worker(self, **environment):
        return self.start("worker", "--nthreads", "1", "--no-nanny", **environment)

    def address(self, workers):
        from distributed import Client

        deadline = time.monotonic() + 120
        while not (self.contact.exists() and self.contact.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(self.contact.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(workers, timeout=120)
        return address


@pytest.fixture
def cluster(tmp_path):
    cluster = LoopbackCluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_local_result_though_workers_are_killed(
    survey, cluster, reads, monkeypatch
):
    workers, out, tasks = [cluster.add_worker(), cluster.add_worker()], survey.with_name("out"), []

    def kill_one_then_the_last(task, done, total):
        if (task, done) == ("Reading 2021", 1):
            assert done < total
            workers[0].kill()
        elif (task, done) == ("Kriging", 0):
            workers[1].kill()
            patch.setattr(running, "_SILENT_SECONDS", 2)

    with monkeypatch.context() as patch, pytest.raises(RfmapError, match="last worker was lost"):
        rfmap.run(survey, out, scheduler=cluster.address(2), progress=kill_one_then_the_last)
    cluster.add_worker()
    remote = rfmap.run(
        survey, out, scheduler=cluster.address(1), progress=lambda task, *_: tasks.append(task)
    )
    assert "Kriging" in tasks and not any(task.startswith("Reading") for task in tasks)
    assert not reads
    with start_workers() as threads:
        local = analyse(Job(load_survey(survey), workers=threads))
    for ours, theirs in zip(
        remote.vintages + remote.changes, local.vintages + local.changes, strict=True
    ):
        assert_geodataframe_equal(ours.stations, theirs.stations)


def test_a_worker_that_lacks_a_file_or_has_other_code_is_named(cluster, tmp_path, monkeypatch):
    cluster.add_worker()
    (here := tmp_path / "this machine").mkdir()
    (here / "2019.sgy").write_bytes(b"records")
    with start_workers(scheduler=cluster.address(1)) as pool:
        assert list(pool.map(os.path.getsize, [here / "2019.sgy"])) == [7]
        with monkeypatch.context() as patch:
            patch.chdir(here)  # the worker's own folder stands for another machine's disk
            with pytest.raises(InputError, match=r"2019\.sgy: the Dask worker tcp.* cannot see"):
                list(pool.map(os.path.getsize, [Path("2019.sgy")]))

        other, package = tmp_path / "other", Path(rfmap.__file__).parent
        shutil.copytree(package, other / "rfmap")
        shutil.copytree(data_folder("layers"), other / "rfmap" / "layers", dirs_exist_ok=True)
        (other / "rfmap" / "newer.py").write_text("")
        for finding in ("rfmap .* with other code", "no rfmap, or another version"):
            newcomer = cluster.add_worker(PYTHONPATH=str(other))
            cluster.address(2)
            with pytest.raises(InputError, match=f"the worker tcp.* has {finding}"):
                list(pool.map(abs, [1]))
            newcomer.terminate()
            newcomer.wait()
            shutil.rmtree(other / "rfmap" / "running", ignore_errors=True)
