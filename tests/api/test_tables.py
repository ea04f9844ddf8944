"""Kriging, comparing and statics, from tables in memory."""

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame, points_from_xy

import rfmap

X, Y = np.mgrid[500_000:500_500:50, 5_000_000:5_000_500:50].reshape(2, -1)
NOISE = np.random.default_rng(1).normal(0, 0.2, (2, 100))


def plane(x, y):
    return 30 + (x - 500_000) / 100 - (y - 5_000_000) / 200


@pytest.fixture
def points():
    columns = {"lag_ms": plane(X, Y) + NOISE[0], "lag_sd_ms": 0.2}
    return GeoDataFrame(columns, geometry=points_from_xy(X, Y), crs=32632)


@pytest.mark.parametrize("form", ["projected", "degrees", "x and y", "longitude", "stated"])
def test_a_plane_is_mapped_where_it_lies(points, form):
    degrees, plain = points.to_crs(4326), pd.DataFrame(points.drop(columns="geometry"))
    table = {
        "projected": points,
        "degrees": degrees,
        "x and y": plain.assign(x=X, y=Y).set_axis(range(500, 400, -1)),
        "longitude": plain.assign(Longitude=degrees.geometry.x, Latitude=degrees.geometry.y),
        "stated": plain.assign(x=degrees.geometry.x, y=degrees.geometry.y),
    }[form]
    before = table.copy()
    cells = rfmap.krige(table, "lag_ms", crs=4326 if form == "stated" else None).to_xarray()

    error = np.abs(cells - plane(cells.x, cells.y))
    assert float(error.mean()) < 0.15
    assert float((error < 2 * cells.sd).sum() / error.count()) > 0.85
    assert cells.attrs.get("crs") == (None if form == "x and y" else "EPSG:32632")
    assert table.equals(before)


def test_the_meuse_map_is_that_of_gstat(data):
    table = pd.read_csv(data / "meuse" / "points.csv")
    nodes = pd.read_csv(data / "meuse" / "grid.csv")
    fixed = "spherical:nugget=0.05066243,psill=0.59060780,range=897.0209"
    cells = rfmap.krige(
        table, "log_zinc", variogram=fixed, cell_m=20, max_distance_m=600
    ).to_xarray()
    at = {axis: nodes[axis].to_xarray() for axis in "xy"}
    assert float(cells.interp(at).mean(skipna=False)) == pytest.approx(5.7072287, abs=0.002)


def test_errors_and_doubts_keep_a_bad_value_off_the_map(points):
    points.loc[44, "lag_ms"] += 20
    sd = np.where(points.index == 44, 50, 0.2)
    doubted = points.assign(status=np.where(points.index == 44, "low_confidence", "ok"))
    backwards = pd.Series(sd)[::-1]
    for table, told in (
        (points, {"sd": backwards}),
        (points.assign(e=sd), {"sd": "e"}),
        (doubted, {}),
    ):
        cells = rfmap.krige(table, "lag_ms", keep_outliers=True, **told).to_xarray()
        found = float(cells.interp(x=X[44], y=Y[44]))
        assert found == pytest.approx(plane(X[44], Y[44]), abs=0.5)


def test_a_boundary_in_another_crs_clips_the_map(points):
    disc = GeoDataFrame(geometry=[shapely.Point(500_200, 5_000_200).buffer(120)], crs=32632)
    surface = rfmap.krige(points, "lag_ms", boundary=disc.to_crs(4326), cell_m=5)
    assert 25 * np.isfinite(surface.value).sum() == pytest.approx(np.pi * 120**2, rel=0.03)


def test_a_change_is_found_at_its_stations_in_any_order_and_crs(points):
    changed = (X == 500_200) | (X == 500_250)
    monitor = points.assign(lag_ms=plane(X, Y) + NOISE[1] + 1 - 3 * changed)
    change = rfmap.compare(points, monitor.to_crs(4326).iloc[::-1].reset_index(drop=True))

    assert change["significant"][changed].all()
    assert change["significant"][~changed].sum() <= 3
    assert change.shift_ms == pytest.approx(1, abs=0.15)
    assert change["d_lag_ms"][changed].mean() == pytest.approx(-2, abs=0.2)


@pytest.mark.parametrize("placed", ["neither", "baseline", "monitor"])
def test_with_no_positions_stations_are_paired_by_name(points, placed, pyplot):
    changed = (X == 500_200) | (X == 500_250)
    before = points.assign(station=np.arange(100) + 101)
    after = before.assign(lag_ms=plane(X, Y) + NOISE[1] + 1 - 3 * changed).iloc[:0:-1]
    tables = {"baseline": before, "monitor": after}
    change = rfmap.compare(
        *(t if k == placed else t.drop(columns="geometry") for k, t in tables.items())
    )

    found = change.stations.set_index("station").loc[[str(name) for name in range(102, 201)]]
    assert found["significant"][changed[1:]].all()
    assert found["significant"][~changed[1:]].sum() <= 3
    assert change.shift_ms == pytest.approx(1, abs=0.15)
    assert (len(change.zones), "geometry" in found) == (placed != "neither",) * 2
    assert change.plot().get_xlabel() == ("Station" if placed == "neither" else "Easting (m)")


def test_statics_follow_a_survey_that_no_file_holds(survey, tmp_path, monkeypatch):
    segyio = pytest.importorskip("segyio")
    monkeypatch.chdir(tmp_path)
    file = survey.vintage[0].files[0]
    table = pd.DataFrame({"s_static_ms": [12.0]}, index=[103003])
    with segyio.open(
        rfmap.apply_statics(file, table, "copy.sgy", survey=rfmap.draft_survey(file)),
        ignore_geometry=True,
    ) as copy:
        static, station = (copy.attributes(at)[:] for at in (101, 233))
    assert set(station[static < 0]) == {103003}


def test_a_result_stands_for_its_first_and_its_last_vintage(result, truth):
    change = rfmap.compare(result, result)
    assert (change.baseline, change.monitor) == ("2019", "2021")
    true = truth["2021"]["lag_ms"] - truth["2019"]["lag_ms"]
    np.testing.assert_allclose(change["d_lag_ms"], true, atol=0.7)


def test_a_station_table_puts_its_statics_in_the_headers(survey, result, tmp_path):
    segyio = pytest.importorskip("segyio")
    stations = result.stations().assign(s_static_ms=np.arange(25.0) + 10, p_static_ms=4.0)
    out = rfmap.apply_statics(survey.vintage[0].files[0], stations, tmp_path / "copy.sgy")
    with segyio.open(out, ignore_geometry=True) as file:
        static, code, station, scalar = (file.attributes(at)[:] for at in (101, 29, 233, 215))
    static = static / np.where(scalar < 0, -scalar, 1)
    delay = stations.set_index("station")["s_static_ms"][station.astype(str)]
    np.testing.assert_array_equal(static, np.where(code == 12, -4, -delay))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda p: rfmap.krige(p, "lag"), "'lag_ms'"),
        (lambda p: rfmap.krige(p[:3], "lag_ms"), "8 different places"),
        (lambda p: rfmap.krige(p.assign(a="text"), "a"), "other things than numbers"),
        (lambda p: rfmap.krige(p.drop(columns="geometry"), "lag_ms"), "no positions"),
        (lambda p: rfmap.krige(p.set_geometry(p.buffer(1)), "lag_ms"), "centroids"),
        (lambda p: rfmap.krige(p, "lag_ms", sd=-1), "none below 0"),
        (lambda p: rfmap.krige(p, "lag_ms", cell=5), "Did you mean cell_m"),
        (lambda p: rfmap.krige(p, "lag_ms", boundary=shapely.box(0, 0, 1, 1)), "no point lies"),
        (lambda p: rfmap.compare(p, p.assign(lag_ms=0.035)), "looks like seconds"),
        (lambda p: rfmap.compare(p, p.assign(station="a")), "come twice"),
        (lambda p: rfmap.compare(p, p.set_crs(None, allow_override=True)), "local grid"),
        (lambda p: rfmap.krige(p.assign(a=pd.Timestamp(2020, 1, 1)), "a"), "other things than"),
        (lambda p: rfmap.krige(p, p["lag_ms"]), "the name of a column"),
        (lambda p: rfmap.compare(p, p, shallow_m=5), "no meaning"),
        (lambda p: rfmap.compare(p, p[["lag_ms"]].set_axis(p.index + 500)), "the same name"),
        (lambda p: rfmap.apply_statics("a.sgy", p[["lag_ms"]], "b.sgy"), "no positions"),
        (lambda p: rfmap.compare(p, 2021), "a table of lags"),
    ],
)
def test_a_mistake_is_named_with_its_mend(points, call, said):
    with pytest.raises(rfmap.InputError, match=said):
        call(points)
