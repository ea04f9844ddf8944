"""Install rfmap into an environment of its own, leaving the Python of QGIS as it is."""

from __future__ import annotations

import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from qgis.core import QgsApplication, QgsProcessingFeedback

from ..errors import Cancelled, PluginError
from .child import run_child
from .locate import choose_program, unsuitable
from .search_path import is_windows, programs_called, registered_pythons

CAN_HOST_RFMAP = "import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 11))"
URL_SCHEMES = {"https", "http", "file", "git+https", "git+ssh", "git+file"}
GITHUB = re.compile(r"git\+https://github\.com/([\w.-]+/[\w.-]+?)(?:\.git)?/?(?:@([\w./-]+))?")


def install_rfmap(source: str, feedback: QgsProcessingFeedback, *, obspy: bool = True) -> Path:
    """Install from a wheel or a URL, and use that program from now on.

    An earlier environment is removed only once the new one is known to work.
    """
    requirement = f"rfmap{'[obspy]' if obspy else ''} @ {_url_of(source)}"
    python = _find_python(feedback.isCanceled)
    environments_folder().mkdir(parents=True, exist_ok=True)
    environment = Path(tempfile.mkdtemp(prefix="env-", dir=environments_folder()))
    try:
        program = _fill(environment, python, requirement, feedback)
    except BaseException:
        shutil.rmtree(environment, ignore_errors=True)
        raise
    choose_program(program)
    for earlier in set(environments_folder().glob("env-*")) - {environment}:
        shutil.rmtree(earlier, ignore_errors=True)
    return program


def environments_folder() -> Path:
    """In the QGIS profile but outside the plugin's folder, which each upgrade replaces."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "rfmap"


def _url_of(source: str) -> str:
    source = source.strip().strip('"')  # Windows' "Copy as path" adds the quotes
    if source.startswith("git+") and not programs_called("git"):
        source = _archive_of(source)
    if urlsplit(source).scheme in URL_SCHEMES:
        return source.replace(" ", "%20")
    path = Path(source).expanduser()
    if source and path.exists():
        return path.resolve().as_uri()
    # A bare name would be looked up in a package index, where it may be someone else's.
    raise PluginError(
        f"'{source}' is neither a file nor a URL.\n"
        "Choose an rfmap wheel (.whl), or give an address that starts with https:// or git+https://."
    )


def _archive_of(repository: str) -> str:
    """GitHub serves any revision as a zip file too, which pip takes without git."""
    if named := GITHUB.fullmatch(repository):
        return f"https://github.com/{named[1]}/archive/{named[2] or 'HEAD'}.zip"
    raise PluginError(
        "An address that starts with git+ needs the program git, and none was found.\n"
        "Install git, or choose an rfmap wheel (.whl)."
    )


def _fill(
    environment: Path, python: Sequence[str], requirement: str, feedback: QgsProcessingFeedback
) -> Path:
    _step("Making the environment", [*python, "-m", "venv", environment], feedback)
    pip: list[str | Path] = [_script(environment, "python"), "-m", "pip", "install", "--no-input"]
    options = ["--disable-pip-version-check", "--progress-bar=off", "--prefer-binary"]
    _step("Installing rfmap and its libraries", [*pip, *options, requirement], feedback)
    program = _script(environment, "rfmap")
    if problem := unsuitable(program, feedback.isCanceled):
        raise PluginError(f"{problem}\nInstall the wheel that goes with this plugin.")
    return program


def _step(name: str, command: Sequence[str | Path], feedback: QgsProcessingFeedback) -> None:
    feedback.setProgressText(name)
    finished = run_child(command, feedback.isCanceled, lambda line: feedback.pushInfo(line.text))
    if finished.status != 0:
        raise PluginError(f"{name} failed:\n{finished.tail(6)}")


def _script(environment: Path, name: str) -> Path:
    if is_windows():
        return environment / "Scripts" / f"{name}.exe"
    return environment / "bin" / name


def _find_python(cancelled: Callable[[], bool]) -> list[str]:
    for python in _pythons():
        if cancelled():
            raise Cancelled
        with suppress(PluginError):
            if run_child([*python, "-c", CAN_HOST_RFMAP], cancelled).status == 0:
                return python
    raise PluginError(
        "rfmap needs Python 3.11 or later, and none was found.\n"
        "Install it from python.org (on Debian or Ubuntu, the package python3-venv) and try again."
    )


def _pythons() -> list[list[str]]:
    """Commands that may start a Python. Inside QGIS, `sys.executable` is often QGIS itself."""
    prefix = Path(sys.base_prefix)
    if is_windows():
        launchers = [[str(launcher), "-3"] for launcher in programs_called("py")]
        homes = [*registered_pythons(), prefix]
        found = [*(home / "python.exe" for home in homes), *programs_called("python")]
    else:
        names = ["python3", *(f"python3.{minor}" for minor in range(15, 10, -1))]
        homes = [prefix, Path("/Library/Frameworks/Python.framework/Versions/Current")]
        launchers, found = [], [home / "bin" / name for home in homes for name in names]
        found += [python for name in names for python in programs_called(name)]
    return launchers + [[str(python)] for python in dict.fromkeys(found) if python.is_file()]
