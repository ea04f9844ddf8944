"""The judges of our files (GDAL's validator, QGIS, Chromium), and runs that tests share."""

import os
import shutil
import subprocess
from functools import cache

import pytest

import rfmap
from rfmap.export.report.page import write_report
from rfmap.export.webmap.page import write_web_map
from tests.export.layered import layered_result, write_outputs
from tests.export.pages import Tab, launch
from tests.export.surveys import HOSTILE, bump, plane, write_lag_survey

collect_ignore = ["qgis/open_in_qgis.py"]  # a script for the Python of QGIS


@pytest.fixture(scope="session")
def system_python(unavailable):
    """Run a Python that has ``module``, with no screen, and return what it prints."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PROJ_", "GDAL_"))}
    environment["QT_QPA_PLATFORM"] = "offscreen"

    @cache
    def find(module):
        probe = f"import importlib.util as u; assert u.find_spec('{module}')"
        for python in filter(None, map(shutil.which, ("/usr/bin/python3", "python3"))):
            if subprocess.run([python, "-c", probe], capture_output=True).returncode == 0:
                return python
        return None

    def run(module, *arguments):
        python = find(module) or unavailable(f"no Python here has {module}")
        done = subprocess.run([python, *arguments], capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def validate(system_python):
    """Fail unless GDAL finds a GeoPackage valid, to its strictest."""
    command = ("-m", "osgeo_utils.samples.validate_gpkg", "--extra", "--warning-as-error")
    return lambda path: system_python("osgeo_utils", *command, path)


@pytest.fixture(scope="module")
def browser(program):
    with launch(program("chromium", "chromium-browser", "google-chrome", "chrome")) as chromium:
        yield chromium


@pytest.fixture
def visit(browser):
    """Open a page. The test fails if it asks the network for anything, or logs an error."""
    tabs = []

    def open_tab(path, **options):
        tabs.append(Tab(browser, path, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
        assert tab.complaints == []


@pytest.fixture(scope="session")
def changed(tmp_path_factory):
    """A sloping lag that falls in the north-east, by up to 4 ms in 2021 and 8 ms in 2023."""
    folder = tmp_path_factory.mktemp("changed")
    lags = {
        "2019": plane,
        "2021": lambda x, y: plane(x, y) - 4 * bump(x, y),
        "2023": lambda x, y: plane(x, y) - 8 * bump(x, y),
    }
    return rfmap.run(write_lag_survey(folder, lags), folder / "out"), folder / "out"


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A survey, two vintages and all the stations with names that try to be markup."""
    folder = tmp_path_factory.mktemp("hostile")
    lags = {HOSTILE[0]: plane, HOSTILE[1]: lambda x, y: plane(x, y) - 4 * bump(x, y)}
    survey = write_lag_survey(folder, lags, name=HOSTILE[2], prefix=HOSTILE[3], empty=[0])
    return rfmap.run(survey, folder / "out"), folder / "out"


@pytest.fixture(scope="session")
def layered(tmp_path_factory):
    """Three vintages on soil, till and rock, with all their outputs."""
    folder = tmp_path_factory.mktemp("layered")
    result = layered_result(folder)
    return result, write_outputs(result, folder / "out", write_web_map, write_report)
