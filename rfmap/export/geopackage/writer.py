"""Write layers into a new GeoPackage.

This goes through sqlite3 and not GDAL: a survey has a hundred small layers, GDAL reopens the file
for each, and its Python bindings cannot set field descriptions or a raster's nodata value.
"""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyproj import CRS

from rfmap.export.geopackage.crs_table import add_crs
from rfmap.export.geopackage.features import add_features, add_table
from rfmap.export.geopackage.sql import column_types, connect, insert
from rfmap.export.geopackage.tiles import add_tiles
from rfmap.export.layer import Band, OutputLayer
from rfmap.export.qgis.styles import qml
from rfmap.version import FORMAT_VERSION, __version__

_LOCAL_GRID = -1


def write_geopackage(
    path: Path, layers: Sequence[OutputLayer], crs: CRS | None, info: Mapping[str, str]
) -> None:
    """Write ``layers``, which are all in ``crs``, and put ``info`` in ``rfmap_info``."""
    path.unlink(missing_ok=True)
    schema = Path(__file__).with_suffix(".sql").read_text("utf-8")
    with connect(path, "rwc") as db:
        # The file is new and nobody sees it before it is whole, so it needs no journal.
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;" + schema)
        add_crs(db, CRS("EPSG:4326"))  # the standard wants it in every file
        srs_id = _LOCAL_GRID if crs is None else add_crs(db, crs)
        for layer in layers:
            _add_layer(db, layer, srs_id)
            _list_layer(db, layer)
        stamps = {"format_version": str(FORMAT_VERSION), "rfmap_version": __version__}
        db.executemany("INSERT INTO rfmap_info VALUES (?, ?)", {**stamps, **info}.items())
        db.commit()


def _add_layer(db: sqlite3.Connection, layer: OutputLayer, srs_id: int) -> None:
    if isinstance(layer.content, Band):
        add_tiles(db, layer.name, layer.content, srs_id)
    elif layer.kind == "table":
        add_table(db, layer.name, layer.content)
    else:
        add_features(db, layer.name, layer.content, layer.kind, srs_id)
    db.execute(
        "UPDATE gpkg_contents SET description = ? WHERE table_name = ?",
        (f"{layer.group.title}: {layer.title}", layer.name),
    )


def _list_layer(db: sqlite3.Connection, layer: OutputLayer) -> None:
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
