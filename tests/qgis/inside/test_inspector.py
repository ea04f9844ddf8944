"""A station is inspected and corrected, and the maps follow."""

import re
from pathlib import Path

import pytest
from driving import (
    click_map,
    drag_pick,
    finish,
    is_red,
    layer,
    press,
    rows_of,
    run_in_background,
    station,
    turn_to,
    value_at,
)
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsPointXY,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.utils import iface


@pytest.fixture(scope="module")
def truth(data):
    """A sound station in the middle of the patch: its true row in each vintage."""
    rows = rows_of(data / "patch" / "truth.csv")
    faulty = {row["station"] for row in rows if row["fault"]}
    name = next(row["station"] for row in rows[65:] if row["station"] not in faulty)
    return {row["vintage"]: row for row in rows if row["station"] == name}


@pytest.fixture
def chosen(panel, truth):
    """Click that station in 2019. Gives its name and its place."""
    name = truth["2019"]["station"]
    point = station("stations_2019", name).geometry().asPoint()
    turn_to(panel, "Vintage 2019")
    click_map(point)
    return name, point


def test_a_click_shows_the_gather_the_stack_and_the_other_vintage(panel, chosen, truth):
    plot, true_lag = panel.inspector.plot, float(truth["2019"]["lag_ms"])

    assert panel.inspector.heading.text() == f"Station {chosen[0]}, vintage 2019"
    assert plot.pick.lag == pytest.approx(true_lag, abs=1)
    assert plot.pick.sd == station("stations_2019", chosen[0])["lag_sd_ms"]
    assert [(other.name, other.vintage) for other in plot.others] == [(chosen[0], "2021")]
    assert len(plot.station.gather) > 2
    for trace in (plot.station.radial, *(row.radial for row in plot.station.gather if row.used)):
        assert trace.samples[round((true_lag - trace.start) / trace.interval)] > 0  # Ps
    # Curves cross the pick, and where they do depends on the font: so look down its whole length.
    picture, rows = plot.grab().toImage(), range(plot.height() // 4, plot.height() * 3 // 4)
    at, aside = (
        sum(is_red(picture, plot.x_of(plot.pick.lag) + step, y) for y in rows) / len(rows)
        for step in (0, -15)
    )
    assert at > 0.9 and aside < 0.1

    panel.switch.forward.click()
    assert panel.inspector.heading.text() == f"Station {chosen[0]}, vintage 2021"


def test_a_click_finds_the_station_on_a_map_in_another_crs(panel, chosen):
    project, degrees = QgsProject.instance(), QgsCoordinateReferenceSystem("EPSG:4269")
    to_degrees = QgsCoordinateTransform(project.crs(), degrees, project)
    panel.inspector.select(None)
    project.setCrs(degrees)

    click_map(to_degrees.transform(chosen[1]))

    assert panel.inspector.place.name == chosen[0]


def test_a_dragged_pick_changes_the_raster(panel, patch, chosen):
    (name, point), plot = chosen, panel.inspector.plot
    ids, lag = set(QgsProject.instance().mapLayers()), plot.pick.lag
    before = {table: value_at(table, point) for table in ("lag_ms_2019", "lag_ms_2021")}

    drag_pick(plot, lag + 6)
    (row,) = rows_of(patch.parent / "survey.overrides.csv")
    assert (row["vintage"], row["station"]) == ("2019", name)
    assert float(row["lag_ms"]) == pytest.approx(lag + 6, abs=0.01)
    assert "Not in the maps yet" in panel.inspector.details.text()

    steps = []
    panel.update_button.click()
    panel.tasks.step_changed.connect(steps.append)
    assert finish(panel.tasks).startswith("The maps are up to date.")

    assert steps and not [step for step in steps if step.startswith(("Reading", "Sampling"))]
    assert station("stations_2019", name)["lag_ms"] == pytest.approx(lag + 6, abs=0.01)
    assert value_at("lag_ms_2019", point) > before["lag_ms_2019"] + 1
    assert value_at("lag_ms_2021", point) == pytest.approx(before["lag_ms_2021"], abs=0.01)
    assert set(QgsProject.instance().mapLayers()) == ids
    assert panel.inspector.place.name == name
    assert "Override in the maps" in panel.inspector.details.text()


def add_own_layer(geopackage):
    wells = QgsVectorLayer("Point?crs=EPSG:26913&field=well:string", "wells", "memory")
    wells.dataProvider().addFeature(QgsFeature(wells.fields()))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.layerName = "wells"
    options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    context = QgsProject.instance().transformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(wells, str(geopackage), context, options)
    return QgsProject.instance().addMapLayer(QgsVectorLayer(f"{geopackage}|layername=wells"))


def test_an_update_while_the_geopackage_is_being_edited_keeps_the_users_work(panel, patch, chosen):
    name, point = chosen
    wells, stations = add_own_layer(patch / "patch.gpkg"), layer("stations_2019")
    stations.setRenderer(QgsSingleSymbolRenderer(QgsSymbol.defaultSymbol(stations.geometryType())))
    stations.saveStyleToDatabase("mine", "", False, "")
    QgsProject.instance().removeMapLayer(layer("thickness_m_2021"))
    count, sd = QgsProject.instance().count(), value_at("lag_ms_2019_sd", point)
    assert wells.startEditing() and wells.addFeature(QgsFeature(wells.fields()))
    assert (patch / "patch.gpkg-wal").exists()

    panel.inspector.reject_button.click()
    panel.update_button.click()
    assert finish(panel.tasks).startswith("The maps are up to date.")

    assert station("stations_2019", name)["lag_ms"] == NULL
    assert value_at("lag_ms_2019_sd", point) > sd  # the map has lost its nearest station
    assert wells.commitChanges() and len(list(wells.getFeatures())) == 2
    assert stations.renderer().type() == "singleSymbol"
    assert "mine" in stations.listStylesInDatabase()[2]
    assert QgsProject.instance().count() == count


def test_restore_withdraws_a_pick(panel, patch, chosen):
    plot, overrides = panel.inspector.plot, patch.parent / "survey.overrides.csv"
    automatic = plot.pick
    drag_pick(plot, 40)
    drag_pick(plot, 45)
    assert [row["lag_ms"] for row in rows_of(overrides)] == ["45.00"]

    panel.inspector.restore_button.click()

    assert rows_of(overrides) == []
    assert plot.pick == automatic


def test_a_pick_that_cannot_be_saved_goes_back_and_says_why(panel, patch, chosen):
    plot, overrides = panel.inspector.plot, patch.parent / "survey.overrides.csv"
    overrides.write_bytes(workbook := b"PK\x03\x04\x00\x00")
    automatic = plot.pick

    drag_pick(plot, 40)

    assert plot.pick == automatic
    assert "Save it as CSV" in panel.tasks.message.text()
    assert overrides.read_bytes() == workbook


def test_a_key_steps_through_the_doubtful_stations(panel):
    turn_to(panel, "Vintage 2021")
    doubtful = {f["station"] for f in layer("stations_2021").getFeatures() if f["status"] != "ok"}
    visited = []
    for _ in range(len(doubtful) + 1):
        press(Qt.Key.Key_N)
        visited.append(panel.inspector.place.name)
        panel.inspector.plot.grab()  # a dead station has nothing to draw

    assert len(doubtful) > 1 and set(visited) == doubtful
    assert visited[-1] == visited[0]
    press(Qt.Key.Key_N, Qt.KeyboardModifier.ShiftModifier)
    assert panel.inspector.place.name == visited[-2]


@pytest.fixture
def awkward_survey(tmp_path):
    """Tables of lags on a local grid, with names that bite and a monitor numbered backwards."""
    vintages, text = ["<b>'19", "=20: a|b"], 'name = "<i>site"\ncrs = "local"\n'
    for number, vintage in enumerate(vintages):
        names = [f"=<u>{n}" for n in range(36)][:: -1 if number else 1]
        rows = [
            f"{name},{n % 6 * 50},{n // 6 * 50},{30 + n % 6 + n // 6 / 2 + number}"
            for n, name in enumerate(names)
        ]
        (tmp_path / f"{number}.csv").write_text("\n".join(["station,x,y,lag_ms", *rows]))
        text += f'[[vintage]]\nname = "{vintage}"\ntable = "{number}.csv"\n'
    (tmp_path / "survey.toml").write_text(text)
    return {"SURVEY": str(tmp_path / "survey.toml"), "OUTPUT": str(tmp_path / "out")}


def test_tables_on_a_local_grid_with_awkward_names_can_be_corrected(plugin, awkward_survey):
    panel, run = plugin.panel, run_in_background("rfmap:runsurvey", awkward_survey)
    assert run.succeeded, run.log
    turn_to(panel, "Vintage <b>'19")
    click_map(QgsPointXY(50, 50))
    assert panel.inspector.heading.text() == "Station =<u>7, vintage <b>'19"
    assert panel.inspector.heading.textFormat() == Qt.TextFormat.PlainText

    panel.switch.forward.click()
    assert panel.inspector.place.name == "=<u>28"  # the same place
    panel.inspector.reject_button.click()
    panel.update_button.click()

    assert finish(panel.tasks).startswith("The maps are up to date.")
    assert "rejected by the user" in panel.inspector.details.text()
    assert QgsProject.instance().count() == len(panel.results.drawn)
    assert all(each.isValid() for each in QgsProject.instance().mapLayers().values())


def test_a_saved_project_follows_a_rerun_with_other_vintages_and_values(plugin, awkward_survey):
    def top_of_scale():
        return layer("lag_ms_<b>'19").renderer().classificationMax()

    project, survey = QgsProject.instance(), Path(awkward_survey["SURVEY"])
    assert run_in_background("rfmap:runsurvey", awkward_survey).succeeded
    assert project.write(str(survey.with_name("mine.qgz")))
    assert iface.addProject(str(survey.with_name("mine.qgz")))
    assert top_of_scale() < 40
    survey.write_text(survey.read_text().replace("=20: a|b", "2030"))
    monitor = survey.with_name("1.csv")
    monitor.write_text(re.sub(r",3(\d\.\d)", r",6\1", monitor.read_text()))

    plugin.panel.update_button.click()

    assert finish(plugin.panel.tasks).startswith("The maps are up to date.")
    groups = [group.name() for group in project.layerTreeRoot().children()[0].children()]
    assert groups == ["Change from <b>'19 to 2030", "Vintage <b>'19", "Vintage 2030"]
    assert top_of_scale() > 60
