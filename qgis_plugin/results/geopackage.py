"""Read what a GeoPackage of rfmap's says of itself. rfmap's docs/outputs.md has the format."""

from __future__ import annotations

import json
import sqlite3
import struct
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem

from ..errors import PluginError

FORMAT_VERSION = 1
"""The newest layout that this plugin can read."""


@dataclass(frozen=True)
class Group:
    """A branch of the layer tree: a vintage, a change or something else."""

    title: str
    kind: str
    vintage: str | None
    """For a change, the monitor."""
    baseline: str | None = None


@dataclass(frozen=True)
class Entry:
    """One of the tables that rfmap wrote."""

    table: str
    kind: str
    role: str
    title: str
    quantity: str | None
    group: Group
    subgroup: str | None
    visible: bool
    group_visible: bool
    geotiff: str | None
    style: str | None


@dataclass(frozen=True)
class Results:
    """The contents of a GeoPackage, at the time it was read. It holds no file open."""

    path: Path
    name: str
    vintages: tuple[str, ...]
    entries: tuple[Entry, ...]
    """In the order of the layer tree, from the top down."""
    overrides: Path | None
    """None unless these are the results of a run, and its survey file is still to be found."""

    @property
    def drawn(self) -> list[Entry]:
        """The entries that are map layers."""
        return [entry for entry in self.entries if entry.kind != "table"]

    @property
    def groups(self) -> list[Group]:
        """The groups of the map layers, from the top down."""
        return list(dict.fromkeys(entry.group for entry in self.drawn))

    def table(self, role: str, vintage: str) -> str | None:
        """The name of the table that has this role in a vintage."""
        found = (e.table for e in self.entries if (e.role, e.group.vintage) == (role, vintage))
        return next(found, None)


def read_results(path: Path) -> Results:
    """Read the GeoPackage at ``path``."""
    info = {row["key"]: row["value"] for row in read_rows(path, "rfmap_info")}
    if int(info["format_version"]) > FORMAT_VERSION:
        raise PluginError(
            f"{path.name} was written by rfmap {info['rfmap_version']}, in a newer format.\n"
            "Upgrade the plugin."
        )
    entries = map(_entry, read_rows(path, "rfmap_layers"))
    vintages = tuple(json.loads(info["vintages"]))
    return Results(path.resolve(), info["name"], vintages, tuple(entries), _overrides(path, info))


def find_geopackage(folder: Path, name: str | None = None) -> Path:
    """The results called ``name`` in ``folder``; with no name, those of the run in it."""
    if name is None:
        with suppress(OSError, ValueError, LookupError):
            name = json.loads((folder / "run.json").read_text(encoding="utf-8"))["name"]
    for path in sorted(folder.glob("*.gpkg")):
        with suppress(PluginError):  # the user may keep other GeoPackages here
            if name in (read_results(path).name, None):
                return path
    raise PluginError(f"{folder} holds no results of rfmap.\nRun a survey into it first.")


def read_rows(
    path: Path, table: str, columns: Sequence[str] = (), **wanted: object
) -> list[sqlite3.Row]:
    """The rows that hold the ``wanted`` values, in their order. No ``columns`` means all."""
    chosen = ", ".join(map(_quoted, columns)) or "*"
    tests = " AND ".join(f"{_quoted(column)} = ?" for column in wanted) or "1"
    # SQL cannot take a name as a parameter. Each name is quoted, and each value is a parameter.
    sql = f"SELECT {chosen} FROM {_quoted(table)} WHERE {tests} ORDER BY rowid"  # nosec B608
    return _query(path, sql, list(wanted.values()))


def _query(path: Path, sql: str, values: Sequence[object]) -> list[sqlite3.Row]:
    """Open, ask and close, so that a run is free to replace the file at any time."""
    if not path.is_file():
        raise PluginError(f"{path} is not there.\nOpen the results again from where they are now.")
    try:
        with closing(sqlite3.connect(path, timeout=2)) as database:
            database.row_factory = sqlite3.Row
            return database.execute(sql, values).fetchall()
    except sqlite3.Error as error:
        raise PluginError(
            f"{path.name} cannot be read as rfmap's results ({error}).\n"
            "Choose the GeoPackage in a results folder, when no run is writing to it."
        ) from None


def table_crs(path: Path, table: str) -> QgsCoordinateReferenceSystem:
    """The CRS of a table. That of a local grid is not valid."""
    listed = read_rows(path, "gpkg_contents", table_name=table)
    rows = listed and read_rows(path, "gpkg_spatial_ref_sys", srs_id=listed[0]["srs_id"])
    return QgsCoordinateReferenceSystem.fromWkt(rows[0]["definition"] if rows else "")


def floats(blob: bytes) -> tuple[float, ...]:
    """The values in one of rfmap's arrays."""
    return struct.unpack(f"<{len(blob) // 4}f", blob)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _entry(row: sqlite3.Row) -> Entry:
    return Entry(
        table=row["name"],
        group=Group(row["group_title"], row["group_kind"], row["vintage"], row["baseline"]),
        visible=bool(row["visible"]),
        group_visible=bool(row["group_visible"]),
        **{
            key: row[key]
            for key in ("kind", "role", "title", "quantity", "subgroup", "geotiff", "style")
        },
    )


def _overrides(path: Path, info: dict[str, str]) -> Path | None:
    # The results may have moved with their survey, or without it.
    for form in ("", "_absolute"):
        survey = info.get(f"survey_file{form}")
        if survey and (path.parent / survey).is_file():
            return (path.parent / info[f"overrides_file{form}"]).resolve()
    return None
