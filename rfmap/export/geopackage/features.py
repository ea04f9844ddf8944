"""Add tables, with or without shapes, to a GeoPackage."""

import sqlite3
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame, Series
from pandas.api.types import infer_dtype

from rfmap.catalogue import quantity
from rfmap.export.geopackage.sql import insert, quoted
from rfmap.export.names import field_names

_SHAPES = {"points": "POINT", "lines": "MULTILINESTRING", "polygons": "MULTIPOLYGON"}
_TYPES = {
    "boolean": "BOOLEAN",
    "integer": "INTEGER",
    "floating": "REAL",
    "mixed-integer-float": "REAL",
}
_LITTLE_ENDIAN = 1

Column = tuple[str, Sequence[Any]]
"""A column's definition in SQL, and its values."""


def add_table(db: sqlite3.Connection, name: str, table: DataFrame) -> None:
    """Add a table with no shapes."""
    insert(db, "gpkg_contents", table_name=name, identifier=name, data_type="attributes")
    _create(db, name, table, [])


def add_features(
    db: sqlite3.Connection, name: str, table: GeoDataFrame, kind: str, srs_id: int
) -> None:
    """Add points, lines or polygons. A feature with no position keeps its row, with no shape."""
    shapes = np.array(table.geometry.array, copy=True)
    is_placed = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes[~is_placed] = None
    bounds = shapely.total_bounds(shapes) if is_placed.any() else (None,) * 4
    extent = dict(zip(("min_x", "min_y", "max_x", "max_y"), bounds, strict=True))
    about = {"table_name": name, "srs_id": srs_id}
    insert(db, "gpkg_contents", **about, **extent, identifier=name, data_type="features")
    shape = _SHAPES[kind]
    insert(
        db, "gpkg_geometry_columns", **about, column_name="geom", geometry_type_name=shape, z=0, m=0
    )
    blobs = _blobs(shapes, kind, srs_id)
    _create(
        db, name, DataFrame(table.drop(columns=table.geometry.name)), [(f"geom {shape}", blobs)]
    )


def _blobs(shapes: Any, kind: str, srs_id: int) -> list[bytes | None]:
    """The standard's header, with no envelope, and then WKB."""
    if kind != "points" and len(shapes):
        join = shapely.multilinestrings if kind == "lines" else shapely.multipolygons
        parts, owners = shapely.get_parts(shapes, return_index=True)
        shapes = join(parts, indices=owners, out=np.full(len(shapes), None))
    header = struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN, srs_id)
    encoded = shapely.to_wkb(shapes, output_dimension=2, byte_order=_LITTLE_ENDIAN)
    return [wkb and header + wkb for wkb in encoded]


def _create(db: sqlite3.Connection, name: str, table: DataFrame, leading: list[Column]) -> None:
    fields = field_names(table.columns)
    columns = leading + [_column(field, table[column]) for column, field in fields.items()]
    key = "fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
    db.execute(f"CREATE TABLE {quoted(name)} ({', '.join([key, *(c[0] for c in columns)])})")
    rows = zip(*(values for _, values in columns), strict=True)
    db.executemany(f"INSERT INTO {quoted(name)} VALUES (NULL{', ?' * len(columns)})", rows)
    for field in fields.values():
        _describe(db, name, field)


def _column(field: str, values: Series) -> Column:
    if len(values) and isinstance(values.iloc[0], memoryview):
        return f"{quoted(field)} BLOB", values.tolist()
    kind = _TYPES.get(infer_dtype(values, skipna=True), "TEXT")
    if kind == "REAL":
        numbers = values.to_numpy(float, na_value=np.nan)
        cells = np.where(np.isfinite(numbers), numbers, np.nan).tolist()  # SQLite makes NaN NULL
    else:
        convert = str if kind == "TEXT" else int
        pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
        cells = [None if is_missing else convert(value) for value, is_missing in pairs]
    return f"{quoted(field)} {kind}", cells


def _describe(db: sqlite3.Connection, table: str, field: str) -> None:
    about = quantity(field)
    unit = f" Unit: {about.unit}." if about.unit else ""
    db.execute(
        "INSERT OR IGNORE INTO gpkg_data_columns"
        " (table_name, column_name, name, title, description) VALUES (?1, ?2, ?3, ?3, ?4)",
        (table, field, about.title, f"{about.description or about.label + '.'}{unit}"),
    )
