"""map.html in headless Chromium. It is offline, and the tiles of a base map are mocked."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
from geopandas import GeoDataFrame, points_from_xy
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import rfmap
from rfmap.export.webmap.packing import pack
from rfmap.export.webmap.page import write_grid_map, write_web_map
from rfmap.mapping.products import Grid, Surface
from rfmap.running.cache import Cache
from rfmap.survey.settings.maps import MapSettings
from tests.export.pages import number_after
from tests.export.surveys import HOSTILE, ORIGIN, SIDE, bump, degrees, plane, write_lag_survey

LAG, CHANGE = "Ps lag (ms)", "Lag change (ms)"
CHANGED, STILL = (0.82, 0.86), (0.23, 0.41)
DEPTH = bump(*CHANGED)
BACKGROUND = (0xE9, 0xED, 0xF1)


def test_opens_on_the_latest_change_with_its_zone_and_no_base_map(changed, visit):
    tab = visit(changed[1] / "map.html")
    assert CHANGE in tab.text("#legend")
    said = tab.hover(degrees(*CHANGED))
    assert number_after("2023 − 2019:", said) == pytest.approx(-8 * DEPTH, abs=0.5)
    red, _, blue = tab.colour(degrees(*CHANGED))
    assert blue > red + 50
    assert min(tab.colour(degrees(*STILL))) > 225
    assert tab.click(degrees(*CHANGED)).startswith("Zone 1")
    assert not tab.page.get_by_label("Base map").is_checked()
    tab.page.get_by_label("Zones").uncheck()
    assert tab.page.locator(".zone").count() == 0


def switch_base_map_on(tab, tile=None):
    """Answer each request in the browser itself, with ``tile``. Gives the requests."""

    def answer(route):
        asked.append(route.request)
        route.fulfill(body=tile or b"no picture", content_type="image/png")

    asked = []
    tab.page.route(lambda url: url.startswith("https:"), answer)
    tab.page.get_by_label("Base map").check()
    tab.page.wait_for_selector(".leaflet-tile-loaded" if tile else "#no-tiles", timeout=10_000)
    tab.page.wait_for_function("[...document.images].every((image) => image.complete)")
    tab.complaints[:] = [each for each in tab.complaints if not each.startswith("asked for https")]
    return asked


def green_tile():
    file = io.BytesIO()
    Image.new("RGB", (256, 256), "#00ff00").save(file, "png")
    return file.getvalue()


def test_default_base_map_is_not_one_that_refuses_a_page_from_disk(changed, visit):
    tab = visit(changed[1] / "map.html")
    asked = switch_base_map_on(tab, green_tile())
    assert asked and all(".tile.opentopomap.org/" in request.url for request in asked)
    assert "OpenTopoMap (CC-BY-SA)" in tab.text(".leaflet-control-attribution")
    assert tab.page.is_hidden("#no-tiles")


def map_with(result, folder, **settings):
    survey = result.survey.model_copy(update={"map": MapSettings(**settings)})
    write_web_map(replace(result, survey=survey), folder, Cache(None))
    return folder / "map.html"


def test_users_own_base_map_has_its_credit_as_text_and_says_if_it_fails(changed, visit, tmp_path):
    address = "https://tiles.invalid/{z}/{x}/{y}.png?key=`a`"
    tab = visit(map_with(changed[0], tmp_path, base_map=address, base_map_credit=HOSTILE[2]))
    asked = switch_base_map_on(tab)
    assert asked and all(request.url.startswith("https://tiles.invalid/") for request in asked)
    assert HOSTILE[2] in tab.text(".leaflet-control-attribution")
    assert "base_map" in tab.text("#no-tiles")


def test_base_map_can_be_left_out(changed, visit, tmp_path):
    tab = visit(map_with(changed[0], tmp_path, base_map="none"))
    assert tab.page.get_by_label("Base map").count() == 0


def test_value_under_the_cursor_is_that_of_the_geotiff_cell(changed, visit):
    tab = visit(changed[1] / "map.html")
    tab.choose(quantity=LAG, scene="2019")
    with rasterio.open(changed[1] / "rasters" / "lag_ms_2019.tif") as raster:
        for x, y in [(0.04, 0.95), (0.96, 0.05), STILL]:
            cell = raster.index(ORIGIN[0] + SIDE * x, ORIGIN[1] + SIDE * y)
            centre = np.array(raster.xy(*cell))
            said = tab.hover(degrees(*(centre - ORIGIN) / SIDE))
            assert number_after("2019:", said) == pytest.approx(raster.read(1)[cell], abs=0.006)
            assert number_after("x", said) == pytest.approx(centre[0], abs=3)
            assert number_after("y", said) == pytest.approx(centre[1], abs=3)


def test_vintage_switch_and_uncertainty_repaint_the_map(changed, visit):
    tab, place = visit(changed[1] / "map.html"), degrees(*CHANGED)
    colours = set()
    for vintage, fall in [("2019", 0), ("2021", 4), ("2023", 8)]:
        tab.choose(quantity=LAG, scene=vintage)
        lag = number_after(f"{vintage}:", tab.hover(place))
        assert lag == pytest.approx(plane(*CHANGED) - fall * DEPTH, abs=0.5)
        colours.add(tab.colour(place))
    tab.page.check("#sd")
    assert "standard deviation (ms)" in tab.text("#legend")
    assert len({*colours, tab.colour(place)}) == 4


def test_swipe_shows_one_vintage_on_each_side_of_a_bar_that_can_be_dragged(changed, visit):
    tab, place = visit(changed[1] / "map.html"), degrees(*CHANGED)
    tab.choose(quantity=LAG, scene="2019")
    before = tab.colour(place)
    tab.choose(scene="2023")
    after = tab.colour(place)
    tab.choose(swipe="2019")
    assert tab.colour(place) == after != before
    bar, mouse = tab.page.locator("#swipe-bar").bounding_box(), tab.page.mouse
    mouse.move(bar["x"] + bar["width"] / 2, 600)
    mouse.down()
    mouse.move(tab.pixel_of(*place)[0] + 60, 600)
    mouse.up()
    assert tab.colour(place) == before
    dragged = int(tab.page.get_attribute("#swipe-bar", "aria-valuenow"))
    tab.page.press("#swipe-bar", "ArrowRight")
    assert int(tab.page.get_attribute("#swipe-bar", "aria-valuenow")) > dragged
    said = tab.hover(degrees(*CHANGED))
    assert number_after("2023:", said) - number_after("2019:", said) == pytest.approx(
        -8 * DEPTH, abs=0.5
    )


def test_popup_draws_each_vintages_receiver_function_with_its_pick_on_a_peak(
    reference_run, data, visit
):
    result, out = reference_run("patch")
    truth = pd.read_csv(data / "patch" / "truth.csv", dtype={"station": str})
    station = result.vintages[0].stations.to_crs(4326).iloc[100]
    tab = visit(out / "map.html")
    said = tab.click(station.geometry.coords[0])
    assert said.startswith(station["station"])
    for row in truth[truth["station"] == station["station"]].itertuples():
        assert number_after(f"{row.vintage}:", said) == pytest.approx(row.lag_ms, abs=1)
    traces, picks = (tab.page.locator(f".popup .{part}").all() for part in ("trace", "pick"))
    assert len(traces) == len(picks) == 2
    for trace, pick in zip(traces, picks, strict=True):
        x, down = np.array([p.split() for p in trace.get_attribute("d")[1:].split("L")], float).T
        at = float(pick.get_attribute("d")[1:].split()[0])
        near = np.abs(x - at) < 20
        assert x[near][down[near].argmin()] == pytest.approx(at, abs=x[1] - x[0])


@pytest.mark.parametrize(
    ("crs", "origin"),
    [
        ("local", (-500, 200)),
        ("EPSG:32760", (819_000, 8_140_000)),
        ("EPSG:3031", (9000, 9000)),
        ("EPSG:22700", (300_000, 300_000)),
    ],
    ids=["local grid", "across the date line", "near the pole", "a projection that PROJ lacks"],
)
def test_ground_that_web_maps_get_wrong(tmp_path, visit, crs, origin):
    survey = write_lag_survey(tmp_path, {"a": plane}, crs=crs, origin=origin, count=6)
    stations = rfmap.run(survey, tmp_path / "out").vintages[0].stations
    tab, on_tiles = visit(tmp_path / "out" / "map.html"), crs == "EPSG:32760"
    assert tab.page.get_by_label("Base map").count() == on_tiles
    places = (stations.to_crs(4326) if on_tiles else stations).get_coordinates().to_numpy().copy()
    if on_tiles:
        assert np.ptp(places[:, 0]) > 359
        places[:, 0] += 360 * np.round((tab.middle()[0] - places[:, 0]) / 360)
    for row, place in [(7, (0.2, 0.2)), (22, (0.8, 0.6))]:
        said = tab.hover(places[row])
        assert f"Station {row}:" in said
        assert number_after("a:", said) == pytest.approx(plane(*place), abs=0.5)
        assert tab.colour(places[row]) != BACKGROUND


def test_names_are_text(hostile, visit):
    tab = visit(hostile[1] / "map.html")
    tab.choose(quantity=LAG, scene=HOSTILE[1], swipe=HOSTILE[0])
    assert tab.page.title() == f"{HOSTILE[2]}: map"
    assert tab.text("#panel h1") == HOSTILE[2]
    assert HOSTILE[0] in tab.text("#swipe-bar")
    assert f"Station {HOSTILE[3]}143" in tab.hover(degrees(1, 1))
    assert tab.click(degrees(1, 1)).startswith(f"{HOSTILE[3]}143{HOSTILE[1]}")


def test_stations_too_few_to_krige_are_shown_at_their_place(reference_run, visit):
    result, out = reference_run("desert")
    tab = visit(out / "map.html")
    for station in result.vintages[0].stations.to_crs(4326).itertuples():
        place = station.geometry.coords[0]
        assert f"Station {station.station}" in tab.hover(place)
    assert tab.colour(place) != BACKGROUND
    assert "Doubtful" in tab.click(place)


def test_20000_stations_add_no_element_to_the_page_and_each_can_be_clicked(tmp_path, visit):
    y, x = np.array(np.divmod(np.arange(20_000), 200)) / 200
    columns = {"station": np.arange(len(x)).astype(str), "status": "ok", "reason": ""}
    places = points_from_xy(ORIGIN[0] + SIDE * x, ORIGIN[1] + SIDE * y)
    points = GeoDataFrame({**columns, "depth_m": plane(x, y)}, geometry=places, crs="EPSG:26913")
    grid = Grid(ORIGIN[0], ORIGIN[1] + SIDE / 2, 1.0, 550, 1100, "EPSG:26913")
    north, east = np.ogrid[549.5:0:-1, 0.5:1100]
    surface = Surface("depth_m", (), plane(east / SIDE, north / SIDE), None, (30, 42), (0, 1))
    write_grid_map("many", points, grid, [surface], tmp_path)
    tab, place = visit(tmp_path / "map.html"), degrees(x[12_345], y[12_345])
    assert tab.page.locator("*").count() < 200
    assert (tmp_path / "map.html").stat().st_size < 1e6
    said = tab.hover(place)
    assert number_after("many:", said) == pytest.approx(plane(x[12_345], y[12_345]), abs=0.1)
    assert tab.click(place).startswith("12345")


def test_page_unpacks_what_was_packed(changed, visit):
    page = visit(changed[1] / "map.html").page

    @settings(max_examples=25)
    @given(st.lists(st.floats(-1e7, 1e7, width=32) | st.just(np.nan)), st.integers(1, 4))
    def survives(values, width):
        read = page.evaluate("async (p) => Array.from(await unpack(p))", pack(values, width))
        known = np.array([0.0, *filter(np.isfinite, values)])
        error = np.ptp(known) / 256**width + (1e-7 if width < 3 else 1e-15) * np.abs(known).max()
        np.testing.assert_allclose(read, values, rtol=0, atol=error + 1e-44)

    survives()


def test_same_result_gives_the_same_file(changed, tmp_path):
    write_web_map(changed[0], tmp_path, Cache(None))
    assert (tmp_path / "map.html").read_bytes() == (changed[1] / "map.html").read_bytes()
