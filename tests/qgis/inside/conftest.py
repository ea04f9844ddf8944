"""Fixtures for the tests that run inside the QGIS desktop."""

import json
import os
import shutil
import sys
from pathlib import Path

import pyplugin_installer
import pytest
from driving import copy_survey, run_in_background
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QTimer

BRIEF = json.loads(os.environ["RFMAP_TEST"])


@pytest.fixture(scope="session")
def data():
    return Path(BRIEF["data"])


@pytest.fixture(scope="session")
def plugin():
    """The plugin, installed from the built zip by QGIS's own installer."""
    pyplugin_installer.instance().installFromZipFile(str(Path(BRIEF["folder"], "plugin.zip")))
    utils.iface.mainWindow().setGeometry(0, 0, 1440, 900)
    QgsSettings().setValue("rfmap/program", BRIEF["program"])
    return utils.plugins["rfmap_qgis"]


@pytest.fixture(autouse=True)
def fresh_desktop(plugin, monkeypatch):
    """An empty project for each test, which fails if a slot raises or a dialog blocks QGIS."""

    def dismiss_dialog():
        if dialog := QgsApplication.activeModalWidget():
            uncaught.append(AssertionError(f"'{dialog.windowTitle()}' waits for an answer"))
            dialog.reject()

    uncaught, watch = [], QTimer(interval=2000, timeout=dismiss_dialog)
    watch.start()
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: uncaught.append(error))
    yield
    watch.stop()
    QgsSettings().setValue("rfmap/program", BRIEF["program"])
    QgsProject.instance().clear()
    utils.iface.messageBar().clearWidgets()
    if uncaught:
        raise uncaught[0]


@pytest.fixture(scope="session")
def first_run(plugin, data, tmp_path_factory):
    """The reference patch, run once through Processing: its folder, and what the run said."""
    folder = tmp_path_factory.mktemp("patch")
    survey = copy_survey(data / "patch", folder)
    given = {"SURVEY": str(survey), "OUTPUT": str(folder / "out"), "LOAD": False}
    run = run_in_background("rfmap:runsurvey", given)
    assert run.succeeded, run.log
    shutil.copytree(folder / "out", folder / "pristine")
    return folder, run


@pytest.fixture
def patch(first_run):
    """The results folder of that run, as it was before any test changed it."""
    folder, _ = first_run
    shutil.rmtree(folder / "out")
    shutil.copytree(folder / "pristine", folder / "out")
    (folder / "survey.overrides.csv").unlink(missing_ok=True)
    return folder / "out"


@pytest.fixture
def panel(plugin, patch):
    """The panel, with the patch's results loaded."""
    plugin.panel.load(patch / "patch.gpkg")
    return plugin.panel
