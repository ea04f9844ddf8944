"""Read the polygons that a user drew: a map's boundary, or ground known to be stable."""

import warnings
from pathlib import Path

import geopandas as gpd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from rfmap.arrays import Floats
from rfmap.errors import InputError

_FORMATS = {".gpkg", ".shp", ".geojson", ".json", ".kml", ".fgb"}
_MEND = "Give a GeoPackage, shapefile, GeoJSON or KML file with one layer of polygons."


def read_area(path: Path, given_crs: str, map_crs: str | None, xy: Floats) -> shapely.Geometry:
    """All the polygons of a file as one, in the map CRS. Some of the stations ``xy`` lie in it.

    A file that names no CRS is taken to be in ``given_crs``, like the stations.
    """
    shapes = _read_polygons(path)
    if map_crs is not None:
        west, south, east, north = shapes.total_bounds
        in_degrees = max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90
        # GeoJSON is read as degrees even when it holds the survey's own coordinates.
        if shapes.crs is None or not (
            shapes.crs.is_projected or (shapes.crs.is_geographic and in_degrees)
        ):
            shapes = shapes.set_crs(given_crs, allow_override=True)
        shapes = shapes.to_crs(map_crs)
    usable = shapes[shapes.bounds.abs().lt(1e12).all(axis=1)]
    area = usable.make_valid(method="structure", keep_collapsed=False).union_all()
    if not shapely.intersects_xy(area, *xy.T).any():
        raise InputError.at(
            path,
            "no station lies inside its polygons.",
            "Check that the file names its CRS, or has the same coordinates as the stations.",
        )
    return area


def _read_polygons(path: Path) -> gpd.GeoSeries:
    if not path.is_file():
        raise InputError.at(path, "there is no such file.", _MEND)
    if path.suffix.lower() not in _FORMATS:
        raise InputError.at(path, "this is not a kind of file that holds polygons.", _MEND)
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = gpd.list_layers(path).dropna()["name"]
            found = {name: gpd.read_file(path, layer=name, columns=[]).geometry for name in layers}
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        raise InputError.at(path, f"it cannot be read ({error}).", _MEND) from None
    polygons = {
        name: shapes[wanted].force_2d()
        for name, shapes in found.items()
        if (wanted := shapes.geom_type.isin(["Polygon", "MultiPolygon"])).any()
    }
    if len(polygons) != 1:
        problem = f"several layers hold polygons: {', '.join(polygons)}."
        raise InputError.at(path, problem if polygons else "it holds no polygon.", _MEND)
    return polygons.popitem()[1]
