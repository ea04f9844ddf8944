"""Results load grouped and styled, and the switch steps through them."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from driving import is_shown, layer, pause, station, turn_to, value_at
from qgis.core import QgsProject, QgsRenderContext
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.utils import iface


def tick(table, ticked=True):
    QgsProject.instance().layerTreeRoot().findLayer(layer(table)).setItemVisibilityChecked(ticked)


def test_results_are_grouped_by_change_and_by_vintage(panel):
    (survey,) = QgsProject.instance().layerTreeRoot().children()

    assert survey.name() == "patch"
    groups = {group.name(): group.findLayerIds() for group in survey.children()}
    assert list(groups) == ["Change from 2019 to 2021", "Vintage 2019", "Vintage 2021"]
    for table in ("stations_2019", "lag_ms_2019", "lag_ms_2019_sd", "thickness_m_2019"):
        assert layer(table).id() in groups["Vintage 2019"]
    for table in ("change_2021_2019", "zones_2021_2019", "d_lag_ms_2021_2019"):
        assert layer(table).id() in groups["Change from 2019 to 2021"]
        assert is_shown(table)
    assert all(each.isValid() for each in QgsProject.instance().mapLayers().values())
    assert QgsProject.instance().crs().authid() == "EPSG:26913"
    assert iface.mapCanvas().extent().contains(layer("stations_2019").extent())


def test_rasters_have_units_and_share_a_colour_scale(panel):
    def stops(table):
        assert layer(table).renderer().type() == "singlebandpseudocolor"
        return layer(table).renderer().shader().rasterShaderFunction().colorRampItemList()

    assert layer("thickness_m_2019").name().endswith("(m)")
    assert stops("lag_ms_2019")[0].label.endswith("ms")
    assert [s.value for s in stops("lag_ms_2019")] == [s.value for s in stops("lag_ms_2021")]
    change = stops("d_lag_ms_2021_2019")
    assert change[0].value == pytest.approx(-change[-1].value)


def test_stations_have_aliases_and_doubtful_ones_look_different(panel):
    stations, context = layer("stations_2019"), QgsRenderContext()
    renderer, looks = stations.renderer().clone(), {}
    renderer.startRender(context, stations.fields())
    for feature in stations.getFeatures():
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.symbolsForFeature(feature, context)
        looks[feature["status"]] = symbol.symbolLayer(0).properties()
    renderer.stopRender(context)

    assert stations.fields().field("lag_ms").alias().endswith("(ms)")
    assert len(looks) > 1
    assert all(look != looks["ok"] for status, look in looks.items() if status != "ok")


def test_the_switch_steps_through_vintages_and_keeps_the_quantity(panel):
    turn_to(panel, "Vintage 2019")
    tick("lag_ms_2019", False)
    tick("thickness_m_2019")

    panel.switch.forward.click()

    assert is_shown("thickness_m_2021") and is_shown("stations_2021")
    assert not any(map(is_shown, ["lag_ms_2021", "thickness_m_2019", "d_lag_ms_2021_2019"]))
    panel.switch.forward.click()
    assert is_shown("d_lag_ms_2021_2019") and not is_shown("thickness_m_2021")


def test_loading_again_adds_no_second_copy(panel, patch):
    before = set(QgsProject.instance().mapLayers())
    panel.load(patch / "patch.gpkg")

    assert set(QgsProject.instance().mapLayers()) == before


def test_the_buttons_open_the_report_and_the_web_map(panel, patch):
    opened = []

    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, url):
            opened.append(url.toLocalFile())

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.show)
    panel.report_action.trigger()
    panel.web_map_action.trigger()
    QDesktopServices.unsetUrlHandler("file")

    assert opened == [str(patch / "report.html"), str(patch / "map.html")]


def test_the_panel_takes_up_a_project_file_that_has_moved(plugin, patch, tmp_path):
    moved = shutil.copytree(patch, tmp_path / "Relevé d'été" / "résultats 2")

    assert iface.addProject(str(moved / "patch.qgz"))
    pause()

    assert all(each.isValid() for each in QgsProject.instance().mapLayers().values())
    assert plugin.panel.results.path == moved / "patch.gpkg"
    assert plugin.panel.results.overrides == patch.parent / "survey.overrides.csv"
    turn_to(plugin.panel, "Vintage 2021")
    assert is_shown("stations_2021") and not is_shown("change_2021_2019")


def test_a_folder_name_with_a_colon_still_loads(plugin, patch, tmp_path):
    plugin.panel.load(shutil.copytree(patch, tmp_path / "run 12:30") / "patch.gpkg")
    count = QgsProject.instance().count()
    plugin.panel.load(tmp_path / "run 12:30" / "patch.gpkg")

    assert QgsProject.instance().count() == count == len(plugin.panel.results.drawn)


def test_a_file_that_is_not_ours_gets_a_plain_message(plugin, tmp_path):
    (tmp_path / "<b>roads.gpkg").write_text("not a database, whatever its name says")
    plugin.provider.wrote.emit(str(tmp_path / "<b>roads.gpkg"), True)

    assert "&lt;b&gt;roads.gpkg cannot be read" in iface.messageBar().currentItem().text()
    assert QgsProject.instance().count() == 0


def test_layers_follow_a_file_that_was_replaced_under_them(panel, patch):
    path, point = patch / "patch.gpkg", layer("stations_2019").extent().center()
    monitor, _ = value_at("lag_ms_2021", point), station("stations_2019", "101001")
    assert value_at("lag_ms_2019", point) != monitor
    with closing(sqlite3.connect(path)) as old, closing(sqlite3.connect(patch / "new")) as new:
        old.backup(new)
        new.executescript(
            "UPDATE stations_2019 SET lag_ms = 77; DELETE FROM lag_ms_2019;"
            "INSERT INTO lag_ms_2019 SELECT * FROM lag_ms_2021"
        )
    assert not (patch / "patch.gpkg-wal").exists()  # only then does a run replace the file
    (patch / "new").replace(path)

    panel.refresh(path)

    assert station("stations_2019", "101001")["lag_ms"] == 77
    assert value_at("lag_ms_2019", point) == monitor
