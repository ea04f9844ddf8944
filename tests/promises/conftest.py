"""What release f11ebf0 offered and wrote, as record_release.py recorded it."""

import shutil
import tarfile
from pathlib import Path

import pytest

import rfmap
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import read_recipe

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The folder as that release left it, moved to another place. No test may change it."""
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(HERE / "f11ebf0.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "site"


@pytest.fixture(scope="session")
def modelled(tmp_path_factory):
    """Its records, modelled by the calls that its manual gives."""
    return build_survey(read_recipe(HERE / "recipe.toml"), tmp_path_factory.mktemp("mine")).parent


@pytest.fixture(scope="session")
def updated(stored, modelled, tmp_path_factory):
    """A copy with its records, after a run of this release into the earlier results."""
    site = shutil.copytree(stored, tmp_path_factory.mktemp("updated") / "site")
    for records in modelled.glob("*.sgy"):
        shutil.copy(records, site)
    (site / "out" / "notes.txt").write_text("the user's own")
    rfmap.update(site / "out")
    return site
