"""A small survey that can be delivered in any form, and ways to open it."""

import itertools

import pytest

from benchmarks.accuracy import delivery
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import open_source


@pytest.fixture(scope="session")
def clean():
    return delivery.clean()


@pytest.fixture(scope="session")
def open_survey():
    """The source of the first vintage of a survey file."""

    def call(path):
        survey = load_survey(path)
        return open_source(survey, survey.vintage[0])

    return call


@pytest.fixture
def opened(tmp_path, open_survey):
    """Write a delivery and index it."""
    folders = (tmp_path / f"survey{number}" for number in itertools.count())
    return lambda form: open_survey(form.write(next(folders)))


@pytest.fixture(scope="session")
def read():
    """The records of a source that fits one batch."""

    def call(source, until=None):
        (batch,) = source.batches
        return batch.read(until)

    return call


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in the test's folder."""

    def call(name, content, encoding="utf-8"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return call
