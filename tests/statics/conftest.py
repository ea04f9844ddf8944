"""A short synthetic line that the tests of the statics share."""

import pytest

from benchmarks.accuracy.statics import measured, sample_line
from rfmap.synthetic.build import build_survey

SHORT = {
    "receivers": {"per_line": 48, "spacing_m": 15},
    "shots": {"per_line": 16},
    "recording": {"samples": 420},
    "vintage": [{"name": "2008"}],
}


@pytest.fixture(scope="session")
def build_line(tmp_path_factory):
    """Build the short line, with changes to its recipe. Gives its survey file."""

    def build(**changes):
        return build_survey(sample_line(**SHORT | changes), tmp_path_factory.mktemp("line"))

    return build


@pytest.fixture(scope="session")
def short_survey(build_line):
    return build_line(vintage=[{"name": "2008", "faults": {"dead": 0.07}}])


@pytest.fixture(scope="session")
def short_line(short_survey):
    return measured(short_survey)
