import shutil

import pytest

from rfmap.survey.index import batches
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe


@pytest.fixture(scope="session")
def _two_vintages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_vintages")
    recipe = Recipe(
        receivers={"lines": 6, "per_line": 6, "spacing_m": 110},
        shots={"lines": 13, "per_line": 13},
        vintage=[{"name": "2019"}, {"name": "2021", "channel_vs_pct": 13}],
    )
    build_survey(recipe, folder)
    return folder


@pytest.fixture
def survey(_two_vintages, tmp_path):
    """A survey of two vintages, each several batches long, that a test may change."""
    return shutil.copytree(_two_vintages, tmp_path / "survey") / "survey.toml"


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that records are read from, once for each batch."""
    names, read = [], batches.TraceBatch.read

    def counted(self, until=None):
        names.append(self.stores[0].path.name)
        return read(self, until)

    monkeypatch.setattr(batches.TraceBatch, "read", counted)
    return names
