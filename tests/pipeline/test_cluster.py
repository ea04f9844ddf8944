"""The same stages on a real Dask scheduler with two workers, all on loopback."""

import json
import subprocess
import sys
import time

import pytest
from geopandas.testing import assert_geodataframe_equal

import rfmap
from rfmap.pipeline import analyse
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.survey.file import load_survey


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address and the workers' processes."""
    from distributed import Client

    contact, processes = tmp_path / "scheduler.json", []

    def start(*arguments):
        options = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", "dask", *arguments, *options, "--scheduler-file", contact]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        deadline = time.monotonic() + 120
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(contact.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(survey, cluster, reads):
    address, workers = cluster

    def kill_one(task, done, total):
        if (task, done) == ("Reading 2021", 1):
            assert done < total
            workers[0].kill()

    remote = rfmap.run(survey, survey.with_name("out"), scheduler=address, progress=kill_one)
    assert [worker.poll() is None for worker in workers] == [False, True]
    assert not reads
    with start_workers() as threads:
        local = analyse(Job(load_survey(survey), workers=threads))
    for ours, theirs in zip(
        remote.vintages + remote.changes, local.vintages + local.changes, strict=True
    ):
        assert_geodataframe_equal(ours.stations, theirs.stations)
