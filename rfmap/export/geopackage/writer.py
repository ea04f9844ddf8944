"""Write layers into a new GeoPackage.

This goes through sqlite3 and not GDAL: a survey has a hundred small layers, GDAL reopens the file
for each, and its Python bindings cannot set field descriptions or a raster's nodata value.
"""

import json
import sqlite3
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyproj import CRS

from rfmap.export.geopackage.features import add_features, add_table
from rfmap.export.geopackage.sql import column_types, connect, insert
from rfmap.export.geopackage.tiles import add_tiles
from rfmap.export.layer import Layer, Raster
from rfmap.export.qgis.styles import qml
from rfmap.version import FORMAT_VERSION, __version__

_LOCAL_GRID = -1
_FIRST_CUSTOM_ID = 1_000_000


def write_geopackage(
    path: Path, layers: Sequence[Layer], crs: CRS | None, info: Mapping[str, str]
) -> None:
    """Write ``layers``, which are all in ``crs``, and put ``info`` in ``rfmap_info``."""
    path.unlink(missing_ok=True)
    with connect(path, "rwc") as db:
        # The file is new and nobody sees it before it is whole, so it needs no journal.
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;" + _schema())
        _add_crs(db, CRS("EPSG:4326"))  # the standard wants it in every file
        srs_id = _LOCAL_GRID if crs is None else _add_crs(db, crs)
        for layer in layers:
            _add_layer(db, layer, srs_id)
            _list_layer(db, layer)
        stamps = {"format_version": str(FORMAT_VERSION), "rfmap_version": __version__}
        db.executemany("INSERT INTO rfmap_info VALUES (?, ?)", {**stamps, **info}.items())
        db.commit()


def _schema() -> str:
    return Path(__file__).with_suffix(".sql").read_text("utf-8")


def _add_crs(db: sqlite3.Connection, crs: CRS) -> int:
    """A CRS with no EPSG code gets an id from its text, so that it is the same in every file."""
    definition = crs.to_wkt("WKT1_GDAL") or crs.to_wkt()
    named = crs.to_json_dict().get("id", {})
    is_epsg = named.get("authority") == "EPSG"
    srs_id = named["code"] if is_epsg else _FIRST_CUSTOM_ID + zlib.crc32(definition.encode()) // 4
    db.execute(
        "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)",
        (crs.name, srs_id, "EPSG" if is_epsg else "NONE", srs_id, definition),
    )
    return int(srs_id)


def _add_layer(db: sqlite3.Connection, layer: Layer, srs_id: int) -> None:
    if isinstance(layer.content, Raster):
        add_tiles(db, layer.name, layer.content, srs_id)
    elif layer.kind == "table":
        add_table(db, layer.name, layer.content)
    else:
        add_features(db, layer.name, layer.content, layer.kind, srs_id)
    db.execute(
        "UPDATE gpkg_contents SET description = ? WHERE table_name = ?",
        (f"{layer.group.title}: {layer.title}", layer.name),
    )


def _list_layer(db: sqlite3.Connection, layer: Layer) -> None:
    style, group = layer.style and qml(layer.style), layer.group
    insert(
        db,
        "rfmap_layers",
        name=layer.name,
        kind=layer.kind,
        role=layer.role,
        title=layer.title,
        quantity=layer.quantity,
        group_title=group.title,
        group_kind=group.kind,
        vintage=group.vintage,
        baseline=group.baseline,
        subgroup=layer.subgroup,
        visible=layer.visible,
        group_visible=group.visible,
        geotiff=layer.geotiff,
        fields=None if layer.kind == "raster" else json.dumps(list(column_types(db, layer.name))),
        style=style,
    )
    if style:
        insert(
            db,
            "layer_styles",
            f_table_catalog="",
            f_table_schema="",
            f_table_name=layer.name,
            f_geometry_column="" if layer.kind == "raster" else "geom",
            styleName="rfmap",
            styleQML=style,
            styleSLD="",
            useAsDefault=True,
            description=layer.title,
            owner="rfmap",
        )
