"""The little SQL that the writer, the reader and the merger of GeoPackages share."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Literal

_BUSY_SECONDS = 20


def connect(path: Path, mode: Literal["rw", "rwc"] = "rw") -> closing[sqlite3.Connection]:
    """Open a database, with transactions left to the caller. Only ``rwc`` creates the file.

    Readers use ``rw`` too: it falls back to reading a protected file, and unlike ``ro`` it can
    undo what a killed writer left half done.
    """
    address = f"{uri(path)}?mode={mode}"
    return closing(sqlite3.connect(address, _BUSY_SECONDS, isolation_level=None, uri=True))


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
