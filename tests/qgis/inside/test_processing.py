"""The Processing algorithms, run in the background as their dialogs run them."""

import hashlib
import os
import statistics
from pathlib import Path

import pytest
from driving import copy_survey, is_shown, layer, rows_of, run_in_background, station
from qgis.core import (
    QgsApplication,
    QgsPointXY,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)


def checksums(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".rfmap" not in path.parts)
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in files}


def processes_that_name(text):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            found += [process.name] * (os.fsencode(text) in (process / "cmdline").read_bytes())
        except OSError:
            continue
    return found


def test_every_algorithm_has_help_and_can_run_in_the_background():
    algorithms = QgsApplication.processingRegistry().providerById("rfmap").algorithms()

    names = {"createsurvey", "runsurvey", "krigepoints", "comparevintages", "exportstatics"}
    assert names <= {algorithm.name() for algorithm in algorithms}
    for algorithm in algorithms:
        assert len(algorithm.shortHelpString()) > 100
        assert algorithm.flags() & algorithm.FlagCanCancel
        assert algorithm.flags() & algorithm.FlagSupportsBatch
        assert not algorithm.flags() & algorithm.FlagNoThreading


def test_the_patch_runs_with_live_progress_and_gives_the_true_lags(first_run, panel, data):
    folder, run = first_run
    truth = [row for row in rows_of(data / "patch" / "truth.csv") if row["vintage"] == "2019"]
    lags = {each["station"]: each["lag_ms"] for each in layer("stations_2019").getFeatures()}
    errors = [abs(lags[row["station"]] - float(row["lag_ms"])) for row in truth if not row["fault"]]

    assert run.outputs["GEOPACKAGE"] == str(folder / "out" / "patch.gpkg")
    assert len({percent for percent in run.progress if 0 < percent < 100}) > 2
    assert "stations measured" in run.log
    assert statistics.median(errors) < 0.5


def test_cancel_ends_the_program_and_leaves_earlier_results_whole(panel, patch, data, tmp_path):
    survey = copy_survey(data / "patch", tmp_path)
    survey.write_text(survey.read_text().replace('"2021"', '"2022"'))
    before, running = checksums(patch), []

    def cancel(feedback):
        running.extend(processes_that_name(survey))
        feedback.cancel()

    given = {"SURVEY": str(survey), "OUTPUT": str(patch)}
    run = run_in_background("rfmap:runsurvey", given, meanwhile=cancel)

    assert running and not processes_that_name(survey)
    assert not run.succeeded
    assert checksums(patch) == before
    assert layer("stations_2021").featureCount() == 144


def test_bad_input_shows_the_message_of_rfmap(data, tmp_path):
    survey = copy_survey(data / "patch", tmp_path)
    survey.write_text(survey.read_text().replace("[headers]", "[haeders]"))

    run = run_in_background("rfmap:runsurvey", {"SURVEY": str(survey), "OUTPUT": str(tmp_path)})

    assert not run.succeeded
    assert run.log.count("haeders") == 1 and "headers" in run.log
    assert "Traceback" not in run.log


def step(model, name, **parameters):
    source = QgsProcessingModelChildParameterSource
    child = QgsProcessingModelChildAlgorithm(f"rfmap:{name}")
    child.setChildId(name)
    for key, value in parameters.items():
        given = (
            source.fromChildOutput(*value)
            if type(value) is tuple
            else source.fromStaticValue(value)
        )
        child.addParameterSources(key, [given])
    model.addChildAlgorithm(child)


def test_a_model_goes_from_seismic_files_to_statics(data, tmp_path):
    model, statics = QgsProcessingModelAlgorithm("chain", "tests"), tmp_path / "statics.txt"
    step(
        model,
        "createsurvey",
        FILES=[str(data / "patch" / "2021.sgy")],
        VINTAGES="-été 21",
        CRS="EPSG:26913",
        NEAR_SURFACE=str(data / "patch" / "refraction_model.csv"),
        INLINE_AZIMUTH=90,
        OUTPUT=str(tmp_path / "survey.toml"),
    )
    step(
        model, "runsurvey", SURVEY=("createsurvey", "OUTPUT"), OUTPUT=str(tmp_path / "résultats 1")
    )
    step(model, "exportstatics", RESULTS=("runsurvey", "OUTPUT"), FORMAT=1, OUTPUT=str(statics))

    run = run_in_background(model, {})

    assert run.succeeded, run.log
    assert is_shown("lag_ms_-été 21")
    assert station("stations_-été 21", "101001")["thickness_m"] == pytest.approx(25.03)
    rows = [line.split() for line in statics.read_text().splitlines() if line[0] != "#"]
    assert len(rows) > 130 and {len(row) for row in rows} == {3}
    assert [float(cell) for cell in rows[0][:2]] == pytest.approx([590001.04, 5478002.46], abs=0.1)


def test_a_survey_file_gets_no_crs_by_default(data, tmp_path):
    given = {"FILES": [str(data / "patch" / "2019.sgy")], "OUTPUT": str(tmp_path / "survey.toml")}
    run = run_in_background("rfmap:createsurvey", given)

    assert not run.succeeded and "choose the CRS" in run.log
    assert not list(tmp_path.iterdir())


def test_vintages_compared_in_reverse_change_the_other_way(plugin, patch, data, tmp_path):
    truth = {(r["vintage"], r["station"]): r for r in rows_of(data / "patch" / "truth.csv")}
    sound = [
        name for _, name in truth if not truth["2019", name]["fault"] + truth["2021", name]["fault"]
    ]
    change = {
        n: float(truth["2019", n]["lag_ms"]) - float(truth["2021", n]["lag_ms"]) for n in sound
    }
    name = max(change, key=change.get)
    given = {"RESULTS": str(patch), "BASELINE": "2021", "MONITOR": "2019", "OUTPUT": str(tmp_path)}

    run = run_in_background("rfmap:comparevintages", given)

    assert run.succeeded, run.log
    assert change[name] > 2
    assert station("change_2019_2021", name)["d_lag_ms"] == pytest.approx(change[name], abs=1)
    assert not plugin.panel.update_button.isEnabled()


def test_a_point_layer_is_kriged_as_gstat_does_it(data, tmp_path):
    table = data / "meuse" / "points.csv"
    points = QgsVectorLayer(
        f"{table.as_uri()}?xField=x&yField=y&crs=EPSG:28992", "Meuse / zinc", "delimitedtext"
    )
    QgsProject.instance().addMapLayer(points)
    variogram = "spherical:nugget=0.05066243,psill=0.59060780,range=897.0209"
    given = {"INPUT": points.id(), "FIELD": "log_zinc", "VARIOGRAM": variogram, "CELL": 20}

    run = run_in_background("rfmap:krigepoints", {**given, "OUTPUT": "TEMPORARY_OUTPUT"})

    assert run.succeeded, run.log
    raster = QgsRasterLayer(run.outputs["RASTER"])
    nodes = [QgsPointXY(float(n["x"]), float(n["y"])) for n in rows_of(data / "meuse" / "grid.csv")]
    samples = [raster.dataProvider().sample(node, 1) for node in nodes]
    assert raster.rasterUnitsPerPixelX() == 20
    assert statistics.mean(v for v, known in samples if known) == pytest.approx(5.7072, abs=0.03)
    assert is_shown("log_zinc") and layer("points").featureCount() == 155
