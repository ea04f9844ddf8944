"""``rfmap grid`` and ``rfmap compare``, as a user runs them."""

import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Transformer

from benchmarks.accuracy.maps import GSTAT_FIGURES, GSTAT_VARIOGRAM, meuse, six_figures
from tests.mapping.ground import CRS, channel, lattice, static_lag, vintage

XY = lattice(12, 12)


@pytest.fixture
def grid(cli, tmp_path):
    """Run the command on a table of 30 points, or on the rows of it that ``edit`` returns."""

    def run(*options, edit=lambda table: table):
        xy = lattice(6, 5)
        table = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "depth": static_lag(xy), "err": 2.0})
        edit(table).to_csv(tmp_path / "wells.csv", index=False)
        fixed = ("--value", "depth", "--crs", CRS, "--out", tmp_path / "out")
        return cli("grid", tmp_path / "wells.csv", *fixed, *options)

    return run


@pytest.mark.parametrize("backend", ["scipy", "pykrige"])
def test_meuse_matches_gstat(cli, data, tmp_path, backend):
    done = cli(
        *("grid", data / "meuse" / "points.csv", "--value", "log_zinc", "--x", "x", "--y", "y"),
        *("--crs", "EPSG:28992", "--out", tmp_path, "--backend", backend),
        *("--variogram", GSTAT_VARIOGRAM, "--at", data / "meuse" / "grid.csv"),
    )
    assert done.status == 0
    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert list(predictions) == ["x", "y", "value", "sd"]
    assert six_figures(predictions) == pytest.approx(GSTAT_FIGURES, abs=1e-5)


def test_meuse_unattended_fit_is_as_good_as_a_geostatisticians(data):
    found = meuse(data).surfaces[0].validation
    assert found.loo_rmse <= 0.40
    assert found.loo_coverage == pytest.approx(0.95, abs=0.03)


def test_kanto_is_mapped_from_degrees_with_gaps(cli, data, tmp_path):
    table = data / "kanto" / "stations.csv"
    options = ("--value", "twt_noise_s", "--x", "lon", "--y", "lat", "--crs", "EPSG:4326")
    assert cli("grid", table, *options, "--out", tmp_path).status == 0
    given = pd.read_csv(table)
    points = gpd.read_file(tmp_path / "stations.gpkg", layer="points")
    assert points["twt_noise_s"].isna().tolist() == given["twt_noise_s"].isna().tolist()
    given = given.dropna(subset="twt_noise_s")
    x, y = Transformer.from_crs(4326, 32654, always_xy=True).transform(given["lon"], given["lat"])
    with rasterio.open(tmp_path / "rasters" / "twt_noise_s.tif") as raster:
        assert raster.crs.to_epsg() == 32654
        mapped = np.ma.concatenate(list(raster.sample(zip(x, y, strict=True), masked=True)))
    assert not np.ma.is_masked(mapped)
    assert np.corrcoef(mapped, given["twt_noise_s"])[0, 1] > 0.9


def test_stated_errors_reach_the_predictions(grid, tmp_path):
    fixed = ("--variogram", "spherical:psill=9,range=400", "--at", tmp_path / "wells.csv")
    assert grid(*fixed, "--sd", "err").status == 0
    assert pd.read_csv(tmp_path / "out" / "predictions.csv")["sd"].between(1, 2).all()


@pytest.mark.parametrize(
    ("edit", "warning", "has_map"),
    [
        (lambda table: table[:3], "too few points", False),
        (lambda table: table.assign(x=590_000, y=5_478_000), "too few points", False),
        (lambda table: table.assign(depth=7), "all values are the same", True),
        (lambda table: pd.concat([table, table[:2]]), "2 points repeat a position", True),
        (lambda table: table.assign(x=table.x.mask(table.index == 4)), "from line 6", True),
        (
            lambda table: table.assign(depth=table.depth.mask(table.index == 9, 900)),
            "line 11",
            True,
        ),
    ],
)
def test_awkward_tables_are_mapped_with_a_warning(grid, tmp_path, edit, warning, has_map):
    done = grid(edit=edit)
    assert done.status == 0
    assert warning in done.err
    assert (tmp_path / "out" / "wells.gpkg").exists()
    assert (tmp_path / "out" / "rasters" / "depth_sd.tif").exists() == has_map


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--variogram", "cubic"), "Use one of spherical"),
        (("--variogram", "spherical:sill=1,range=9"), "psill"),
        (("--variogram", "spherical:psill=0,5,range=9"), "decimal points"),
        (("--variogram", "spherical:psill=1,range=-9"), "range is '-9'"),
        (("--cell-m", "0.001"), "the limit is 16,000,000"),
        (("--cell-m", "5000"), "larger than the whole map"),
        (("--cell-m", "nan"), "--cell-m"),
        (("--neighbours", "1"), "from 3 to 256"),
        (("--boundary", "nowhere.gpkg"), "no such file"),
        (("--value", "dept"), "depth"),
        (("--x", "y", "--y", "x"), "swapped"),
        (("--crs", "EPSG:0"), "not a projected or geographic CRS"),
    ],
)
def test_bad_options_are_explained(grid, tmp_path, options, cause):
    done = grid(*options)
    assert done.status == 2
    assert cause in done.err
    assert not (tmp_path / "out").exists()


def finished_run(cli, folder, changes):
    """Run a survey of lag tables, one for each name and change."""
    folder.mkdir()
    survey = f'name = "site"\ncrs = "{CRS}"\n[map]\ncell_m = 40\nvariogram = "gaussian"\n'
    for name, change in changes.items():
        stations = vintage(name, XY, change, seed=list(f"{folder.name}{name}".encode())).stations
        table = stations[["station", "lag_ms", "lag_sd_ms"]].assign(x=XY[:, 0], y=XY[:, 1])
        table.to_csv(folder / f"{name}.csv", index=False)
        survey += f'[[vintage]]\nname = "{name}"\ntable = "{name}.csv"\n'
    (folder / "survey.toml").write_text(survey)
    assert cli("run", folder / "survey.toml", "--out", folder / "out").status == 0
    return folder / "out"


def test_any_two_vintages_of_finished_runs_are_compared(cli, tmp_path):
    true = channel(XY)
    first = finished_run(cli, tmp_path / "a", {"2019": 0, "2021": true, "2023": 2 * true})
    second = finished_run(cli, tmp_path / "b", {"2019": -true})
    for options, layer, sign in [
        (("--baseline", "2021"), "change_2023_2021", 1),
        (("--monitor-run", second / "site.gpkg"), "change_2019_2_2019", -1),
    ]:
        done = cli("compare", first, *options, "--out", tmp_path / "out")
        assert (done.status, done.out[:18]) == (0, "The ground changed")
        change = gpd.read_file(tmp_path / "out" / "comparison.gpkg", layer=layer)
        assert change["d_lag_ms"].to_numpy() == pytest.approx(sign * true, abs=1.1)
    with rasterio.open(tmp_path / "out" / "rasters" / "d_lag_ms_2019_2_2019.tif") as raster:
        assert raster.res == (40, 40)  # the setting of the baseline's run
    for arguments, cause in [
        ((second,), "both the baseline and the monitor"),
        ((first, "--monitor", "2030"), "'2019', '2021', '2023'"),
        ((tmp_path,), "no finished run"),
    ]:
        done = cli("compare", *arguments, "--out", tmp_path / "other")
        assert done.status == 2
        assert cause in done.err


def test_without_pykrige_only_its_back_end_is_refused(grid, monkeypatch):
    monkeypatch.setitem(sys.modules, "pykrige", None)
    assert grid().status == 0
    done = grid("--backend", "pykrige")
    assert done.status == 2
    assert ".[pykrige]" in done.err


def test_a_spike_that_is_left_out_is_not_ok(grid, tmp_path):
    done = grid(edit=lambda table: table.assign(depth=table.depth.mask(table.index == 9, 90)))
    points = gpd.read_file(tmp_path / "out" / "wells.gpkg", layer="points")
    assert points.index[points["status"] != "ok"].tolist() == [9]
    assert "left out of the map of depth" in points["reason"][9]
    assert "30 of 30 points have a value.\nLeft out of the map and of its cross" in done.out


def test_ground_that_is_left_empty_is_explained(grid):
    done = grid(edit=lambda table: pd.concat([table, table.assign(x=table.x + 3000)]))
    assert "--max-distance-m 1500" in done.err


def test_later_grids_into_a_folder_keep_the_earlier_ones(grid, cli, tmp_path):
    def contents():
        files = [*out.glob("[!.]*.*"), *out.glob("rasters/*")]
        return {path: path.read_bytes() for path in files}

    out, table = tmp_path / "out", tmp_path / "wells.csv"
    options = ("--cell-m", 40, "--at", table)
    assert grid(*options).status == 0
    first = contents()
    second = grid(
        *options, "--value", "zinc", edit=lambda table: table.assign(zinc=table.depth + 9)
    )
    assert "Open map_zinc.html" in second.out
    pits = tmp_path / "pits.csv"
    pd.read_csv(table).eval("depth = depth + 100").to_csv(pits)
    assert cli("grid", pits, "--value", "depth", "--crs", CRS, "--out", out).status == 0
    third = contents()
    assert first.items() <= third.items()
    for name, level in (("depth", 40), ("zinc", 49), ("depth_pits", 140)):
        with rasterio.open(out / "rasters" / f"{name}.tif") as raster:
            assert raster.read(1, masked=True).mean() == pytest.approx(level, abs=2)
    assert "in place of the earlier map of depth" in grid(*options).out
    assert contents().keys() == third.keys()
