"""Fixtures for all tests: the reference data, outside programs and the command itself."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from threadpoolctl import threadpool_limits

# The tests run on all cores already, and threads of BLAS spin when they have to share one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever modules are loaded, so its examples would change
# with the order of the tests. No setting turns that off.
providers._get_local_constants = lambda: providers._local_constants

REFERENCE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def unavailable():
    """Skip a test that lacks something from outside the project. In CI, fail it."""

    def stop(reason):
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)

    return stop


@pytest.fixture(scope="session")
def data(unavailable):
    """The folder of reference surveys."""
    if not REFERENCE_DATA.is_dir():
        unavailable("the reference data are not in ../shared/data")
    return REFERENCE_DATA


@pytest.fixture(scope="session")
def program(unavailable):
    """Find a program on the PATH, by any of its names."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        return found or unavailable(f"{names[0]} is not installed")

    return find


@pytest.fixture(scope="session")
def reference_run(data, tmp_path_factory):
    """Run a reference survey once for all tests: gives its result and its output folder."""
    import rfmap

    runs = {}

    def run(name):
        if name not in runs:
            out = tmp_path_factory.mktemp(name)
            runs[name] = rfmap.run(data / name / "survey.toml", out), out
        return runs[name]

    return run


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the rfmap command in this process."""
    from rfmap.cli import main

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return call
