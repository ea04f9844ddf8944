"""Add a float32 raster to a GeoPackage, as a tiled gridded coverage (OGC 17-066r1)."""

import io
import math
import sqlite3
from dataclasses import replace

import numpy as np
from PIL import Image

from rfmap.arrays import Floats
from rfmap.export.geopackage.sql import insert, quoted
from rfmap.export.layer import NODATA, Band
from rfmap.export.overviews import halved, overview_factors
from rfmap.mapping.products import Grid

_TILE = 256
_EXTENSION = "http://docs.opengeospatial.org/is/17-066r1/17-066r1.html"


def add_tiles(db: sqlite3.Connection, name: str, raster: Band, srs_id: int) -> None:
    """Add the raster as the finest zoom level, and any overviews as coarser ones."""
    grid, factors = raster.grid, [1, *overview_factors(raster.values.shape)]
    coarsest = factors[-1]
    down, across = (math.ceil(side / _TILE / coarsest) for side in (grid.rows, grid.columns))
    _locate(db, name, grid, (down * coarsest, across * coarsest), srs_id)
    _describe(db, name, raster)
    db.execute(
        f"CREATE TABLE {quoted(name)} (id INTEGER PRIMARY KEY AUTOINCREMENT,"
        " zoom_level INTEGER NOT NULL, tile_column INTEGER NOT NULL, tile_row INTEGER NOT NULL,"
        " tile_data BLOB NOT NULL, UNIQUE (zoom_level, tile_column, tile_row))"
    )
    for level, factor in zip(reversed(range(len(factors))), factors, strict=True):
        if factor > 1:
            raster = replace(raster, values=halved(raster.values))
        cell = grid.cell * factor
        db.execute(
            "INSERT INTO gpkg_tile_matrix VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (name, level, across << level, down << level, _TILE, _TILE, cell, cell),
        )
        _add_level(db, name, level, raster.cells())


def _add_level(db: sqlite3.Connection, name: str, level: int, cells: Floats) -> None:
    """Empty tiles are written too: some readers take an absent one for 0."""
    cells = np.pad(cells, [(0, -side % _TILE) for side in cells.shape], constant_values=NODATA)
    down, across = (side // _TILE for side in cells.shape)
    tiles = cells.reshape(down, _TILE, across, _TILE)
    for row, column in np.ndindex(down, across):
        data = _tiff(tiles[row, :, column])
        tile = insert(db, name, zoom_level=level, tile_column=column, tile_row=row, tile_data=data)
        insert(db, "gpkg_2d_gridded_tile_ancillary", tpudt_name=name, tpudt_id=tile)


def _tiff(cells: Floats) -> bytes:
    """LZW, the only compression that the standard allows, gains on masked cells alone."""
    compression = "tiff_lzw" if np.mean(cells == NODATA) > 0.5 else "raw"
    content = io.BytesIO()
    image = Image.fromarray(np.ascontiguousarray(cells))
    image.save(content, "TIFF", compression=compression, strip_size=cells.nbytes)
    return content.getvalue()


def _locate(
    db: sqlite3.Connection, name: str, grid: Grid, tiles: tuple[int, int], srs_id: int
) -> None:
    """The contents give the grid's own edges, and the matrix set those of its whole tiles."""
    west, south, east, north = grid.bounds
    down, across = tiles
    corner = {"table_name": name, "srs_id": srs_id, "min_x": west, "max_y": north}
    kind = {"identifier": name, "data_type": "2d-gridded-coverage"}
    insert(db, "gpkg_contents", **corner, **kind, max_x=east, min_y=south)
    side = _TILE * grid.cell
    insert(
        db, "gpkg_tile_matrix_set", **corner, max_x=west + across * side, min_y=north - down * side
    )


def _describe(db: sqlite3.Connection, name: str, raster: Band) -> None:
    insert(
        db,
        "gpkg_2d_gridded_coverage_ancillary",
        tile_matrix_set_name=name,
        datatype="float",
        precision=None,
        data_null=NODATA,
        grid_cell_encoding="grid-value-is-area",
        uom=raster.quantity.unit or None,
        field_name=raster.quantity.label,
        quantity_definition=raster.quantity.description or raster.quantity.label,
    )
    db.execute(
        "INSERT INTO gpkg_extensions"
        " VALUES (?, 'tile_data', 'gpkg_2d_gridded_coverage', ?, 'read-write')",
        (name, _EXTENSION),
    )
