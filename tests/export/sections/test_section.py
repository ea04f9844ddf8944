"""``rfmap section`` on ground whose profiles are known by formula."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoSeries
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from rfmap.api._line import read_line
from rfmap.export.sections.change import ChangeSection
from rfmap.export.sections.pictures import draw_section
from rfmap.export.sections.slicing import Transect, VsSection
from tests.export import layered as truth
from tests.export.surveys import ORIGIN, SIDE, degrees

DIAGONAL = np.array([ORIGIN, np.add(ORIGIN, SIDE)])


def point(x, y):
    return f"{ORIGIN[0] + SIDE * x},{ORIGIN[1] + SIDE * y}"


@pytest.fixture
def cut(cli, layered, tmp_path):
    def run(*arguments):
        done = cli("section", layered[1], *arguments, "--out", tmp_path / "a.png")
        assert (done.status, done.err) == (0, "")
        assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
        return pd.read_csv(tmp_path / "a.csv")

    return run


def test_section_has_each_layers_vs_and_band_at_its_depth(cut):
    table = cut("--line", f"{point(0, 0.1)} {point(1, 0.1)} {point(1, 0.4)}", "--elevation")
    assert table["distance_m"].max() == pytest.approx(1.3 * SIDE, rel=0.01)
    east = table["station"] % truth.COUNT / (truth.COUNT - 1)
    base, depth = truth.SOIL_M + truth.till_m(east), table["depth_m"]
    layers = depth < 3.7, depth.between(4.3, base - 0.3), depth.between(base + 0.3, 1.45 * base)
    for inside, vs, error in zip(layers, (180, 420, 1200), truth.ERROR, strict=True):
        np.testing.assert_allclose(table["vs_mps"][inside], vs)
        np.testing.assert_allclose(table["vs_high_mps"][inside], vs * np.exp(error), atol=0.1)
    assert table["vs_mps"][depth > 1.51 * base].isna().all()
    np.testing.assert_allclose(table["elevation_m"] + depth, 500 + 12 * east, atol=0.01)


def test_nothing_is_shown_far_from_stations_nor_at_one_with_no_fit(cut):
    top = cut("--line", f"{point(-0.5, 0.5)} {point(1, 0.5)}").groupby("distance_m").head(1)
    outside, unfitted = top["x"] < ORIGIN[0] - truth.SPACING, top["station"] == truth.UNFITTED
    assert outside.any() and unfitted.any()
    assert (top["vs_mps"].isna() == (outside | unfitted)).all()
    assert set(top["status"][top["station"] == truth.DOUBTFUL]) == {"low_confidence"}


def test_change_section_has_the_softened_till_and_the_stiffened_soil(cut):
    table = cut("--line", "54 62", "--baseline", "2019", "--vintage", "2021")
    till = table[table["depth_m"].between(5, 19)].groupby("station")["d_vs_pct"].mean()
    assert (till[54], till[60]) == (0, -12)
    assert (table["d_vs_pct"][table["depth_m"] < 3.7] == 25).all()
    assert set(table["station"][(table["significant"] == 1) & (table["depth_m"] > 6)]) == {
        58,
        59,
        60,
        61,
        62,
    }


def test_other_layering_with_the_same_lag_is_no_sure_change(layered):
    (before, after, _), change = layered[0].vintages, layered[0].changes[0].stations
    section = VsSection.of(Transect.of(DIAGONAL, after.stations), after.stations, after.profiles)
    still = change.assign(significant_deep=False)
    found = ChangeSection.of(section, before.stations, before.profiles, still, truth.SHALLOW_M)
    assert np.nanmin(found.percent) < -10
    assert not found.is_sure[:, section.depth > truth.SHALLOW_M].any()


def test_boundary_that_differs_within_its_error_is_no_sure_change(layered):
    (before, after, _), change = layered[0].vintages, layered[0].changes[0].stations
    vs = np.where(np.abs(after.profiles.depth - 4.1) < 0.2, 225, after.profiles.vs)
    transect = Transect.of(DIAGONAL, after.stations)
    section = VsSection.of(transect, after.stations, replace(after.profiles, vs=vs))
    found = ChangeSection.of(section, before.stations, before.profiles, change, truth.SHALLOW_M)
    leaps = found.percent < -30
    assert leaps.any() and not found.is_sure[leaps].any()
    assert found.is_sure[:, section.depth < 3].all()


def test_doubtful_stations_and_unresolved_vs_are_hatched(layered):
    stations, profiles = layered[0].vintages[0].stations, layered[0].vintages[0].profiles
    line = np.array([[0, 0.5], [1, 0.5]]) * SIDE + ORIGIN
    axes = Figure().add_subplot()
    draw_section(axes, VsSection.of(Transect.of(line, stations), stations, profiles))
    (hatch,) = axes.patches
    rings = [shapely.Polygon(ring) for ring in hatch.get_path().to_polygons()]
    places = {(0.5, 10): False, (0.75, 10): True, (0.5, 30): True, (0.25, 30): False}
    for (along, depth), is_hatched in places.items():
        assert shapely.contains_xy(rings, along * SIDE, depth).sum() % 2 == is_hatched


def test_every_way_to_give_a_line_gives_the_same_one(layered, tmp_path):
    stations = layered[0].vintages[0].stations
    line, in_degrees = shapely.LineString(DIAGONAL), [degrees(0, 0), degrees(1, 1)]
    GeoSeries([line], crs=stations.crs).to_crs(3857).to_file(tmp_path / "a.gpkg")
    (tmp_path / "degrees.geojson").write_text(shapely.to_geojson(shapely.LineString(in_degrees)))
    (tmp_path / "metres.geojson").write_text(shapely.to_geojson(line))
    (tmp_path / "a.csv").write_text("X;Y\n260000,0;5480000,0\n261100,0;5481100,0\n")
    forms = [
        *((str(path), None) for path in tmp_path.iterdir()),
        (f"{point(0, 0)}; {point(1, 1)}".replace(",", ", "), None),
        (f"0 0 {point(1, 1)}", None),
        (line.wkt, None),
        (" ".join(f"{x},{y}" for x, y in in_degrees), "EPSG:4326"),
    ]
    for text, crs in forms:
        found = read_line(text, crs, stations, tmp_path, "2019")
        np.testing.assert_allclose(found, DIAGONAL, rtol=0, atol=0.01, err_msg=text)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--line", "-108.3,49.4 -108.2,49.5"], "EPSG:4326"),
        (["--line", "3 3"], "fewer than two"),
        (["--line", "3 333"], "no station '333'"),
        (["--line", "LINESTRING (1 2"], "no line that can be read"),
        (["--line", "absent.shp"], "no such file"),
        (["--line", "0,95 1,95", "--crs", "EPSG:4326"], "no place on the map"),
        (["--line", "0,0 1,1", "--crs", "local"], "local grid"),
        (["--reach-m", "0"], "above 0"),
        (["--depth-m", "nan"], "above 0"),
        (["--baseline", "2024"], "Name two vintages"),
        (["--vintage", "2020"], "'2019', '2021'"),
        (["--out", "a.csv"], ".png, .pdf or .svg"),
    ],
)
def test_mistakes_are_named(cli, layered, arguments, words):
    done = cli("section", layered[1], *arguments)
    assert done.status == 2
    assert words in done.err


def test_file_with_two_lines_is_refused(cli, layered, tmp_path):
    lines = {"type": "MultiLineString", "coordinates": [DIAGONAL.tolist()] * 2}
    (tmp_path / "a.geojson").write_text(json.dumps(lines))
    assert "holds 2 lines" in cli("section", layered[1], "--line", tmp_path / "a.geojson").err


def test_point_with_no_y_is_named_by_its_line(cli, layered, tmp_path):
    (tmp_path / "a.csv").write_text(f"x,y\n{point(0, 0)}\n260500,\n{point(1, 1)}\n")
    assert "line 3" in cli("section", layered[1], "--line", tmp_path / "a.csv").err


def test_numbers_never_replace_the_table_that_holds_the_line(cli, layered, tmp_path):
    (tmp_path / "a.csv").write_text(points := f"x,y\n{point(0, 0)}\n{point(1, 1)}\n")
    done = cli("section", layered[1], "--line", tmp_path / "a.csv", "--out", tmp_path / "a.png")
    assert (done.status, (tmp_path / "a.csv").read_text()) == (2, points)


def test_results_with_no_profiles_say_so(cli, changed):
    assert "no vintage has Vs profiles" in cli("section", changed[1]).err


def test_any_line_shows_only_values_that_its_nearest_station_has(layered):
    stations, profiles = layered[0].vintages[1].stations, layered[0].vintages[1].profiles
    profiles = replace(profiles, vs=profiles.vs + np.arange(len(stations))[:, None] / 1000)
    corner = st.tuples(st.integers(-300, 1400), st.integers(-300, 1400))

    @settings(max_examples=20)
    @given(st.lists(corner, min_size=2, max_size=5, unique=True))
    def holds(corners):
        transect = Transect.of(np.add(corners, ORIGIN), stations)
        section = VsSection.of(transect, stations, profiles)
        for place in range(0, len(transect.xy), 17):
            away = stations.distance(shapely.Point(transect.xy[place])).to_numpy()
            shown = set(section.vs[place][np.isfinite(section.vs[place])])
            assert shown <= set(profiles.vs[away < away.min() + 1e-6].ravel())
            assert not shown or away.min() < truth.SPACING + 1e-6

    holds()
