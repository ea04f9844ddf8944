"""A survey is put together, previewed and saved without a text editor."""

import pytest
from driving import finish, pause
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject
from qgis.PyQt.QtWidgets import QWidget
from qgis.utils import iface


@pytest.fixture
def dialog(plugin):
    from rfmap_qgis.gui.survey_dialog import SurveyDialog

    dialog = SurveyDialog(iface)
    dialog.run_requested.connect(plugin.run_survey)
    dialog.show()
    yield dialog
    dialog.close()


def fill(dialog, folder):
    for name in ("2021.sgy", "2019.sgy"):
        dialog.vintages.add_vintage([folder / name])
    dialog.vintages.move_up()
    dialog.crs.setCrs(QgsCoordinateReferenceSystem("EPSG:26913"))
    dialog.near_surface.setFilePath(str(folder / "refraction_model.csv"))


def test_the_preview_puts_stations_and_shots_on_the_canvas(dialog, data):
    fill(dialog, data / "patch")

    dialog.preview_button.click()

    assert "2019: 144 stations, 36 shots." in finish(dialog.tasks)
    (stations,) = QgsProject.instance().mapLayersByName("Stations 2019")
    first = next(each for each in stations.getFeatures() if each["name"] == "101001")
    assert first.geometry().asPoint().distance(QgsPointXY(590001.04, 5478002.46)) < 0.1
    assert stations.crs().authid() == "EPSG:26913"
    assert iface.mapCanvas().extent().contains(stations.extent())


def test_save_and_run_writes_the_survey_and_offers_the_run(plugin, dialog, data, tmp_path):
    fill(dialog, data / "patch")
    dialog.name.setText('The "north" field')
    dialog.path.setFilePath(str(tmp_path / "north"))

    dialog.run_button.click()

    assert finish(dialog.tasks) == "Saved north.toml."
    text = (tmp_path / "north.toml").read_text()
    assert text.index("2019.sgy") < text.index("2021.sgy")
    assert all(part in text for part in ("EPSG:26913", "station = 233", "refraction_model.csv"))
    offered = plugin.run_dialog.createProcessingParameters()
    assert offered["SURVEY"] == str(tmp_path / "north.toml")
    assert offered["OUTPUT"] == str(tmp_path / "north_results")
    plugin.run_dialog.close()
    pause()


def test_the_widget_that_qgis_4_2_gives_for_a_dialog_is_run_with_exec(plugin, monkeypatch):
    class AlgorithmWidget(QWidget):
        def exec(self):
            executed.append(self)

    executed, widget = [], AlgorithmWidget()
    monkeypatch.setattr("qgis.processing.createAlgorithmDialog", lambda *_: widget)

    plugin.run_survey()

    assert executed == [widget]


def test_what_is_missing_is_named(dialog, data):
    def complaint():
        dialog.save_button.click()
        return dialog.tasks.message.text()

    assert "Add a vintage" in complaint()
    dialog.vintages.add_vintage([data / "patch" / "2019.sgy"])
    assert "Choose the CRS" in complaint()
    dialog.local.setChecked(True)
    assert "Save as" in complaint()
    dialog.vintages.add_vintage([data / "patch" / "2019.sgy"])
    assert "a name of its own" in complaint()
