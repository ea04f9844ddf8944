"""Install the QGIS plugin into a user's QGIS profile, and switch it on there."""

import configparser
import os
import re
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

from rfmap.errors import InputError, OutputError
from rfmap.export.publishing.publish import replacing
from rfmap.export.qgis.plugin_package import PACKAGE, plugin_files

PLATFORM = sys.platform


def find_profiles(wanted: str | None) -> list[Path]:
    """The profile with this name or at this path; with None, the default one of each QGIS."""
    if wanted and Path(wanted).name != wanted and Path(wanted).is_dir():
        return [Path(wanted).resolve()]
    named = [root / (wanted or _default_name(root)) for root in _profile_roots()]
    if profiles := [profile for profile in named if profile.is_dir()]:
        return profiles
    raise InputError.at(
        named[0],
        "there is no QGIS profile here.",
        "Start QGIS once. Or give --profile the folder that QGIS shows under "
        "Settings > User Profiles > Open Active Profile Folder.",
    )


def install_plugin(profile: Path) -> Path:
    """Put the plugin in ``profile``, in place of any earlier version. Gives its folder."""
    folder = profile / "python" / "plugins" / PACKAGE
    files = plugin_files()
    if program := _this_program():
        files["installed_by.txt"] = program.encode()
    try:
        _replace_folder(folder, files)
        for settings in _settings_files(profile):
            _switch_on(settings)
    except OSError as error:
        raise OutputError(
            f"{error.filename}: the plugin cannot be installed: {error.strerror}.\n"
            "Close QGIS, check that you may write there, and try again."
        ) from error
    return folder


def _profile_roots() -> list[Path]:
    home = Path.home()
    if PLATFORM == "win32":
        bases = [Path(os.environ.get("APPDATA") or home / "AppData" / "Roaming")]
    elif PLATFORM == "darwin":
        bases = [home / "Library" / "Application Support"]
    else:
        flatpak = home / ".var" / "app" / "org.qgis.qgis" / "data"
        bases = [Path(os.environ.get("XDG_DATA_HOME") or home / ".local" / "share"), flatpak]
    return [base / "QGIS" / series / "profiles" for base in bases for series in ("QGIS3", "QGIS4")]


def _default_name(root: Path) -> str:
    choices = configparser.RawConfigParser(strict=False)
    choices.read(root / "profiles.ini", encoding="utf-8")
    return choices.get("core", "defaultProfile", fallback="default")


def _this_program() -> str | None:
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    folders = os.pathsep.join(sysconfig.get_path("scripts", scheme) for scheme in schemes)
    return shutil.which("rfmap", path=folders)


def _replace_folder(folder: Path, files: dict[str, bytes]) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Staged outside "plugins", where QGIS would take a leftover for a second plugin.
    with tempfile.TemporaryDirectory(dir=folder.parent.parent) as scratch:
        new = Path(scratch, "new")
        for name, content in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(content)
        if folder.exists():
            folder.rename(Path(scratch, "old"))
        new.rename(folder)


def _settings_files(profile: Path) -> list[Path]:
    vendor = "qgis.org" if PLATFORM == "darwin" else "QGIS"
    series = "QGIS4" if "QGIS4" in profile.parts else "QGIS3"
    return sorted(profile.glob("*/QGIS[0-9].ini")) or [profile / vendor / f"{series}.ini"]


def _switch_on(settings: Path) -> None:
    """Set one key as text: Qt's dialect of INI would not survive being parsed and rewritten."""
    text = settings.read_bytes() if settings.exists() else b""
    key, newline = PACKAGE.encode(), b"\r\n" if b"\r\n" in text else b"\n"
    section = re.search(rb"(?m)^\[PythonPlugins\]\r?$\n?(?:(?!\[).*\n?)*", text)
    start, end = section.span() if section else (len(text), len(text))
    others = [line for line in text[start:end].splitlines()[1:] if not line.startswith(key + b"=")]
    lines = [*text[:start].splitlines(), b"[PythonPlugins]", key + b"=true", *others, text[end:]]
    settings.parent.mkdir(exist_ok=True)
    with replacing(settings) as temporary:
        temporary.write_bytes(newline.join(lines))
