"""QGIS runs this at its start. It runs pytest in the desktop's event loop, then ends QGIS."""

import json
import os
import sys
import traceback
from pathlib import Path

from qgis.PyQt.QtCore import QTimer


class Outcomes:
    """Keeps each test's failures on disk as they come, in case QGIS crashes later."""

    def __init__(self, path):
        self.path, self.failures = path, {}

    def pytest_runtest_logreport(self, report):
        name = report.nodeid.partition("[")[0].rpartition("/")[2]
        problem = "" if report.passed else report.longreprtext
        self.failures[name] = self.failures.get(name, "") + problem
        if report.when == "teardown":
            self.path.write_text(json.dumps(self.failures))


def run_tests():
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    try:
        import pytest

        brief = json.loads(os.environ["RFMAP_TEST"])
        folder, inside = Path(brief["folder"]), Path(brief["arguments"][0]).parent
        options = ["-c", os.devnull, f"--rootdir={inside}", f"--confcutdir={inside}"]
        options += ["-p", "no:cacheprovider", f"--basetemp={folder / 'tmp'}", "--tb=short", "-v"]
        pytest.main([*options, *brief["arguments"]], [Outcomes(folder / "outcomes.json")])
    except Exception:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(0)  # a normal exit would stop to ask about the unsaved project


QTimer.singleShot(0, run_tests)
