"""Run the examples in the docstrings in a folder of their own, which they share."""

import pytest
from _pytest.doctest import DoctestItem

# Pytest would load this package by its file, past the finder that gives it its former names.
import rfmap.survey.draft  # noqa: F401


@pytest.fixture(scope="session")
def examples_folder(tmp_path_factory):
    """Shared, so that the sample survey is modelled and run only once."""
    return tmp_path_factory.mktemp("examples")


@pytest.fixture(autouse=True)
def _in_the_examples_folder(request, monkeypatch):
    if isinstance(request.node, DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("examples_folder"))
        monkeypatch.setenv("MPLBACKEND", "agg")
