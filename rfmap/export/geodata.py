"""Write all that a GIS opens: the GeoPackage, the GeoTIFFs and the QGIS project."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import rasterio
from geopandas import GeoDataFrame

from rfmap.export.first_breaks_csv import write_first_breaks
from rfmap.export.geopackage.writer import write_geopackage
from rfmap.export.geotiff import write_geotiff
from rfmap.export.layer import Band, OutputLayer
from rfmap.export.layer_tree import grid_layers, point_layers, survey_layers
from rfmap.export.names import file_name
from rfmap.export.publishing.staging import checksum, reuse
from rfmap.export.qgis.project import write_project
from rfmap.export.run_record import survey_paths
from rfmap.mapping.products import Grid, Surface
from rfmap.results import Result, VintageResult
from rfmap.running.cache import Cache, fingerprint


def write_geodata(result: Result, folder: Path, cache: Cache) -> None:
    """Write a run's layers, and each vintage's first breaks."""
    info = {
        "vintages": json.dumps([vintage.name for vintage in result.vintages]),
        "dates": json.dumps(result.survey.change.dates or {}, default=str),
        "shallow_m": json.dumps({c.monitor: c.shallow_m for c in result.changes}, default=float),
        **survey_paths(result.survey, folder),
    }
    _write_layers(result.survey.name, survey_layers(result), info, folder)
    for vintage in result.vintages:
        _write_picks(vintage, folder, cache)


def write_surfaces(
    name: str, points: GeoDataFrame, grid: Grid | None, surfaces: Sequence[Surface], folder: Path
) -> None:
    """Write a table of points, and the surfaces kriged from it."""
    _write_layers(name, grid_layers(name, points, grid, surfaces), {"vintages": "[]"}, folder)


def write_points(path: Path, tables: Mapping[str, GeoDataFrame]) -> None:
    """Write only a GeoPackage, with a layer for each table of points. All have one CRS."""
    layers, info = point_layers(path.stem, tables), {"name": path.stem, "vintages": "[]"}
    write_geopackage(path, layers, next(iter(tables.values())).crs, info)


def _write_picks(vintage: VintageResult, folder: Path, cache: Cache) -> None:
    """This is the largest output and an override never changes it, so try to keep the last one."""
    picks, geometry = vintage.first_breaks, vintage.geometry
    if picks is None or geometry is None:
        return
    path = folder / f"{file_name(f'first_breaks_{vintage.name}')}.csv"
    key = "first_breaks_csv", fingerprint((picks, geometry))
    if not reuse(path, cache.load(*key)):
        write_first_breaks(picks, geometry, path)
        cache.store(*key, checksum(path))


def _write_layers(
    name: str, layers: list[OutputLayer], info: Mapping[str, str], folder: Path
) -> None:
    crs = next(layer.content.crs for layer in layers if isinstance(layer.content, GeoDataFrame))
    geopackage = folder / f"{file_name(name)}.gpkg"
    write_geopackage(geopackage, layers, crs, {"name": name, **info})
    write_project(geopackage, name, layers, crs)
    with rasterio.Env():  # one for all: setting GDAL up costs more than a small raster
        for layer in layers:
            if isinstance(layer.content, Band) and layer.geotiff:
                write_geotiff(layer.content, folder / layer.geotiff)
