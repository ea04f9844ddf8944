"""Run an rfmap command, and turn what it prints into progress, warnings and errors."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingFeedback

from ..errors import PluginError
from .child import Finished, Line, run_child
from .locate import find_program

MESSAGE_START = re.compile(r"^(progress|warning|error): ", re.MULTILINE)
PROGRESS_LINE = re.compile(r"progress: (\d+)% (.*)")


def run_rfmap(arguments: Sequence[str | Path], feedback: QgsProcessingFeedback) -> Finished:
    """Run ``rfmap`` with ``arguments``. Raises `PluginError`, in rfmap's words, if it fails."""
    program = find_program(feedback.isCanceled)
    feedback.pushCommandInfo(" ".join(["rfmap", *map(str, arguments)]))
    finished = run_child([program, *arguments], feedback.isCanceled, _Reporter(feedback))
    if finished.status != 0:
        raise PluginError(_failure(finished))
    return finished


def options(**values: object) -> list[str]:
    """Command-line options for the values that are given.

    Each is one word, so that a value which starts with a dash is not taken for an option.
    """
    given = {name: value for name, value in values.items() if value not in (None, "")}
    return [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """A CRS as rfmap takes it. Codes such as USER:100000 mean something only to this QGIS."""
    if not crs.isValid():
        return "local"
    if crs.authid().startswith(("EPSG:", "ESRI:")):
        return str(crs.authid())
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def warnings_of(finished: Finished) -> list[str]:
    """The warnings that a command printed."""
    return _messages(finished, "warning")


def _messages(finished: Finished, kind: str) -> list[str]:
    """A message runs on, over any number of lines, until the next one starts."""
    said = "\n".join(line.text for line in finished.lines if line.on_stderr)
    parts = MESSAGE_START.split(said)[1:]
    return [text.strip() for found, text in zip(parts[::2], parts[1::2]) if found == kind]


def _failure(finished: Finished) -> str:
    unexplained = f"rfmap stopped with status {finished.status}. It last said:\n{finished.tail()}"
    return "\n".join(_messages(finished, "error")) or unexplained


class _Reporter:
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._step = self._kind = ""

    def __call__(self, line: Line) -> None:
        if line.on_stderr and (start := MESSAGE_START.match(line.text)):
            self._kind = start[1]
        if not line.on_stderr:
            self._feedback.pushInfo(line.text)
        elif progress := PROGRESS_LINE.fullmatch(line.text):
            self._advance(progress[2], int(progress[1]))
        elif self._kind != "error":  # an error comes back as an exception, and is shown then
            self._feedback.pushWarning(line.text)

    def _advance(self, step: str, percent: int) -> None:
        if step != self._step:
            self._step = step
            self._feedback.setProgressText(step)
        self._feedback.setProgress(percent)
