"""The tools that judge our files: GDAL's validator and QGIS, each in the system's Python."""

import os
import shutil
import subprocess
from functools import cache

import pytest

collect_ignore = ["open_in_qgis.py"]  # a script for the Python of QGIS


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
