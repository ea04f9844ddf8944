"""What we write with sqlite3, GDAL reads back as it was meant."""

import dataclasses
import json
import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from pyproj import CRS

from rfmap.errors import InputError
from rfmap.export.geodata import write_points, write_surfaces
from rfmap.export.geopackage.crs_table import crs_of_layer
from rfmap.export.geopackage.reader import read_stations, read_traces, read_vintages
from tests.export.made_up import CELL, NORTH, WEST, made_up_result, publish

ODD_NAMES = ("<script>'\"`", "=1|../a:%1")
NO_CODE = "+proj=tmerc +lon_0=-103.4 +x_0=600000 +ellps=GRS80 +units=m"
NO_WKT1 = CRS(6201).to_wkt().rpartition(',ID["EPSG",6201]')[0].replace("Central", "Mine") + "]"


def query(path, sql):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(sql).fetchall()


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The grid is wide enough for a wholly masked tile, and does not end at a tile's edge."""
    result = made_up_result(shape=(520, 530))
    return result, publish(result, tmp_path_factory.mktemp("written"))


def test_the_validator_passes_it(written, validate):
    validate(written[1])


def test_the_validator_passes_a_real_run(reference_run, validate):
    validate(reference_run("patch")[1] / "patch.gpkg")


@pytest.mark.parametrize("source", ["GPKG:{0}:lag_ms_2019", "{0.parent}/rasters/lag_ms_2019.tif"])
def test_a_raster_keeps_its_values_mask_place_and_unit(written, source):
    result, path = written
    with rasterio.open(source.format(path)) as raster:
        cells = raster.read(1, masked=True)
        assert raster.xy(0, 0) == (WEST + CELL / 2, NORTH - CELL / 2)
        assert (raster.crs.to_epsg(), raster.units) == (26913, ("ms",))
    np.testing.assert_array_equal(cells.mask, np.isnan(result.surfaces[0].value))
    np.testing.assert_array_equal(cells.filled(np.nan), result.surfaces[0].value.astype("f4"))


@pytest.mark.parametrize("source", ["GPKG:{0}:lag_ms_2019", "{0.parent}/rasters/lag_ms_2019.tif"])
def test_a_large_raster_has_overviews_that_average_it(written, source):
    result, path = written
    with rasterio.open(source.format(path)) as raster:
        assert raster.overviews(1) == [2, 4]
    with rasterio.open(source.format(path), overview_level=0) as raster:
        coarse = raster.read(1, masked=True)
    means = np.ma.masked_invalid(result.surfaces[0].value).reshape(260, 2, 265, 2).mean((1, 3))
    np.testing.assert_allclose(coarse.filled(np.nan), means.filled(np.nan), rtol=1e-6)


def test_stations_keep_their_values_and_unknown_is_null(written):
    result, path = written
    stations = result.vintages[0].stations
    for found in geopandas.read_file(path, layer="stations_2019"), read_stations(path, "2019"):
        pd.testing.assert_frame_equal(found, stations, check_dtype=False)
        assert found.crs == stations.crs
    assert query(path, "SELECT station FROM stations_2019 WHERE lag_ms IS NULL") == [("1",)]


def test_zones_and_significance_read_back(written):
    result, path = written
    zones = geopandas.read_file(path, layer="zones_2021_2019")
    assert zones.geometry[0].equals(result.changes[0].zones.geometry[0])
    significant = geopandas.read_file(path, layer="change_2021_2019")["significant"]
    assert significant.dtype == bool and significant.sum() == 2


def test_fields_have_units_and_descriptions(written):
    found = query(
        written[1],
        "SELECT title, description FROM gpkg_data_columns"
        " WHERE table_name = 'stations_2019' AND column_name = 'lag_ms'",
    )
    assert found[0][0] == "Ps lag (ms)" and "converted S wave" in found[0][1]


def test_traces_read_back_exactly(written):
    result, path = written
    _, traces = read_traces(path, "2021")
    for name, expected in dataclasses.asdict(result.vintages[1].traces).items():
        np.testing.assert_array_equal(getattr(traces, name), expected)


@pytest.mark.parametrize("crs", [None, NO_CODE, "ESRI:102001"])
def test_a_crs_with_no_epsg_code_survives(tmp_path, validate, crs):
    path = publish(made_up_result(crs=crs), tmp_path)
    validate(path)
    found = read_stations(path, "2019").crs
    assert found is None if crs is None else found.equals(CRS(crs), ignore_axis_order=True)
    assert geopandas.read_file(path, layer="stations_2019").crs.is_projected == bool(crs)


@pytest.mark.parametrize("crs", ["EPSG:6201", NO_WKT1])
def test_a_crs_with_no_wkt1_form_survives_also_into_a_file_with_a_users_table(
    tmp_path, validate, crs
):
    fresh = publish(made_up_result(crs=crs), tmp_path / "fresh")
    kept = publish(made_up_result(), tmp_path / "kept")
    query(kept, "CREATE TABLE mine (a)")
    publish(made_up_result(crs=crs), kept.parent)
    for path in fresh, kept:
        validate(path)
        with closing(sqlite3.connect(path)) as db:
            assert CRS(crs_of_layer(db, "stations_2019")).equals(crs)
        assert geopandas.read_file(path, layer="stations_2019").crs.equals(crs)
    for source in f"GPKG:{fresh}:lag_ms_2019", fresh.parent / "rasters" / "lag_ms_2019.tif":
        with rasterio.open(source) as raster:
            assert CRS(raster.crs.to_wkt(version="WKT2_2019")).equals(crs)


def test_odd_names_stay_text_and_stay_in_the_folder(tmp_path):
    result = made_up_result(ODD_NAMES, name="../../x", stations=(*ODD_NAMES, "'); DROP TABLE a;--"))
    path = publish(result, tmp_path / "deep" / "out")
    assert all(p.is_relative_to(path.parent) for p in tmp_path.rglob("*") if p.is_file())
    assert read_vintages(path) == list(ODD_NAMES)
    for name in ODD_NAMES:
        assert list(read_traces(path, name)[0]["station"][:2]) == list(ODD_NAMES)
    assert f"stations_{ODD_NAMES[0]}" in pyogrio.list_layers(path)[:, 0]


def test_vintages_whose_layers_would_share_a_name_are_refused(tmp_path):
    with pytest.raises(InputError, match="lag_ms_a_sd"):
        publish(made_up_result(("a", "a_sd")), tmp_path)


def test_awkward_columns_and_unplaced_points_are_all_kept(tmp_path, validate):
    table = geopandas.GeoDataFrame(
        {
            "FID": [7, 7],
            "zone": pd.array([None, 2], "Int64"),
            "Zone": [True, None],
            "far_m": [np.inf, 1.5],
        },
        geometry=geopandas.points_from_xy([np.nan, 1], [np.nan, 2]),
    )
    write_points(tmp_path / "a.gpkg", {"a": table, "none": table[:0]})
    validate(tmp_path / "a.gpkg")
    rows = query(tmp_path / "a.gpkg", "SELECT geom IS NULL, FID_, zone, Zone_, far_m FROM a")
    assert rows == [(1, 7, None, 1, None), (0, 7, 2, None, 1.5)]


def test_points_with_no_grid_still_get_a_valid_file(tmp_path, validate):
    write_surfaces("few", made_up_result().vintages[0].stations, None, (), tmp_path)
    validate(tmp_path / "few.gpkg")
    assert pyogrio.read_info(tmp_path / "few.gpkg", layer="points")["features"] == 6


def test_the_layer_tree_opens_on_the_latest_change(tmp_path):
    path = publish(made_up_result(("a", "b", "c")), tmp_path)
    shown = query(
        path, "SELECT name FROM rfmap_layers WHERE visible AND group_visible ORDER BY fid"
    )
    assert shown == [("change_c_a",), ("zones_c_a",), ("d_lag_ms_c_a",)]
    assert json.loads(dict(query(path, "SELECT * FROM rfmap_info"))["vintages"]) == ["a", "b", "c"]


def test_the_reader_names_what_is_wrong(tmp_path):
    path = publish(made_up_result(), tmp_path)
    with pytest.raises(InputError, match="Choose one of '2019', '2021'"):
        read_traces(path, "2020")
    with pytest.raises(InputError, match="cannot be read as a GeoPackage"):
        read_vintages(tmp_path / "run.json")
    query(path, "UPDATE rfmap_info SET value = '999' WHERE key = 'format_version'")
    with pytest.raises(InputError, match="newer rfmap"):
        read_vintages(path)
