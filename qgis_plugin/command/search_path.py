"""The folders in which the user's own programs lie, whatever QGIS has made of the PATH.

On Windows, QGIS resets the PATH to its own folders and the system's. Elsewhere, QGIS started from
a desktop icon often has a shorter PATH than the user's terminal.
"""

from __future__ import annotations

import importlib
import ntpath
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_SYSTEM_VARIABLES = r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment"
_PYTHONS = r"Software\Python"
"""Where installers register each Python, under a company and a tag (PEP 514)."""
_UNLISTED = (
    ("LOCALAPPDATA", "Programs/Python/Python3*/Scripts"),
    ("APPDATA", "Python/Python3*/Scripts"),
    ("LOCALAPPDATA", "Packages/PythonSoftwareFoundation.*/LocalCache/local-packages/*/Scripts"),
    ("LOCALAPPDATA", "Python/*/Scripts"),
    ("LOCALAPPDATA", "Programs/Python/Launcher"),
    ("LOCALAPPDATA", "Programs/Git/cmd"),
    ("ProgramFiles", "Git/cmd"),
)
"""Where pip and the installers of Python and git put programs that may be on no PATH at all."""


def is_windows() -> bool:
    """Whether this is Windows."""
    return sys.platform == "win32"


def search_path() -> str:
    """This process's PATH, then the user's. QGIS's own Python needs the first part."""
    folders = os.environ.get("PATH", "").split(os.pathsep)
    own = str(Path.home() / ".local" / "bin")
    if is_windows():
        folders += [*_login_path(), own, *map(str, _unlisted_folders())]
    else:
        folders += [own, "/opt/homebrew/bin", "/usr/local/bin"]
    return os.pathsep.join(dict.fromkeys(filter(None, folders)))


def programs_called(name: str) -> list[Path]:
    """Every program of this name in those folders, and then in conda's environments."""
    scripts = "Scripts" if is_windows() else "bin"
    folders: list[str | Path] = [
        *search_path().split(os.pathsep),
        *(home / scripts for home in _conda_homes()),
    ]
    found = (shutil.which(str(Path(folder, name + ".exe" * is_windows()))) for folder in folders)
    return list(dict.fromkeys(Path(program) for program in found if program))


def registered_pythons() -> list[Path]:
    """The folders of the Pythons that Windows knows of."""
    return [
        Path(folder)
        for hive in ("HKEY_CURRENT_USER", "HKEY_LOCAL_MACHINE")
        for company in _subkeys(hive, _PYTHONS)
        for tag in _subkeys(hive, rf"{_PYTHONS}\{company}")
        if (folder := _value(hive, rf"{_PYTHONS}\{company}\{tag}\InstallPath", ""))
    ]


def _login_path() -> list[str]:
    """The PATH that a new terminal would get."""
    lists = [
        _value("HKEY_LOCAL_MACHINE", _SYSTEM_VARIABLES, "Path"),
        _value("HKEY_CURRENT_USER", "Environment", "Path"),
    ]
    return [ntpath.expandvars(folder.strip().strip('"')) for folder in ";".join(lists).split(";")]


def _unlisted_folders() -> Iterator[Path]:
    yield from (home / "Scripts" for home in registered_pythons())
    for variable, pattern in _UNLISTED:
        if root := os.environ.get(variable):
            with suppress(OSError):
                yield from sorted(Path(root).glob(pattern), reverse=True)


def _conda_homes() -> list[Path]:
    with suppress(OSError):
        listed = (Path.home() / ".conda" / "environments.txt").read_text("utf-8", "replace")
        return [Path(line) for line in listed.splitlines() if line.strip()]
    return []


def _value(hive: str, key: str, name: str) -> str:
    with suppress(ImportError, OSError):
        registry = importlib.import_module("winreg")
        with registry.OpenKey(getattr(registry, hive), key) as opened:
            return str(registry.QueryValueEx(opened, name)[0])
    return ""


def _subkeys(hive: str, key: str) -> list[str]:
    with suppress(ImportError, OSError):
        registry = importlib.import_module("winreg")
        with registry.OpenKey(getattr(registry, hive), key) as opened:
            return [registry.EnumKey(opened, i) for i in range(registry.QueryInfoKey(opened)[0])]
    return []
