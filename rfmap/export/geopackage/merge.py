"""Renew rfmap's layers in a GeoPackage, and leave all that a user added to it.

Our tables are those that ``rfmap_layers`` lists. We take them out and put new ones in, instead
of copying the user's out, because only of our own do we know all the parts.
"""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rfmap.errors import InputError
from rfmap.export.geopackage import crs_table
from rfmap.export.geopackage.fields import added_fields, restore_field
from rfmap.export.geopackage.shares import is_on_share
from rfmap.export.geopackage.sql import column_types, connect, quoted, table_names, uri

_REGISTERS = {
    "gpkg_contents": "table_name",
    "gpkg_geometry_columns": "table_name",
    "gpkg_data_columns": "table_name",
    "gpkg_tile_matrix_set": "table_name",
    "gpkg_tile_matrix": "table_name",
    "gpkg_2d_gridded_coverage_ancillary": "tile_matrix_set_name",
    "gpkg_2d_gridded_tile_ancillary": "tpudt_name",
    "gpkg_extensions": "table_name",
    "gpkg_metadata_reference": "table_name",
    "gpkg_ogr_contents": "table_name",
}
"""The tables that describe layers, each with the column that names the layer."""

_OUR_STYLE = (
    "EXISTS (SELECT 1 FROM main.rfmap_layers WHERE name = f_table_name AND style = styleQML)"
)
"""True of a row of ``layer_styles`` that is still as we wrote it."""


def is_sound(path: Path) -> bool:
    """Whether this is a GeoPackage that can be read from end to end.

    Opening it also clears away a journal that a program left behind when it was killed.
    """
    try:
        with connect(path) as db:
            is_whole = db.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
            return is_whole and "gpkg_contents" in table_names(db)
    except sqlite3.OperationalError:
        raise  # locked or unreadable, which says nothing of the content
    except sqlite3.DatabaseError:
        return False


def has_additions(path: Path) -> bool:
    """Whether the file holds a table, a field or a style that rfmap did not write."""
    with connect(path) as db:
        tables, ours = table_names(db), _our_tables(db)
        system = ("gpkg_", "sqlite_", "rtree_")
        if any(not name.startswith(system) for name in tables - ours - {"layer_styles"}):
            return True
        if added_fields(db):
            return True
        query = f"SELECT 1 FROM layer_styles WHERE NOT {_OUR_STYLE if ours else 0}"
        return "layer_styles" in tables and db.execute(query).fetchone() is not None


def carry_additions(path: Path, fresh: Path) -> None:
    """Add to ``fresh`` whatever the user added to ``path``, which is left as it is."""
    merged = fresh.with_suffix(".merged")
    with connect(path) as old, connect(merged, "rwc") as db:
        old.backup(db)
        db.execute("PRAGMA journal_mode = OFF")
        _renew(db, fresh, path)
        db.commit()
    merged.replace(fresh)


@contextmanager
def updating(path: Path, fresh: Path, stamp: str) -> Iterator[Callable[[], None]]:
    """Renew the layers in place, in one transaction. Yields the function that commits it."""
    with connect(path) as db, _write_ahead(db, path):
        _renew(db, fresh, path)
        db.execute("INSERT INTO main.rfmap_info (key, value) VALUES ('stamp', ?)", (stamp,))
        yield db.commit


@contextmanager
def _write_ahead(db: sqlite3.Connection, path: Path) -> Iterator[None]:
    """Write through a log, as QGIS does: GDAL cannot read a file left halfway through otherwise.

    A network share cannot bear such a log.
    """
    (before,) = db.execute("PRAGMA journal_mode").fetchone()
    if not is_on_share(path) and db.execute("PRAGMA journal_mode = WAL").fetchone() == ("wal",):
        # A commit then returns as soon as it shows, and the other files can follow at once.
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute("PRAGMA wal_autocheckpoint = 0")
    try:
        yield
    finally:
        with suppress(sqlite3.OperationalError):  # others are using the log, which is as good
            db.rollback()
            db.execute("PRAGMA busy_timeout = 0")
            db.execute("PRAGMA main.wal_checkpoint(PASSIVE)")
            db.execute(f"PRAGMA main.journal_mode = {before}")


def stamp_of(path: Path) -> str | None:
    """The stamp of the last `updating` that was committed, if any."""
    with suppress(sqlite3.DatabaseError), connect(path) as db:
        for (stamp,) in db.execute("SELECT value FROM rfmap_info WHERE key = 'stamp'"):
            return str(stamp)
    return None


def _renew(db: sqlite3.Connection, fresh: Path, shown: Path) -> None:
    """Begin a transaction, and in it exchange our tables for those of ``fresh``."""
    db.execute("ATTACH DATABASE ? AS fresh", (f"{uri(fresh)}?mode=ro",))
    db.execute("BEGIN IMMEDIATE")
    fields = added_fields(db)
    _remove_ours(db)
    _add_ours(db, shown)
    for field in fields:
        restore_field(db, field)


def _add_ours(db: sqlite3.Connection, shown: Path) -> None:
    ours, present = _our_tables(db, "fresh"), {name.lower() for name in table_names(db)}
    if taken := sorted(name for name in ours if name.lower() in present):
        problem = f"your layer '{taken[0]}' has the name of one that rfmap writes."
        raise InputError.at(shown, problem, "Rename that layer, or choose another output folder.")
    tables = "SELECT name, sql FROM fresh.sqlite_master WHERE type = 'table'"
    for name, definition in db.execute(tables).fetchall():
        if name.startswith("sqlite_"):
            continue
        if name.lower() not in present:
            db.execute(definition)
        if name in ours:
            db.execute(f"INSERT INTO main.{quoted(name)} SELECT * FROM fresh.{quoted(name)}")
        elif name == "layer_styles":
            _add_styles(db)
        else:
            _add_rows(db, name)


def _our_tables(db: sqlite3.Connection, schema: str = "main") -> set[str]:
    if "rfmap_layers" not in table_names(db, schema):
        return set()
    listed = db.execute(f"SELECT name FROM {schema}.rfmap_layers")
    return {"rfmap_info", "rfmap_layers", *(name for (name,) in listed)}


def _remove_ours(db: sqlite3.Connection) -> None:
    tables, ours = table_names(db), _our_tables(db)
    if ours and "layer_styles" in tables:
        db.execute(f"DELETE FROM main.layer_styles WHERE {_OUR_STYLE}")
    for name in ours:
        db.execute(f"DROP TABLE IF EXISTS main.{quoted(name)}")
        db.execute(f"DROP TABLE IF EXISTS main.{quoted(f'rtree_{name}_geom')}")  # QGIS adds these
        for register in tables & _REGISTERS.keys():
            db.execute(f"DELETE FROM main.{register} WHERE {_REGISTERS[register]} = ?", (name,))


def _add_rows(db: sqlite3.Connection, table: str) -> None:
    """Copy the rows that one of the standard's tables lacks. They get new ids."""
    if table == crs_table.TABLE and crs_table.has_wkt2(db, "fresh"):
        crs_table.allow_wkt2(db)
    own = _columns(db, "fresh", table)
    columns = ", ".join(own)
    if table == crs_table.TABLE and crs_table.has_wkt2(db) and not crs_table.has_wkt2(db, "fresh"):
        # GDAL too adds this column, with no default, for a CRS that old WKT cannot express.
        into, values = f"{columns}, {crs_table.WKT2_COLUMN}", f"{columns}, 'undefined'"
    else:
        into = values = columns
    # UNIQUE lets NULL repeat, as it would in gpkg_extensions, whose key is its first three columns.
    same = " AND ".join(f"old.{column} IS new.{column}" for column in own[:3])
    db.execute(
        f"INSERT OR IGNORE INTO main.{table} ({into}) SELECT {values} FROM fresh.{table} AS new"
        f" WHERE NOT EXISTS (SELECT 1 FROM main.{table} AS old WHERE {same})"
    )


def _add_styles(db: sqlite3.Connection) -> None:
    """Add our styles. Where the user made one of theirs the default, it stays the default."""
    copied = [name for name in _columns(db, "fresh", "layer_styles") if name != "useAsDefault"]
    columns = ", ".join(copied)
    theirs = "SELECT 1 FROM main.layer_styles AS old WHERE old.f_table_name = new.f_table_name"
    db.execute(
        f"INSERT INTO main.layer_styles ({columns}, useAsDefault)"
        f" SELECT {columns}, NOT EXISTS ({theirs} AND old.useAsDefault)"
        f" FROM fresh.layer_styles AS new"
        f" WHERE NOT EXISTS ({theirs} AND old.styleName = new.styleName)"
    )


def _columns(db: sqlite3.Connection, schema: str, table: str) -> list[str]:
    return [name for name in column_types(db, table, schema) if name != "id"]
