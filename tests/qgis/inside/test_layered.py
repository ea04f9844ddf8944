"""Layered ground, as tests/export/layered.py makes it up: profiles, styles and sections."""

import json
import math
import os
import shutil
from pathlib import Path

import pytest
from driving import (
    click_map,
    colour_at,
    finish,
    is_red,
    layer,
    rows_of,
    run_in_background,
    station,
    turn_to,
)
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt


@pytest.fixture
def results(tmp_path):
    folder = Path(json.loads(os.environ["RFMAP_TEST"])["folder"])
    return shutil.copytree(folder / "layered", tmp_path / "out")


@pytest.fixture
def panel(plugin, results):
    plugin.panel.load(results / "site.gpkg")
    yield plugin.panel
    plugin.panel.section.close()


def place(name):
    return station("stations_2019", name).geometry().asPoint()


def legend_of(table, name):
    """The lines of the legend that draw a station."""
    feature, context = station(table, name), QgsRenderContext()
    renderer = layer(table).renderer().clone()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer(table).fields())
    context.expressionContext().setFeature(feature)
    keys = renderer.legendKeysForFeature(feature, context)
    renderer.stopRender(context)
    return [labels[key] for key in keys if key in labels]


def test_a_click_shows_the_fit_and_every_boundary(panel):
    turn_to(panel, "Vintage 2019")
    click_map(place("40"))
    plot, said = panel.inspector.profile, panel.inspector.details.text()
    fit = plot.station.fit

    assert plot.isVisible()
    assert "Boundary 1: Ps 14.22 ± 0.20 ms, at 4.00 ± 0.20 m" in said  # 4 m at 180 and 500 m/s
    assert "Boundary 2" in said and "at 25.0" in said and "Vs30" in said
    picture, (traces, profile) = plot.grab().toImage(), plot.frames(fit)
    assert traces.across == pytest.approx((-20, 199))  # the whole trace
    peak = traces.at(fit.boundaries[1].lag, max(fit.modelled))
    assert any(is_red(picture, peak.x(), peak.y() + step) for step in range(-2, 3))
    places = [profile.at(vs, 33) for vs in (1420, 620)]
    in_band, outside = (colour_at(picture, at.x(), at.y()) for at in places)
    assert in_band.lightness() < 225 < outside.lightness()

    click_map(place("38"))
    assert plot.station.fit is None and not plot.grab().isNull()


def test_site_class_splitting_and_depths_are_styled(panel):
    assert legend_of("site_class_2019", "0") == ["Class C"]
    assert legend_of("site_class_2019", "42") == ["Class C, doubtful"]  # 374 m/s
    assert legend_of("site_class_2021", "60") == ["Class D"]  # 356 m/s
    assert legend_of("site_class_2019", "38") == ["No class"]
    assert legend_of("change_deep_2021_2019", "60") == ["Significant rise"]
    assert legend_of("change_deep_2021_2019", "0") == ["No significant change"]
    assert legend_of("change_shallow_2021_2019", "0") == ["Significant fall"]
    assert legend_of("replant_2021", "12") == ["Needs replanting"]
    assert "per ms of delay" in legend_of("splitting_2019", "60")[0]
    start, end = station("splitting_2019", "60").geometry().asMultiPolyline()[0]
    assert start.azimuth(end) == pytest.approx(60)
    assert layer("zones_deep_2021_2019").featureCount() == 1


def test_a_line_drawn_on_a_map_in_degrees_gives_its_section(panel, results):
    project, degrees = QgsProject.instance(), QgsCoordinateReferenceSystem("EPSG:4269")
    to_degrees = QgsCoordinateTransform(project.crs(), degrees, project)
    ends = [to_degrees.transform(place(name)) for name in ("10", "70")]
    project.setCrs(degrees)
    panel.section_action.trigger()

    for end in ends:
        click_map(end)
    click_map(ends[1], Qt.MouseButton.RightButton)

    assert finish(panel.tasks) == "Saved drawn_section_1.png."
    assert panel.section.isVisible() and panel.section.picture.pixmap().width() >= 800
    rows = rows_of(results / "plots" / "drawn_section_1.csv")
    assert (rows[0]["station"], rows[-1]["station"]) == ("10", "70")
    assert float(rows[0]["d_vs_pct"]) == pytest.approx(25)  # the switch is at the change


def test_the_algorithm_takes_the_one_line_of_a_layer(panel, results, tmp_path):
    def add_line(*names):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromPolylineXY([place(name) for name in names]))
        lines.dataProvider().addFeature(feature)

    lines = QgsVectorLayer("LineString?crs=EPSG:26913", "lines", "memory")
    QgsProject.instance().addMapLayer(lines)
    given = {"RESULTS": str(results), "LINE": lines.id(), "OUTPUT": str(tmp_path / "a.pdf")}
    add_line("0", "80")
    run = run_in_background("rfmap:vssection", {**given, "ELEVATION": True})

    assert run.succeeded, run.log
    last = rows_of(Path(run.outputs["TABLE"]))[-1]
    assert float(last["distance_m"]) == pytest.approx(1100 * math.sqrt(2), rel=0.01)
    add_line("0", "8")
    assert "Select one" in run_in_background("rfmap:vssection", given).log
