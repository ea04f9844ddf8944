"""Read a raster back from the GeoPackage of a finished run."""

import io
import sqlite3

import numpy as np
from PIL import Image

from rfmap.arrays import Floats
from rfmap.export.geopackage.sql import quoted
from rfmap.export.layer import NODATA
from rfmap.mapping.products import Grid


def read_grid(db: sqlite3.Connection, name: str, crs: str | None) -> Grid:
    """That of the raster ``name``."""
    query = "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = ?"
    [(west, south, east, north)] = db.execute(query, (name,))
    query = "SELECT min(pixel_x_size) FROM gpkg_tile_matrix WHERE table_name = ?"
    [(cell,)] = db.execute(query, (name,))
    return Grid(west, north, cell, round((north - south) / cell), round((east - west) / cell), crs)


def read_cells(db: sqlite3.Connection, name: str, grid: Grid) -> Floats:
    """The finest level of a raster, with NaN where it is masked."""
    table, cells = quoted(name), np.full((grid.rows, grid.columns), np.nan, np.float32)
    finest = f"zoom_level = (SELECT max(zoom_level) FROM {table})"
    for row, column, data in db.execute(
        f"SELECT tile_row, tile_column, tile_data FROM {table} WHERE {finest}"
    ):
        tile = np.asarray(Image.open(io.BytesIO(data), formats=["TIFF"]))
        place = cells[row * len(tile) :, column * len(tile) :][: len(tile), : len(tile)]
        place[:] = tile[: place.shape[0], : place.shape[1]]
    return np.where(cells == NODATA, np.nan, cells)
