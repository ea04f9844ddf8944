"""Find out whether another program, such as QGIS, holds a GeoPackage open.

A new file must not take the place of one that is held: SQLite finds a database's journal by
name, so the holder and the new file would share one, and spoil each other.
"""

import signal
import sqlite3
import sys
from pathlib import Path

from rfmap.export.geopackage.sql import connect

_READER_MILLISECONDS = 2000


def is_held(path: Path) -> bool:
    """Whether the file has to be changed in place. Where the system cannot tell, it has."""
    return bool(journals(path)) or _is_open_elsewhere(path)


def journals(path: Path) -> list[str]:
    """The endings of SQLite's journals that lie beside the file."""
    return [ending for ending in ("-wal", "-journal") if Path(f"{path}{ending}").exists()]


if sys.platform == "win32":

    def _is_open_elsewhere(path: Path) -> bool:
        try:
            path.rename(path)
        except PermissionError:
            return True
        return False

else:
    import fcntl

    def _is_open_elsewhere(path: Path) -> bool:
        """A reader that never ends its query bars any change in place. It keeps the old file."""
        return not _can_lease(path) and _can_lock(path)

    def _can_lease(path: Path) -> bool:
        """Linux leases a file only to the one process that has it open."""
        if sys.platform != "linux":
            return False
        try:
            with path.open("rb") as file:
                # If someone opens it just now we get a signal, and the usual one would be fatal.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        except OSError:
            return False
        return True

    def _can_lock(path: Path) -> bool:
        try:
            with connect(path) as db:
                db.execute(f"PRAGMA busy_timeout = {_READER_MILLISECONDS}")
                db.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            return False
        return True
