"""Write one raster as a GeoTIFF."""

import io
from functools import cache
from html import escape
from pathlib import Path

import rasterio
from affine import Affine
from rasterio.crs import CRS
from rasterio.enums import Resampling

from rfmap.export.layer import NODATA, Band
from rfmap.export.overviews import overview_factors
from rfmap.version import FORMAT_VERSION, __version__


def write_geotiff(raster: Band, path: Path) -> None:
    """Write float32 with its nodata value, unit and label. A large one is tiled, with overviews."""
    grid, factors = raster.grid, overview_factors(raster.values.shape)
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
        "tiled": bool(factors),
    }
    # Built in memory, because GDAL only logs a write that fails as the file is closed.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as image:
            image.units, image.descriptions = [raster.quantity.unit], [raster.quantity.label]
            image.update_tags(rfmap_version=__version__, format_version=FORMAT_VERSION)
            image.write(raster.cells(), 1)
            if factors:
                image.build_overviews(factors, Resampling.average)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(memory.getbuffer())
    if grid.crs and (sidecar := _sidecar(grid.crs)):
        Path(f"{path}.aux.xml").write_text(sidecar, "utf-8")


@cache
def _sidecar(crs: str) -> str | None:
    """GDAL's file for a CRS that the keys of a GeoTIFF cannot hold. None if they can."""
    given = CRS.from_user_input(crs)
    one_cell = {"width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    with rasterio.MemoryFile() as memory:
        memory.open("GTiff", **one_cell, crs=given, transform=Affine.scale(2, -2)).close()
        with rasterio.open(io.BytesIO(memory.read())) as alone:
            if alone.crs is not None and alone.crs.is_projected == given.is_projected:
                return None
    return f"<PAMDataset><SRS>{escape(given.to_wkt(version='WKT2_2019'))}</SRS></PAMDataset>\n"
