"""The walk-through of docs/qgis.md, on the tutorial's survey, with a screenshot at each step."""

import os
from pathlib import Path

from driving import (
    click_map,
    drag_pick,
    finish,
    pause,
    station,
    turn_to,
    wait_until,
)
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QProgressBar, QTabWidget, QToolBar
from qgis.utils import iface

TOOLBARS = ("mFileToolBar", "mMapNavToolBar", "mAttributesToolBar", "mPluginToolBar")


def shoot(name, window=None):
    iface.messageBar().clearWidgets()
    pause(600)
    iface.mapCanvas().waitWhileRendering()
    pause(200)
    picture = window.grab() if window else QgsApplication.primaryScreen().grabWindow(0)
    assert picture.save(str(Path.home() / f"qgis-{name}.png"))


def tidy_desktop():
    for toolbar in iface.mainWindow().findChildren(QToolBar):
        if toolbar.parent() is iface.mainWindow():
            toolbar.setVisible(toolbar.objectName() in TOOLBARS)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    layers = iface.mainWindow().findChild(QDockWidget, "Layers")
    iface.mainWindow().resizeDocks([layers], [310], Qt.Orientation.Horizontal)
    iface.newProject()


def set_up(plugin):
    program = QgsSettings().value("rfmap/program")
    QgsSettings().remove("rfmap/program")
    plugin.setup_dialog.program.setFilePath("")
    plugin.set_up()
    finish(plugin.setup_dialog.tasks)
    shoot("setup", plugin.setup_dialog)
    plugin.setup_dialog.close()
    QgsSettings().setValue("rfmap/program", program)


def describe_survey(plugin):
    dialog = plugin.survey_dialog
    plugin.new_survey()
    for name in ("2019.sgy", "2021.sgy"):
        dialog.vintages.add_vintage([Path("site", name)])
    dialog.crs.setCrs(QgsCoordinateReferenceSystem("EPSG:26913"))
    dialog.near_surface.setFilePath("site/refraction_model.csv")
    dialog.azimuth.setValue(90)
    dialog.name.setText("site")
    dialog.path.setFilePath("~/site/survey.toml")
    dialog.preview_button.click()
    assert "60 stations" in finish(dialog.tasks)
    dialog.move(890, 200)
    canvas = iface.mapCanvas()
    canvas.zoomByFactor(1.9)
    centre = canvas.center()
    centre.setX(centre.x() + 0.24 * canvas.extent().width())
    canvas.setCenter(centre)
    canvas.refresh()
    shoot("survey")
    dialog.save_button.click()
    assert finish(dialog.tasks) == "Saved survey.toml."
    dialog.close()


def run(plugin):
    plugin.run_survey("site/survey.toml")
    dialog = plugin.run_dialog
    dialog.resize(860, 400)
    dialog.runButton().click()
    wait_until(lambda: 20 < dialog.findChild(QProgressBar, "progressBar").value() < 100)
    dialog.findChild(QTabWidget).setCurrentIndex(0)
    assert dialog.grab().save(str(Path.home() / "qgis-run.png"))
    wait_until(lambda: plugin.panel.results)
    pause(500)
    dialog.close()


def draw_section(panel):
    panel.section_action.trigger()
    ends = [station("stations_2019", name).geometry().asPoint() for name in ("103001", "103010")]
    for end in ends:
        click_map(end)
    click_map(ends[1], Qt.MouseButton.RightButton)
    assert finish(panel.tasks).startswith("Saved")
    shoot("section", panel.section)
    panel.section.close()
    panel.inspect_action.trigger()


def look_and_correct(panel):
    iface.mainWindow().resizeDocks([panel], [400], Qt.Orientation.Horizontal)
    pause(300)
    click_map(station("stations_2019", "103005").geometry().asPoint())
    shoot("results")
    turn_to(panel, "Vintage 2019")
    draw_section(panel)
    panel.inspector.tabs.setCurrentWidget(panel.inspector.plot)
    click_map(station("stations_2019", "103005").geometry().asPoint())
    drag_pick(panel.inspector.plot, panel.inspector.plot.pick.lag + 1)
    shoot("inspector")


def test_walk_through(plugin):
    os.chdir(Path.home())
    tidy_desktop()
    set_up(plugin)
    describe_survey(plugin)
    run(plugin)
    look_and_correct(plugin.panel)
