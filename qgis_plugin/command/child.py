"""Run another program, hear each line that it prints, and stop it on request."""

from __future__ import annotations

import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ..errors import Cancelled, PluginError
from .search_path import search_path

POLL_S = 0.05
GRACE_S = 2.0
"""How long a cancelled program gets to tidy up before it is killed."""

# QGIS points these at its own Python, PROJ and GDAL, which are not the child's.
FOREIGN_VARIABLES = ("PYTHON", "__PYVENV", "PROJ_", "GDAL_", "GEOTIFF_")


@dataclass(frozen=True)
class Line:
    """A line that a program printed."""

    text: str
    on_stderr: bool


@dataclass(frozen=True)
class Finished:
    """How a program ended, and all that it printed."""

    status: int
    lines: tuple[Line, ...]

    def tail(self, count: int = 12) -> str:
        """The last lines, which is where programs say what went wrong."""
        return "\n".join(line.text for line in self.lines[-count:])


def run_child(
    command: Sequence[str | Path],
    cancelled: Callable[[], bool],
    on_line: Callable[[Line], object] = lambda line: None,
) -> Finished:
    """Run ``command`` to its end. If ``cancelled`` turns true, end it and its own children."""
    child = _start(command)
    lines = []
    try:
        for line in _listen(child, cancelled):
            lines.append(line)
            on_line(line)
    except BaseException:
        _stop(child)
        raise
    return Finished(child.wait(), tuple(lines))


def child_environment() -> dict[str, str]:
    """This process's environment, less what belongs to QGIS, and with the user's PATH."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(FOREIGN_VARIABLES)
    }
    return {**kept, "PATH": search_path(), "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def _start(command: Sequence[str | Path]) -> subprocess.Popen[str]:
    try:
        # A list of arguments, which no shell reads.
        return subprocess.Popen(  # nosec B603
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=child_environment(),
            encoding="utf-8",
            errors="replace",
            start_new_session=True,  # its own process group, so that Cancel reaches its workers
            creationflags=_no_window(),
        )
    except OSError as error:
        raise PluginError(f"{command[0]} cannot be started: {error.strerror}.") from error


def _no_window() -> int:
    return getattr(subprocess, "CREATE_NO_WINDOW", 0)


def _listen(child: subprocess.Popen[str], cancelled: Callable[[], bool]) -> Iterator[Line]:
    # Pipes cannot be polled on Windows, so threads do the blocking reads.
    heard: queue.SimpleQueue[Line] = queue.SimpleQueue()
    relays = [
        threading.Thread(target=_relay, args=(stream, stream is child.stderr, heard), daemon=True)
        for stream in (child.stdout, child.stderr)
    ]
    for relay in relays:
        relay.start()
    while any(relay.is_alive() for relay in relays) or not heard.empty():
        if cancelled():
            raise Cancelled
        with suppress(queue.Empty):
            yield heard.get(timeout=POLL_S)


def _relay(stream: TextIO, on_stderr: bool, heard: queue.SimpleQueue[Line]) -> None:
    with stream:
        for text in stream:
            heard.put(Line(text.rstrip(), on_stderr))


def _stop(child: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        whole_tree = ["taskkill", "/F", "/T", "/PID", str(child.pid)]
        # Fixed arguments, and no shell.
        subprocess.run(  # nosec B603
            whole_tree, capture_output=True, creationflags=_no_window(), check=False
        )
    else:
        for request in (signal.SIGTERM, signal.SIGKILL):
            # macOS answers with PermissionError where the group has already ended.
            with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
                os.killpg(child.pid, request)
                child.wait(GRACE_S)
    child.wait()
