import shutil

import pytest

from benchmarks.accuracy.grounds import ground_survey


@pytest.fixture(scope="session")
def _soil(data, tmp_path_factory):
    return ground_survey("soil", 31, tmp_path_factory.mktemp("soil"), side=5).parent


@pytest.fixture
def soil(_soil, tmp_path):
    """25 stations on soil and till, in a survey that a test may change."""
    return shutil.copytree(_soil, tmp_path / "soil") / "survey.toml"
