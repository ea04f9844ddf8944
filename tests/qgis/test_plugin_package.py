"""The zip meets the rules of the QGIS plugin repository, and the plugin installs into a profile."""

import ast
import configparser
import json
import subprocess
import sys
import zipfile

import pytest

from rfmap.export.qgis.plugin_package import plugin_files
from rfmap.version import __version__

CONTACTS = ("--email", "maps@example.org", "--repository", "https://example.org/a%20b/rfmap")
REQUIRED = "name description version qgisMinimumVersion author email about tracker repository"


def test_the_zip_meets_the_rules_of_the_plugin_repository(cli, tmp_path):
    finished = cli("plugin-zip", "--out", tmp_path, *CONTACTS)

    assert (finished.status, finished.err) == (0, "")
    (path,) = tmp_path.iterdir()
    assert path.stat().st_size < 25e6
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        parser = configparser.ConfigParser()
        parser.optionxform = str
        parser.read_string(archive.read("rfmap_qgis/metadata.txt").decode())
        licence = archive.read("rfmap_qgis/LICENSE").decode()
    metadata = dict(parser["general"])
    assert all(metadata[key] for key in REQUIRED.split())
    assert metadata["repository"] == CONTACTS[-1]
    assert metadata["version"] == __version__
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert "GNU GENERAL PUBLIC LICENSE" in licence
    assert {name.split("/")[0] for name in names} == {"rfmap_qgis"}
    assert {"rfmap_qgis/__init__.py", f"rfmap_qgis/{metadata['icon']}"} <= set(names)
    assert not [name for name in names if ".pyc" in name or "__pycache__" in name]


def test_a_zip_with_no_contacts_says_what_an_upload_needs(cli, tmp_path):
    finished = cli("plugin-zip", "--out", tmp_path / "plugin.zip")

    assert finished.status == 0
    assert zipfile.is_zipfile(tmp_path / "plugin.zip")
    assert "--email and --repository" in finished.err


def test_an_address_that_is_none_is_refused(cli, tmp_path):
    finished = cli("plugin-zip", "--out", tmp_path, "--repository", "example.org")

    assert finished.status == 2
    assert "--repository" in finished.err
    assert not list(tmp_path.iterdir())


def plugin_nodes():
    sources = [text for name, text in plugin_files().items() if name.endswith(".py")]
    trees = [ast.parse(source, feature_version=(3, 9)) for source in sources]
    return [node for tree in trees for node in ast.walk(tree)]


def test_the_plugin_imports_only_qgis_and_the_standard_library():
    nodes = plugin_nodes()
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [
        node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
    ]

    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"qgis"}


def test_the_plugin_uses_no_shell():
    assert "shell" not in {node.arg for node in plugin_nodes() if isinstance(node, ast.keyword)}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.delenv("APPDATA", raising=False)
    return tmp_path


@pytest.mark.parametrize(
    ("platform", "root", "settings"),
    [
        ("linux", ".local/share/QGIS/QGIS3", "QGIS/QGIS3.ini"),
        ("linux", ".local/share/QGIS/QGIS4", "QGIS/QGIS4.ini"),
        ("darwin", "Library/Application Support/QGIS/QGIS3", "qgis.org/QGIS3.ini"),
        ("win32", "AppData/Roaming/QGIS/QGIS3", "QGIS/QGIS3.ini"),
    ],
)
def test_it_installs_into_the_default_profile(cli, home, monkeypatch, platform, root, settings):
    profile = home / root / "profiles" / "field"
    profile.mkdir(parents=True)
    (profile.parent / "profiles.ini").write_text("[core]\ndefaultProfile=field\n")
    monkeypatch.setattr("rfmap.export.qgis.plugin_profile.PLATFORM", platform)

    assert cli("plugin-install").status == 0
    assert (profile / "python/plugins/rfmap_qgis/metadata.txt").is_file()
    assert (profile / settings).read_text() == "[PythonPlugins]\nrfmap_qgis=true\n"


def test_installing_again_keeps_the_settings_and_drops_old_files(cli, home):
    settings, plugin = home / "QGIS" / "QGIS3.ini", home / "python/plugins/rfmap_qgis"
    before = b"[A]\r\nb\\c=@Variant(\\0%)\r\n\r\n[PythonPlugins]\r\nrfmap_qgis=false\r\nx=true\r\n"
    before += b"\r\n[UI]\r\nrfmap_qgis=1\r\n"
    settings.parent.mkdir()
    settings.write_bytes(before)
    plugin.mkdir(parents=True)
    (plugin / "old.py").touch()

    assert cli("plugin-install", "--profile", home).status == 0
    assert settings.read_bytes() == before.replace(b"=false", b"=true")
    assert not (plugin / "old.py").exists()
    assert (plugin / "installed_by.txt").read_text().startswith(sys.prefix)


def test_with_no_profile_it_says_to_start_qgis(cli, home):
    finished = cli("plugin-install")

    assert finished.status == 2
    assert "Start QGIS once" in finished.err
    assert not list(home.iterdir())


def test_bandit_finds_nothing_in_the_plugin(tmp_path):
    """The plugin repository blocks an upload that it flags."""
    for name, content in plugin_files().items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-m", "bandit", "--quiet", "--format=json", "--recursive", tmp_path]
    found = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)

    assert found["metrics"]["_totals"]["loc"] > 1000
    assert (found["errors"], found["results"]) == ([], [])
