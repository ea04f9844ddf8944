"""Carry over the fields that a user added to rfmap's layers, such as notes on stations."""

import json
import logging
import sqlite3
from dataclasses import dataclass
from typing import Any

from rfmap.export.geopackage.sql import column_types, quoted

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class AddedField:
    """A user's field, lifted out of a layer that is about to be rewritten."""

    layer: str
    name: str
    type: str
    values: list[tuple[Any, str | None]]
    """Each value that is not NULL, with its station if the layer has stations."""


def added_fields(db: sqlite3.Connection) -> list[AddedField]:
    """The fields of our layers that are not among those we listed when we wrote them."""
    if "fields" not in column_types(db, "rfmap_layers"):
        return []
    listed = "SELECT name, fields FROM main.rfmap_layers WHERE fields IS NOT NULL"
    found = []
    for layer, fields in db.execute(listed).fetchall():
        present = column_types(db, layer)
        key = "station" if "station" in present else "NULL"
        ours = json.loads(fields)
        for name in (name for name in present if name not in ours):
            field = quoted(name)
            query = f"SELECT {field}, {key} FROM main.{quoted(layer)} WHERE {field} IS NOT NULL"
            found.append(AddedField(layer, name, present[name], db.execute(query).fetchall()))
    return found


def restore_field(db: sqlite3.Connection, field: AddedField) -> None:
    """Put a field back by station name. Values with nowhere to go get a table of their own."""
    layer, present = quoted(field.layer), column_types(db, field.layer)
    rows: dict[str | None, int] = {}
    if "station" in present and field.name.lower() not in map(str.lower, present):
        db.execute(f"ALTER TABLE main.{layer} ADD COLUMN {quoted(field.name)} {field.type}")
        rows = dict(db.execute(f"SELECT station, fid FROM main.{layer}"))
        db.executemany(
            f"UPDATE main.{layer} SET {quoted(field.name)} = ? WHERE fid = ?",
            [(value, rows[station]) for value, station in field.values if station in rows],
        )
    if homeless := [(value, station) for value, station in field.values if station not in rows]:
        _set_aside(db, field, homeless)


def _set_aside(db: sqlite3.Connection, field: AddedField, values: list[Any]) -> None:
    db.execute(
        "CREATE TABLE IF NOT EXISTS main.kept_values (fid INTEGER PRIMARY KEY AUTOINCREMENT"
        " NOT NULL, layer TEXT, field TEXT, value TEXT, station TEXT)"
    )
    db.execute(
        "INSERT OR IGNORE INTO main.gpkg_contents (table_name, data_type, identifier)"
        " VALUES ('kept_values', 'attributes', 'kept_values')"
    )
    db.executemany(
        "INSERT INTO main.kept_values (layer, field, value, station) VALUES (?, ?, ?, ?)",
        [(field.layer, field.name, *pair) for pair in values],
    )
    _LOG.warning(
        "Values of your field '%s' that have no station in the new layer '%s' are kept in the"
        " table 'kept_values' of the GeoPackage.",
        field.name,
        field.layer,
    )
