"""The package as users install it."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder of the default demo, run from a wheel."""
    tmp_path = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["rfmap"]

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    where = "from rfmap.resources import data_folder; print(data_folder('layers'))"
    assert Path(python("-c", where).strip()) == site.resolve() / "rfmap" / "layers"
    python("-m", "rfmap", "demo", "--out", "demo")
    return tmp_path / "demo"


def test_the_demo_runs_from_a_wheel_outside_the_checkout(demo):
    assert (demo / "map.html").is_file()
    assert len(list(demo.glob("statics_????.csv"))) == 3


@pytest.mark.parametrize("year", [2019, 2020, 2021])
def test_the_demo_finds_the_ground_under_its_soil(demo, year):
    truth = pd.read_csv(demo / "sample_soil" / "truth.csv", dtype={"station": str})
    found = gpd.read_file(demo / "soil_site.gpkg", layer=f"stations_{year}")
    found = found.set_index("station").query("status == 'ok'")
    assert len(found) > 0.9 * truth["station"].nunique()
    truth = truth.query("vintage == @year").set_index("station").loc[found.index]

    def error(column, rows=slice(None)):
        return (found[column] - truth[column])[rows].fillna(1e9).abs().quantile(0.95)

    assert error("lag_ms") < 1 and error("s_time_ms") < 1.2
    assert error("vs30_mps") < 0.03 * truth["vs30_mps"].min()
    split = truth["split_ms"] > 3
    assert error("split_ms", split) < 1.5 and error("fast_azimuth_deg", split) < 10
    assert error("tilt_deg", truth["tilt_deg"] > 0) < 2
