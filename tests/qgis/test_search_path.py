"""The plugin finds the user's programs under the PATH that QGIS sets on Windows.

The registry is a stand-in, so these run on any system and need no QGIS.
"""

import importlib
import os
import sys
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from qgis_plugin.command import child, search_path
from qgis_plugin.errors import PluginError


def registry(values):
    """``winreg``, over values named by their key, in which a hive is the first part."""

    def subkeys(key):
        below = (name.removeprefix(f"{key}\\") for name, _ in values if name.startswith(f"{key}\\"))
        return sorted({name.partition("\\")[0] for name in below})

    @contextmanager
    def open_key(hive, key):
        if not any(f"{name}\\".startswith(f"{hive}\\{key}\\") for name, _ in values):
            raise FileNotFoundError(key)
        yield f"{hive}\\{key}"

    return SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=open_key,
        QueryValueEx=lambda key, name: (values[key, name], 1),
        QueryInfoKey=lambda key: (len(subkeys(key)), 0, 0),
        EnumKey=lambda key, index: subkeys(key)[index],
    )


@pytest.fixture
def place(tmp_path, monkeypatch):
    """Be QGIS on Windows. Gives a function that puts a program in the user's folder."""
    values = {
        (r"user\Environment", "Path"): '%USERPROFILE%/tools;;"%USERPROFILE%/my git"',
        (r"machine\Software\Python\PythonCore\3.12\InstallPath", ""): str(tmp_path / "Py312"),
    }
    monkeypatch.setitem(sys.modules, "winreg", registry(values))
    monkeypatch.setattr(search_path, "sys", SimpleNamespace(platform="win32"))
    for variable in ("HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "ProgramFiles"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "OSGeo4W" / "bin"))

    def put(name):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o755)
        return path

    return put


@pytest.fixture
def install(monkeypatch):
    """The module, with stand-ins for the parts of QGIS that it imports."""
    before = set(sys.modules)
    for name in ("qgis", "qgis.core", "qgis.PyQt", "qgis.PyQt.QtGui"):
        monkeypatch.setitem(sys.modules, name, MagicMock())
    yield importlib.import_module("qgis_plugin.command.install")
    for name in set(sys.modules) - before:
        if name.startswith("qgis_plugin."):
            del sys.modules[name]


def test_rfmap_is_found_wherever_pip_pipx_or_conda_put_it(place, tmp_path):
    folders = ["tools", ".local/bin", "Py312/Scripts", "Python/Python313/Scripts", "env/Scripts"]
    programs = [place(f"{folder}/rfmap.exe") for folder in folders]
    place(".conda/environments.txt").write_text(f"{tmp_path / 'env'}\n")
    assert search_path.programs_called("rfmap") == programs


def test_pip_gets_the_users_git_after_the_folders_of_qgis(place, install, tmp_path):
    place("my git/git.exe")
    folders = child.child_environment()["PATH"].split(os.pathsep)
    assert folders[0] == str(tmp_path / "OSGeo4W" / "bin") and f"{tmp_path}/my git" in folders
    assert install._url_of("git+https://example.org/a.git") == "git+https://example.org/a.git"


def test_a_python_that_is_on_no_path_is_found(place, install):
    python = place("Py312/python.exe")
    assert [str(python)] in install._pythons()


def test_with_no_git_an_archive_serves_or_the_message_names_git(place, install):
    archive = install._url_of("git+https://github.com/owner/rfmap.git@v0.1")
    assert archive == "https://github.com/owner/rfmap/archive/v0.1.zip"
    with pytest.raises(PluginError, match="needs the program git"):
        install._url_of("git+https://example.org/rfmap.git")
