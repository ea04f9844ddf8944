"""Find an rfmap program whose version suits the plugin."""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsSettings

from ..about import FOLDER, plugin_version
from ..errors import Cancelled, PluginError, SetupError
from .child import run_child
from .search_path import programs_called

SETTING = "rfmap/program"

_suitable: set[tuple[Path, int]] = set()
"""Programs that have passed, with their modification times: asking again would slow each click."""


def chosen_program() -> Path | None:
    """The program that the user chose or installed through the plugin, if any."""
    text = QgsSettings().value(SETTING, "", type=str)
    return Path(text) if text else None


def choose_program(program: Path | None) -> None:
    """Use ``program`` from now on; with None, go back to searching."""
    QgsSettings().setValue(SETTING, str(program or ""))


def find_program(cancelled: Callable[[], bool]) -> Path:
    """The user's choice, or else the first suitable rfmap in the usual places."""
    chosen = chosen_program()
    problems = []
    for program in [chosen] if chosen else _usual_programs():
        problem = unsuitable(program, cancelled)
        if not problem:
            return program
        problems.append(problem)
    raise SetupError("\n".join(problems) or "The rfmap program was not found.")


def unsuitable(program: Path, cancelled: Callable[[], bool]) -> str:
    """Why the plugin cannot use ``program``, or "" if it can."""
    if not shutil.which(str(program)):
        return f"There is no program at {program}."
    identity = (program, program.stat().st_mtime_ns)
    if identity in _suitable:
        return ""
    try:
        answer = run_child([program, "--version"], cancelled)
    except Cancelled:
        raise
    except PluginError as error:  # as where its environment's Python is gone; the search goes on
        return str(error)
    version = re.search(r"^rfmap (\d+\.\d+\S*)$", answer.tail(), re.MULTILINE)
    if not version:
        return f"{program} does not answer as rfmap does. It says: {answer.tail(1) or 'nothing'}"
    needed = _series(plugin_version())
    if _series(version[1]) != needed:
        return f"{program} is rfmap {version[1]}, but this plugin needs rfmap {needed}."
    _suitable.add(identity)
    return ""


def _series(version: str) -> str:
    return ".".join(version.split(".")[:2])


def _usual_programs() -> list[Path]:
    found = [_installed_by(), *programs_called("rfmap")]
    return list(dict.fromkeys(Path(program) for program in found if program))


def _installed_by() -> str | None:
    note = FOLDER / "installed_by.txt"  # left by `rfmap plugin-install`
    return note.read_text(encoding="utf-8").strip() if note.is_file() else None
