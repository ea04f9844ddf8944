"""The line of a section, as a user gives it: points, station names, WKT or a file."""

import re
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

from rfmap.api.plot_results import find_station
from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.export.figures.lines import without_repeats
from rfmap.stations import positions
from rfmap.survey.crs import parse_crs, to_map
from rfmap.survey.tables.reader import read_table, refuse_rows

_MEND = 'Give two or more points as "x,y x,y", or names of stations, or a file with one line.'
_GIS_FILES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".gml", ".fgb")
_TABLES = (".csv", ".txt", ".tsv", ".xlsx")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POINT = re.compile(rf"({_NUMBER}),({_NUMBER})")


def read_line(
    text: str, crs: str | None, stations: GeoDataFrame, results: Path, vintage: str
) -> Floats:
    """(points, 2) in the stations' CRS. Coordinates that name no CRS are in ``crs``, or in that."""
    target = None if stations.crs is None else stations.crs.to_wkt()
    if crs is not None and (parse_crs(crs) is None) != (target is None):
        problem = f"--crs is {crs}, but only one of it and the survey is on a local grid."
        raise InputError(f"{problem}\nLeave --crs out, and give the line in the map's coordinates.")

    def on_map(points: Floats, own: str | None = None) -> Floats:
        given = own or crs
        x, y = points.T
        return points if given is None else np.column_stack(to_map(x, y, given, target))

    def place(word: str) -> Floats:
        if point := _POINT.fullmatch(word):
            return on_map(np.array([point.groups()], float))
        return positions(stations)[[find_station(results, stations, word, vintage)]]

    if (suffix := Path(text).suffix.lower()) in _GIS_FILES:
        points = on_map(*_read_layer(Path(text)))
    elif suffix in _TABLES:
        table = read_table(Path(text), numbers=["x", "y"])
        refuse_rows(Path(text), table.isna().any(axis=1), "x or y is missing.", "Give both.")
        points = on_map(table.to_numpy(float))
    elif re.match(r"\s*(MULTI)?LINESTRING", text, re.IGNORECASE):
        points = on_map(_vertices([shapely.from_wkt(text, on_invalid="ignore")], "--line"))
    else:
        words = re.sub(r"\s*,\s*", ",", text).replace(";", " ").split()
        points = np.vstack([np.empty((0, 2)), *map(place, words)])
    if not np.isfinite(points).all():
        raise InputError("--line has a point that is no place on the map.\nCheck it, and --crs.")
    if len(points := without_repeats(points)) < 2:
        raise InputError(f"--line has fewer than two different points.\n{_MEND}")
    return points


def _read_layer(path: Path) -> tuple[Floats, str | None]:
    """The vertices of the file's one line, and the CRS that it names."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    if not path.is_file():
        raise InputError.at(path, "there is no such file.", _MEND)
    try:
        names = [name for name, kind in pyogrio.list_layers(path) if kind]
        layers = [pyogrio.read_dataframe(path, layer=name, columns=[]) for name in names]
    except (DataLayerError, DataSourceError, shapely.errors.GEOSException) as error:
        raise InputError.at(path, f"GDAL cannot read it ({error}).", "Export it again.") from None
    layers = [layer for layer in layers if (shapely.get_dimensions(layer.geometry) == 1).any()]
    points = _vertices([shape for layer in layers for shape in layer.geometry], path)
    crs = layers[0].crs
    # GeoJSON is read as degrees even when it holds the survey's own coordinates.
    is_named = crs and (crs.is_projected or (crs.is_geographic and np.abs(points).max() <= 360))
    return points, crs.to_wkt() if is_named else None


def _vertices(shapes: list[shapely.Geometry | None], source: Path | str) -> Floats:
    parts = shapely.get_parts(shapes) if shapes else []
    lines = [part for part in parts if isinstance(part, shapely.LineString)]
    if len(lines) != 1:
        found = f"{len(lines):,} lines" if lines else "no line that can be read"
        raise InputError(f"{source}: this holds {found}.\n{_MEND}")
    return np.asarray(shapely.get_coordinates(lines[0]))
