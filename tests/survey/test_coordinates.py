"""Coordinates land where they belong, in any CRS, or the doubt is named."""

import zipfile

import geopandas
import numpy as np
import pytest
from pyproj import Geod, Transformer

from rfmap.change.datum import common_shift, shifted_part
from rfmap.change.matching import match_stations
from rfmap.errors import InputError
from rfmap.survey.crs import check_coordinates, map_crs, to_map
from rfmap.survey.file import load_survey
from rfmap.survey.tables.lags import read_lags
from rfmap.survey.tables.reader import read_table

RANDOM = np.random.default_rng(1)
GRID = 80.0 * np.indices((5, 5)).reshape(2, -1).T + RANDOM.normal(0, 2, (25, 2))
LAGS = 30 + GRID @ [0.02, 0.01] + RANDOM.normal(0, 0.3, 25)
LON, LAT = -103.75 + GRID[:, 0] / 72_000, 49.45 + GRID[:, 1] / 111_000


def test_a_vintage_in_its_own_crs_is_mapped_in_the_surveys(write):
    x, y = Transformer.from_crs(4269, 26913, always_xy=True).transform(LON, LAT)
    rows = (f"{n},{lon},{lat},30" for n, (lon, lat) in enumerate(zip(LON, LAT, strict=True)))
    write("a.csv", "\n".join(["station,lon,lat,lag_ms", *rows]))
    keys = 'name = "s"\ncrs = 26913\n[[vintage]]\nname = "a"\ntable = "a.csv"\ncrs = {}'
    survey = load_survey(write("s.toml", keys.format(4269)))
    stations = read_lags(survey, survey.vintage[0])
    assert stations.crs == "EPSG:26913"
    assert stations.get_coordinates().to_numpy() == pytest.approx(np.c_[x, y], abs=0.01, rel=0)
    with pytest.raises(InputError, match=r'vintage "a", key crs.*local grid'):
        load_survey(write("s.toml", keys.format('"local"')))


def test_records_in_the_next_zone_land_on_their_stations(clean, opened):
    move, fields = Transformer.from_crs(26913, 26914).transform, {}
    for byte in (73, 81):
        x, y = move(clean.head[byte] / 100, clean.head[byte + 4] / 100)
        fields |= {byte: 100 * x, byte + 4: 100 * y}
    moved = opened(clean.having(fields, keys="crs = 26914")).geometry
    assert moved.crs == "EPSG:26913"
    assert moved.stations.xy == pytest.approx(opened(clean).geometry.stations.xy, abs=0.02, rel=0)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("vector", [(70, -165), (80, 0), (6, 3)])
def test_one_vector_between_vintages_is_found_and_undone(vector, named):
    namesake = np.arange(25) if named else np.full(25, -1)
    shift = common_shift(GRID, GRID + vector, namesake, 16, (LAGS, LAGS))
    assert shift.undone(GRID + vector) == pytest.approx(GRID)
    assert "datum" in shift.warning("2019", "2021")


def test_check_names_a_shift_before_any_record_is_processed(clean, cli, tmp_path):
    moved = clean.having({byte: clean.head[byte] + 7000 for byte in (73, 81)})
    moved.write(tmp_path / "later")
    keys = '[[vintage]]\nname = "2021"\nfiles = "later/*.sgy"'
    finished = cli("check", clean.having(keys=keys).write(tmp_path), "--out", tmp_path / "check")
    assert "+70.0 m east" in finished.err and "datum" in finished.err


def test_stations_that_were_resurveyed_or_renumbered_show_no_shift():
    again = GRID + np.random.default_rng(2).normal(0, 2, GRID.shape)
    assert common_shift(GRID, again, np.arange(25), 16) is None
    next_line = np.where(np.arange(25) < 20, np.arange(25) + 5, -1)
    assert common_shift(GRID, again, next_line, 16) is None


@pytest.mark.parametrize("vector", [(70, -165), (85, 0), (-5, 80)])
def test_half_a_monitor_on_another_datum_is_not_paired_with_its_neighbours(vector):
    names = np.arange(25)
    monitor = GRID + np.outer(names > 11, vector)
    rows, _ = shifted_part(GRID, monitor, names, 16, (LAGS, LAGS))
    pairs = match_stations(GRID, monitor, names, 16, rows)
    assert np.array_equal(pairs.monitor, names)
    assert np.array_equal(pairs.moved, names > 11)


def test_half_a_monitor_that_was_renumbered_shows_no_shift():
    namesake = np.r_[:10, 15:25, [-1] * 5]
    assert shifted_part(GRID, GRID, namesake, 16, (LAGS, LAGS)) is None
    assert np.array_equal(match_stations(GRID, GRID, namesake, 16).monitor, np.arange(25))


def test_one_moved_station_of_many_that_lands_on_an_old_place_keeps_its_name():
    monitor = GRID + np.outer(np.arange(25) > 11, [40, 40])
    monitor[24] = GRID[12]
    assert np.array_equal(match_stations(GRID, monitor, np.arange(25), 16).monitor, np.arange(25))


def test_a_spread_that_truly_moved_is_left_where_it_is():
    def ground(xy):
        return 30 + 3 * np.sin(xy[:, 0] / 70) + 3 * np.cos(xy[:, 1] / 90)

    moved = GRID + np.array([160, 20])
    shift = common_shift(GRID, moved, np.arange(25), 16, (ground(GRID), ground(moved)))
    assert np.array_equal(shift.undone(moved), moved)


@pytest.mark.parametrize(
    ("west", "east", "south", "north", "worst"),
    [(-10, 30, 40, 55, 0.01), (-75, -55, -55, 0, 0.02), (160, 200, -20, -10, 0.01)],
)
def test_a_wide_survey_keeps_its_distances(west, east, south, north, worst, caplog):
    lon, lat = (axis.ravel() for axis in np.mgrid[west:east:7j, south:north:7j])
    crs = map_crs("EPSG:4326", lon, lat)
    further = Geod(ellps="WGS84").fwd(lon, lat, np.full(49, 45), np.full(49, 1000))[:2]
    ends = np.array([to_map(*place, "EPSG:4326", crs) for place in ((lon, lat), further)])
    assert np.hypot(*(ends[1] - ends[0])) == pytest.approx(1000, rel=worst)
    assert not caplog.messages


def test_points_all_over_the_world_have_places_and_a_warning(caplog):
    lon, lat = np.random.default_rng(0).uniform([-180, -70], [180, 70], (200, 2)).T
    assert np.isfinite(to_map(lon, lat, "EPSG:4326", map_crs("EPSG:4326", lon, lat))).all()
    assert "too many degrees for one UTM zone" in caplog.text


def test_degrees_are_not_taken_for_a_local_grid(write):
    with pytest.raises(InputError, match="look like degrees"):
        check_coordinates(LON, LAT, "local", file="points.csv")
    with pytest.raises(InputError, match="lon and lat hold degrees"):
        read_table(write("t.csv", "lon,lat\n5,50\n9,54\n"), numbers=["x", "y"], crs="local")
    with pytest.raises(InputError, match="'ft'"):
        read_table(write("t.csv", "x,y\nft,ft\n9,54\n"), numbers=["x", "y"], crs="local")


@pytest.mark.parametrize("name", ["points.geojson", "points.json", "points.fgb", "points.zip"])
def test_the_points_of_a_layer_are_read_in_the_crs_asked_for(name, tmp_path):
    points = geopandas.points_from_xy(LON, LAT, crs=4326)
    layer, path = geopandas.GeoDataFrame({"lag_ms": LAGS}, geometry=points), tmp_path / name
    layer.to_file(tmp_path / "points.shp" if name.endswith("zip") else path)
    if name.endswith("zip"):
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"a folder/{part.name}")
    table = read_table(path, numbers=["x", "y", "lag_ms"], crs="EPSG:32613").sort_values("lag_ms")
    expected = layer.to_crs(32613).sort_values("lag_ms").get_coordinates()
    assert table[["x", "y"]].to_numpy() == pytest.approx(expected.to_numpy(), abs=0.01, rel=0)
    with pytest.raises(InputError, match="Its unit is degrees"):
        read_table(path, numbers=["x", "y"], crs="local")
