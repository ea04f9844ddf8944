"""Write one raster as a GeoTIFF."""

from pathlib import Path

import rasterio
from affine import Affine
from rasterio.crs import CRS

from rfmap.export.layer import NODATA, Raster
from rfmap.version import FORMAT_VERSION, __version__


def write_geotiff(raster: Raster, path: Path) -> None:
    """Write float32 with its nodata value, unit and label."""
    grid = raster.grid
    profile = {
        "driver": "GTiff",
        "width": grid.columns,
        "height": grid.rows,
        "count": 1,
        "dtype": "float32",
        "nodata": NODATA,
        "crs": grid.crs and CRS.from_user_input(grid.crs),
        "transform": Affine(grid.cell, 0, grid.west, 0, -grid.cell, grid.north),
        "compress": "deflate",
        "predictor": 3,
        "zlevel": 1,
    }
    # Built in memory, because GDAL only logs a write that fails as the file is closed.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as image:
            image.units, image.descriptions = [raster.quantity.unit], [raster.quantity.label]
            image.update_tags(rfmap_version=__version__, format_version=FORMAT_VERSION)
            image.write(raster.cells(), 1)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(memory.getbuffer())
