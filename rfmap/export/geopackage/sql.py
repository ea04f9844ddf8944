"""The little SQL that the writer, the reader and the merger of GeoPackages share."""

import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Literal

_BUSY_SECONDS = 20
_IN_USE_BYTE = 128
"""Each connection to a write-ahead log holds a shared lock on this byte of its index."""


@contextmanager
def connect(path: Path, mode: Literal["rw", "rwc"] = "rw") -> Iterator[sqlite3.Connection]:
    """Open a database, with transactions left to the caller. Only ``rwc`` creates the file.

    Readers use ``rw`` too: it falls back to reading a protected file, and unlike ``ro`` it can
    undo what a killed writer left half done.
    """
    with ExitStack() as stack:
        if _log_is_in_use(path):
            # The last connection to close deletes the log, unless it is read-only.
            stack.enter_context(_open(path, "ro")).execute("PRAGMA schema_version").fetchall()
        yield stack.enter_context(_open(path, mode))


def _open(path: Path, mode: str) -> closing[sqlite3.Connection]:
    address = f"{uri(path)}?mode={mode}"
    return closing(sqlite3.connect(address, timeout=_BUSY_SECONDS, isolation_level=None, uri=True))


def _log_is_in_use(path: Path) -> bool:
    """Whether another program has the write-ahead log open, and SQLite may not see that.

    SQLite goes by the locks on the database. QGIS loses those whenever it closes any handle on
    the file, as POSIX has it, but keeps its lock on the log's index.
    """
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with Path(f"{path.resolve()}-shm").open("r+b") as index:
            fcntl.lockf(index, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _IN_USE_BYTE)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False


def uri(path: Path) -> str:
    """A path as SQLite takes it: the server of a Windows share belongs in the URI's path."""
    rest = path.absolute().as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


def quoted(name: str) -> str:
    """A table or column name, whatever it holds.

    >>> print(quoted('a"b'))
    "a""b"
    """
    return '"' + name.replace('"', '""') + '"'


def table_names(db: sqlite3.Connection, schema: str = "main") -> set[str]:
    """The tables and views of a database."""
    query = f"SELECT name FROM {schema}.sqlite_master WHERE type IN ('table', 'view')"
    return {name for (name,) in db.execute(query)}


def insert(db: sqlite3.Connection, table: str, /, **row: object) -> int | None:
    """Add one row, given by the names of its columns. Returns its id."""
    columns, marks = ", ".join(map(quoted, row)), ", ".join("?" * len(row))
    query = f"INSERT INTO {quoted(table)} ({columns}) VALUES ({marks})"
    return db.execute(query, tuple(row.values())).lastrowid


def column_types(db: sqlite3.Connection, table: str, schema: str = "main") -> dict[str, str]:
    """The declared type of each column, in order. Empty if there is no such table."""
    return {row[1]: row[2] for row in db.execute(f"PRAGMA {schema}.table_info({quoted(table)})")}
