"""Start the real QGIS desktop on a virtual screen, with a new profile, and run pytest inside it."""

import json
import os
import subprocess
import sys
from pathlib import Path

from rfmap.export.qgis.plugin_package import write_plugin_zip
from tests.export.layered import layered_result, write_outputs

INSIDE = Path(__file__).with_name("inside")
PATIENCE_S = 900

# No news feed and no version check: QGIS stays off the network.
SETTINGS = """\
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true

[qgis]
checkVersion=false
askToSaveProjectChanges=false

[PythonPlugins]
processing={processing}
MetaSearch=false
db_manager=false
grassprovider=false
otbprovider=false
sagaprovider=false
"""


def run_in_qgis(qgis, xvfb_run, folder, data, arguments, *, processing=True):
    """Gives each test's failure ("" if it passed) by name, and all that QGIS printed."""
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(SETTINGS.format(processing=str(processing).lower()))
    write_plugin_zip(folder / "plugin.zip")
    if any("test_layered.py" in str(argument) for argument in arguments):
        write_outputs(layered_result(folder, ("2019", "2021")), folder / "layered")
    brief = {
        "arguments": [str(argument) for argument in arguments],
        "folder": str(folder),
        "data": str(data),
        "program": str(Path(sys.executable).with_name("rfmap")),
    }
    environment = {
        "PATH": os.defpath,  # with the virtual environment on it, QGIS would take that Python
        "HOME": str(folder),
        "XDG_RUNTIME_DIR": str(folder),
        "LANG": "C.UTF-8",
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "RFMAP_TEST": json.dumps(brief),
    }
    screen = [xvfb_run, "--auto-servernum", "--server-args=-screen 0 1440x900x24"]
    desktop = [qgis, "--nologo", "--noversioncheck", "--hide-browser", "--profiles-path", folder]
    finished = subprocess.run(
        [*screen, "timeout", str(PATIENCE_S), *desktop, "--code", INSIDE / "start.py"],
        env=environment,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    outcomes = folder / "outcomes.json"
    return json.loads(outcomes.read_text()) if outcomes.exists() else {}, finished.stdout
