"""The GeoPackage's table of coordinate systems, with its extension for those that need WKT 2."""

import sqlite3
import zlib

from pyproj import CRS
from pyproj.exceptions import CRSError

from rfmap.export.geopackage.sql import column_types, insert

TABLE = "gpkg_spatial_ref_sys"
WKT2_COLUMN = "definition_12_063"
_UNDEFINED = "undefined"
_FIRST_CUSTOM_ID = 1_000_000
_WGS84 = 4326
_EXTENSION = "http://www.geopackage.org/spec120/#extension_crs_wkt"


def add_crs(db: sqlite3.Connection, crs: CRS) -> int:
    """A CRS with no EPSG code gets an id from its text, so that it is the same in every file."""
    old, new = _wkt(crs, "WKT1_GDAL"), _wkt2(crs)
    named = crs.to_json_dict().get("id", {})
    is_epsg = named.get("authority") == "EPSG"
    srs_id = named["code"] if is_epsg else _FIRST_CUSTOM_ID + zlib.crc32((old or new).encode()) // 4
    if old is None:
        allow_wkt2(db)
    row = [crs.name, srs_id, "EPSG" if is_epsg else "NONE", srs_id, old or _UNDEFINED, None]
    if has_wkt2(db):
        db.execute(f"INSERT OR IGNORE INTO {TABLE} VALUES (?, ?, ?, ?, ?, ?, ?)", [*row, new])
    else:
        db.execute(f"INSERT OR IGNORE INTO {TABLE} VALUES (?, ?, ?, ?, ?, ?)", row)
    return int(srs_id)


def crs_of_layer(db: sqlite3.Connection, name: str) -> str | None:
    """A layer's CRS as its EPSG code or its text. None for a local grid."""
    newer = WKT2_COLUMN if has_wkt2(db) else "definition"
    query = (
        f"SELECT organization, organization_coordsys_id, {newer}, definition"
        f" FROM {TABLE} JOIN gpkg_contents USING (srs_id) WHERE table_name = ?"
    )
    organization, code, *texts = db.execute(query, (name,)).fetchall()[0]
    if organization == "EPSG":
        return f"EPSG:{code}"
    return next((str(text) for text in texts if text != _UNDEFINED), None)


def has_wkt2(db: sqlite3.Connection, schema: str = "main") -> bool:
    """Whether the table has the column of the extension ``gpkg_crs_wkt``."""
    return WKT2_COLUMN in column_types(db, TABLE, schema)


def allow_wkt2(db: sqlite3.Connection) -> None:
    """Add that column. It may have no default, so the table has to be made anew."""
    if has_wkt2(db):
        return
    names = list(column_types(db, TABLE))
    rows = db.execute(f"SELECT * FROM main.{TABLE}").fetchall()
    query = "SELECT sql FROM main.sqlite_master WHERE name = ?"
    columns = db.execute(query, (TABLE,)).fetchall()[0][0].rpartition(")")[0]
    db.execute(f"DROP TABLE main.{TABLE}")
    db.execute(f"{columns}, {WKT2_COLUMN} TEXT NOT NULL)")
    for values in rows:
        row = dict(zip(names, values, strict=True))
        is_known = row["organization"].upper() == "EPSG"
        needs_text = row["srs_id"] == _WGS84 or (is_known and row["definition"] == _UNDEFINED)
        text = _wkt2(CRS(row["organization_coordsys_id"])) if needs_text else _UNDEFINED
        insert(db, TABLE, **row, **{WKT2_COLUMN: text})
    db.execute(
        "INSERT OR IGNORE INTO main.gpkg_extensions VALUES (?, ?, 'gpkg_crs_wkt', ?, 'read-write')",
        (TABLE, WKT2_COLUMN, _EXTENSION),
    )


def _wkt2(crs: CRS) -> str:
    """The extension names the standard of 2015, which a few systems have outgrown."""
    return _wkt(crs, "WKT2_2015") or crs.to_wkt()


def _wkt(crs: CRS, version: str) -> str | None:
    try:
        return crs.to_wkt(version)
    except CRSError:
        return None
