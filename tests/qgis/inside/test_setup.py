"""The plugin finds rfmap, or installs it, or says plainly why it cannot."""

import functools
import http.server
import threading
import time
import zipfile
from pathlib import Path

import pytest
from driving import finish, run_in_background
from qgis import utils
from qgis.core import QgsApplication, QgsSettings


@pytest.fixture
def dialog(plugin):
    yield plugin.setup_dialog
    finish(plugin.setup_dialog.tasks)
    plugin.setup_dialog.close()


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def tiny_wheel(folder, version):
    """A wheel with no dependencies whose rfmap only tells its version, so pip needs no index."""
    path, info = folder / f"rfmap-{version}-py3-none-any.whl", f"rfmap-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr("rfmap.py", f"def main():\n    print('rfmap {version}')\n")
        wheel.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: rfmap\nVersion: {version}"
        )
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/entry_points.txt", "[console_scripts]\nrfmap = rfmap:main\n")
        wheel.writestr(f"{info}/RECORD", "")
    return path


def test_with_no_rfmap_a_run_says_so_and_offers_to_install_it(dialog, tmp_path):
    QgsSettings().setValue("rfmap/program", str(tmp_path / "rfmap"))

    run = run_in_background("rfmap:updatemaps", {"RESULTS": str(tmp_path)})

    assert not run.succeeded
    assert "There is no program at" in run.log and "Set Up rfmap" in run.log
    assert dialog.isVisible()


def test_the_search_passes_over_an_rfmap_of_another_version(dialog, tmp_path, monkeypatch):
    wanted = utils.pluginMetadata("rfmap_qgis", "version")
    QgsSettings().remove("rfmap/program")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    script(tmp_path / "rfmap", "echo rfmap 99.4.1")

    dialog.search()
    assert f"is rfmap 99.4.1, but this plugin needs rfmap {wanted[:3]}" in finish(dialog.tasks)

    (tmp_path / ".local" / "bin").mkdir(parents=True)
    right = script(tmp_path / ".local" / "bin" / "rfmap", f"echo rfmap {wanted}")
    dialog.search()
    assert finish(dialog.tasks) == f"Ready. The plugin uses {right}."


def test_another_program_is_not_taken_for_rfmap(dialog, tmp_path):
    before = QgsSettings().value("rfmap/program")
    dialog.program.setFilePath(str(script(tmp_path / "other", "echo Hello")))

    dialog.use_button.click()

    assert "does not answer as rfmap does. It says: Hello" in finish(dialog.tasks)
    assert QgsSettings().value("rfmap/program") == before


def test_it_installs_from_a_url_and_a_bad_wheel_leaves_that_alone(dialog, tmp_path):
    wheel = tiny_wheel(tmp_path, utils.pluginMetadata("rfmap_qgis", "version"))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        dialog.source.setFilePath(f"http://127.0.0.1:{server.server_port}/{wheel.name}")
        dialog.install_button.click()
        message = finish(dialog.tasks)
        server.shutdown()
    program = Path(QgsSettings().value("rfmap/program"))
    assert message == f"Ready. The plugin uses {program}."
    assert program.is_relative_to(QgsApplication.qgisSettingsDirPath())

    (tmp_path / "my wheels").mkdir()
    dialog.source.setFilePath(str(tiny_wheel(tmp_path / "my wheels", "99.0.0")))
    dialog.install_button.click()

    assert "is rfmap 99.0.0" in finish(dialog.tasks)
    assert QgsSettings().value("rfmap/program") == str(program)
    assert list(program.parents[2].iterdir()) == [program.parents[1]]


def test_a_bare_name_is_not_looked_up_in_a_package_index(dialog):
    dialog.source.setFilePath("rfmap")
    dialog.install_button.click()

    assert "neither a file nor a URL" in finish(dialog.tasks)


def test_the_child_gets_none_of_the_settings_of_qgis(monkeypatch):
    from rfmap_qgis.command.child import run_child

    for name in ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "GDAL_DATA", "SURVEY_DISK"):
        monkeypatch.setenv(name, "/given/by/qgis")
    lines = [line.text for line in run_child(["env"], lambda: False).lines]

    assert [line for line in lines if "/given/by/qgis" in line] == ["SURVEY_DISK=/given/by/qgis"]


def test_cancel_also_ends_a_worker_that_ignores_the_request(tmp_path):
    from rfmap_qgis.command.child import run_child
    from rfmap_qgis.errors import Cancelled

    stubborn, heard = script(tmp_path / "stubborn", "trap '' TERM; sleep 60 & echo $!; wait"), []
    with pytest.raises(Cancelled):
        run_child([stubborn], lambda: bool(heard), heard.append)

    time.sleep(0.3)
    state = Path("/proc", heard[0].text, "stat")
    assert not state.exists() or ") Z " in state.read_text()


def test_the_plugin_unloads_and_loads_again(plugin):
    plugin.unload()
    assert QgsApplication.processingRegistry().providerById("rfmap") is None
    assert "rfmap" not in [action.text() for action in utils.iface.pluginMenu().actions()]

    plugin.initGui()
    assert QgsApplication.processingRegistry().algorithmById("rfmap:runsurvey")
