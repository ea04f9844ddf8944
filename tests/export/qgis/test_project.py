"""The project opens in real QGIS, styled, after its folder has moved."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor

from rfmap.catalogue import quantity
from tests.export.made_up import made_up_result, publish

ODD_NAMES = ("<script>\"'`", "=1|[%1+1%]:/")
RESULTS = {
    "plain": {},
    "odd": {"vintages": ODD_NAMES, "name": "it's <b>", "crs": None},
    "single": {"vintages": ("2019",)},
}


@pytest.fixture(scope="module")
def opened(tmp_path_factory, system_python, layered):
    """What QGIS found in each project, and the folder with its pictures."""
    base = tmp_path_factory.mktemp("projects")
    for name, options in RESULTS.items():
        publish(made_up_result(**options), base / "first" / name)
    whole = layered[0].raster("d_lag_ms")
    surfaces = whole, replace(whole, column="d_lag_deep_ms")
    publish(replace(layered[0], surfaces=surfaces), base / "first" / "layered")
    moved = (base / "first").rename(base / "relevé d'été")
    projects = [next((moved / name).glob("*.qgz")) for name in [*RESULTS, "layered"]]
    found = system_python("qgis", Path(__file__).with_name("open_in_qgis.py"), *projects)
    pairs = zip([*RESULTS, "layered"], json.loads(found), strict=True)
    return {name: project | {"folder": moved / name} for name, project in pairs}


@pytest.mark.parametrize(("name", "count"), [("plain", 13), ("odd", 13), ("single", 4)])
def test_every_layer_is_valid_in_the_new_place(opened, name, count):
    layers = [layer for group in opened[name]["groups"].values() for layer in group]
    assert len(layers) == count
    assert all(layer["valid"] and "relevé d'été" in layer["source"] for layer in layers)


def test_where_all_the_soil_changed_the_project_opens_on_the_deep_change(opened):
    latest = opened["layered"]["groups"]["Change from 2019 to 2024"]
    shown = [layer["name"] for layer in latest if layer["shown"]]
    assert shown == ["Stations", "Zones of deep change", "Deep lag change (ms)"]
    assert ["No change beyond the shift"] in latest[0]["classes"]


def test_stations_are_drawn_by_status_and_by_change(opened):
    groups = opened["plain"]["groups"]
    assert list(groups) == ["Change from 2019 to 2021", "Vintage 2019", "Vintage 2021"]
    stations, change = groups["Vintage 2019"][0], groups["Change from 2019 to 2021"][0]
    assert stations["classes"][:3] == [["No data"], ["Doubtful"], ["Measured"]]
    assert stations["aliases"]["lag_ms"] == "Ps lag (ms)"
    assert change["classes"][2:] == [
        ["Significant fall"],
        ["Significant rise"],
        ["No significant change"],
        ["Not tested"],
    ]


@pytest.mark.parametrize("name", ["plain", "odd"])
def test_the_geopackage_alone_gives_vectors_the_same_style(opened, name):
    layers = [layer for group in opened[name]["groups"].values() for layer in group]
    vectors = [layer for layer in layers if "default_style" in layer]
    assert vectors and all(layer["default_style"] == layer["renderer"] for layer in vectors)


def test_a_rasters_legend_has_its_range_and_unit(opened):
    legend = opened["plain"]["groups"]["Vintage 2019"][-1]["legend"]
    assert (legend[0], legend[-1]) == ("30.00 ms", "34.00 ms")


@pytest.mark.parametrize("name", ["plain", "odd"])
def test_the_canvas_shows_the_change_in_the_catalogues_colours(opened, name):
    """The 300 m grid is 735 pixels wide and centred; the change runs from -2 ms to +2 ms."""
    picture = Image.open(opened[name]["folder"] / "canvas.png").convert("RGB")
    ramp = quantity("d_lag_ms").ramp
    for pixel, colour in ((40, 350), ramp[0]), ((768, 350), ramp[-1]), ((100, 150), "white"):
        np.testing.assert_allclose(picture.getpixel(pixel), ImageColor.getrgb(colour), atol=3)


def test_the_print_layout_has_the_change_map_to_scale(opened):
    (layout,) = opened["plain"]["layouts"]
    assert layout["layers"] == ["Stations", "Zones of significant change", "Lag change (ms)"]
    assert layout["scale"] == pytest.approx(330 / 0.202)  # the grid and its margins, on 202 mm
    page = np.asarray(Image.open(opened["plain"]["folder"] / "layout0.png").convert("RGB"), int)
    assert np.mean(page[..., 0] - page[..., 2] > 50) > 0.1  # the red half of the map


def test_with_one_vintage_the_lag_map_is_printed(opened):
    assert opened["single"]["layouts"][0]["layers"] == ["Stations", "Ps lag (ms)"]


def test_names_show_as_text(opened):
    title = f"Change from {ODD_NAMES[0]} to {ODD_NAMES[1]}"
    assert next(iter(opened["odd"]["groups"])) == title
    assert opened["odd"]["layouts"][0]["title"] == f"it's <b>: {title}"
