"""What users stored with release f11ebf0 opens whole."""

import json
import shutil
import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio

import rfmap
from rfmap.version import FORMAT_VERSION
from tests.promises import interface

VINTAGES = ("2019", "2021", "2023")


@pytest.fixture(scope="module")
def opened(stored):
    before = {path: path.read_bytes() for path in stored.rglob("*") if path.is_file()}
    result = rfmap.open_results(stored / "out")
    assert {path: path.read_bytes() for path in stored.rglob("*") if path.is_file()} == before
    return result


def true_lags(site, vintage):
    truth = pd.read_csv(site / "truth.csv", dtype={"station": str, "vintage": str})
    return truth[truth["vintage"] == vintage].set_index("station")["lag_ms"]


def test_its_survey_file_is_read_with_every_setting(stored):
    ran = json.loads((stored / "out" / "run.json").read_text())["settings"]
    now = json.loads(rfmap.read_survey(stored / "survey.toml").model_dump_json())
    for section in ("rf", "statics", "map", "change", "headers"):
        assert {key: now[section][key] for key in ran[section]} == ran[section]
    assert [vintage["name"] for vintage in now["vintage"]] == list(VINTAGES)


def test_every_table_opens_as_gdal_reads_it(stored, opened):
    tables = {f"stations_{name}": opened.stations(name) for name in VINTAGES}
    tables |= {f"change_{name}_2019": opened.change(name).stations for name in VINTAGES[1:]}
    tables |= {f"zones_{name}_2019": opened.change(name).zones for name in VINTAGES[1:]}
    tables |= {f"contours_{s.name}": s.contours for s in opened.surfaces if s.contours is not None}
    tables["trend"] = opened.trend
    listed = geopandas.list_layers(stored / "out" / "site.gpkg").dropna()
    assert set(tables) == set(listed["name"])
    for layer, table in tables.items():
        expected = geopandas.read_file(stored / "out" / "site.gpkg", layer=layer)
        assert list(table) == list(expected)
        assert table.crs == expected.crs
        assert table.geometry.geom_equals_exact(expected.geometry, 0).all()
        for column in expected.select_dtypes("number"):
            np.testing.assert_array_equal(table[column].astype(float), expected[column])


def test_every_raster_opens_as_gdal_reads_it(stored, opened):
    rasters = {surface.name: surface.value for surface in opened.surfaces}
    rasters |= {f"{s.name}_sd": s.sd for s in opened.surfaces if s.sd is not None}
    files = {path.stem: path for path in (stored / "out" / "rasters").glob("*.tif")}
    assert set(rasters) == set(files)
    for name, values in rasters.items():
        with rasterio.open(files[name]) as image:
            np.testing.assert_array_equal(values, image.read(1, masked=True).filled(np.nan))
            assert opened.grid.bounds == tuple(image.bounds)


def test_the_figures_of_its_record_are_kept(stored, opened):
    record = json.loads((stored / "out" / "run.json").read_text())
    assert opened.change("2023").shift_ms == record["changes"][1]["shift_ms"]
    assert opened.change("2023").shift_significant
    assert opened.vintages[0].n_records == 400
    assert opened.survey.map.cell_m == 20
    assert opened.survey.near_surface.table.samefile(stored / "refraction_model.csv")
    assert opened.survey.overrides.samefile(stored / "survey.overrides.csv")


def test_its_receiver_functions_can_be_picked_and_fitted(stored, opened):
    rfs = opened.receiver_functions("2019").select(["101003", "103004", "104005", "101002"])
    truth = true_lags(stored, "2019")[["101003", "103004"]].to_numpy()
    lags, profiles = rfmap.pick_lags(rfs, lag_range_ms=(20, 60)), rfmap.invert(rfs)

    np.testing.assert_allclose(lags["lag_ms"][:2], truth, atol=1)
    np.testing.assert_allclose(profiles.layers.query("layer == 1")["lag_ms"][:2], truth, atol=1)
    assert profiles.stations["reason"][2] == lags["reason"][2] == "rejected by the user"
    np.testing.assert_array_equal(profiles.stations["lag_ms"][2:], [np.nan, 38.5])


def test_what_it_did_not_have_is_said(opened):
    with pytest.raises(rfmap.InputError, match="2019 has no profiles"):
        opened.profiles("2019")
    with pytest.raises(rfmap.InputError, match="2023 has no receiver functions"):
        opened.receiver_functions("2023")


def test_its_comparison_opens(stored, opened):
    later = rfmap.open_results(stored / "later")
    expected = opened.stations("2023")["lag_ms"] - opened.stations("2021")["lag_ms"]
    np.testing.assert_allclose(later.change()["d_lag_ms"], expected)
    assert later.raster("d_lag_ms").scope == ("2023", "2021")


def test_an_update_keeps_its_overrides_and_the_user_s_files(updated):
    stations = rfmap.open_results(updated / "out").stations("2019").set_index("station")
    assert stations.loc["101002", ["lag_ms", "lag_source"]].tolist() == [38.5, "override"]
    assert stations.loc["104005", "reason"] == "rejected by the user"
    assert (updated / "out" / "notes.txt").read_text() == "the user's own"
    measured = stations.drop(index=["101002", "104005"])["lag_ms"]
    np.testing.assert_allclose(measured, true_lags(updated, "2019")[measured.index], atol=1)


def test_its_results_compare_with_new_ones(stored, updated, cli, tmp_path):
    same = ("--baseline", "2021", "--monitor-run", updated / "out", "--monitor", "2021")
    assert cli("compare", stored / "out", *same, "--out", tmp_path).status == 0
    change = rfmap.open_results(tmp_path).change()
    assert change["d_lag_ms"].count() == 19
    assert not change["significant"].any()  # the same records, measured by both releases


def test_the_other_commands_read_its_results(stored, modelled, cli, tmp_path):
    out = stored / "out"
    assert cli("plot", out, "--station", "101003", "--out", tmp_path / "a.png").status == 0
    assert rfmap.export_statics(out, tmp_path / "a.txt", vintage="2019", form="xy") == 19
    statics = "--statics", out / "statics_2019.csv", "--out", tmp_path / "a.sgy"
    assert cli("apply-statics", modelled / "2019.sgy", *statics).status == 0


def test_a_map_of_its_grid_command_is_replaced_and_not_doubled(stored, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "site"))
    line = "grid 2023.csv --value lag_ms --sd lag_sd_ms --crs EPSG:26913 --cell-m 20 --out maps"
    assert cli(*line.split()).status == 0
    assert [path.name for path in tmp_path.glob("site/maps/*.gpkg")] == ["2023.gpkg"]
    now = interface.layers("maps/2023.gpkg")
    for layer, columns in interface.layers(stored / "maps" / "2023.gpkg").items():
        assert columns.items() <= now[layer].items()


def stamps(out):
    with closing(sqlite3.connect(out / "site.gpkg")) as db:
        info = dict(db.execute("SELECT key, value FROM rfmap_info"))
    with rasterio.open(out / "rasters" / "lag_ms_2019.tif") as image:
        tagged = image.tags()["format_version"]
    recorded = json.loads((out / "run.json").read_text())["format_version"]
    return {int(info["format_version"]), int(tagged), recorded}


def test_the_format_has_only_gained_and_so_keeps_its_version(stored, updated):
    """If it has to rise, this test gives way to those of a migration."""
    assert stamps(stored / "out") == stamps(updated / "out") == {FORMAT_VERSION}


def test_a_later_format_is_refused(stored, tmp_path):
    out = shutil.copytree(stored / "out", tmp_path / "out")
    with closing(sqlite3.connect(out / "site.gpkg")) as db, db:
        query = "UPDATE rfmap_info SET value = ? WHERE key = 'format_version'"
        db.execute(query, (FORMAT_VERSION + 1,))
    with pytest.raises(rfmap.InputError, match="newer rfmap"):
        rfmap.open_results(out)
