"""Read the points and attributes of GIS layers, through GDAL."""

import logging
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from rfmap.errors import InputError, LimitError
from rfmap.survey.crs import metres_per_unit, parse_crs, to_map
from rfmap.survey.limits import MAX_TABLE_BYTES

_LOG = logging.getLogger(__name__)
LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".fgb")
_FORMATS = "Give CSV or other text, .xlsx, GeoPackage, GeoJSON, FlatGeobuf or a shapefile."


def layer_sources(path: Path, start: bytes) -> list[str]:
    """What GDAL is to open, if a file that begins with ``start`` is or holds GIS layers."""
    text = start.lstrip(b"\xef\xbb\xbf \t\r\n")
    is_json = text.startswith(b"{") and text[1:].lstrip()[:1] == b'"'
    if start.startswith(b"SQLite format 3") or path.suffix.lower() in LAYER_SUFFIXES or is_json:
        return [str(path)]
    if text.startswith((b"<?xml", b"<kml", b"<gpx")):
        raise InputError.at(path, "this is XML, such as KML or GPX, and not a table.", _FORMATS)
    if not start.startswith(b"PK\x03\x04") or path.suffix.lower() in (".xlsx", ".xlsm"):
        return []
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if "__MACOSX" not in part.filename]
    except (zipfile.BadZipFile, OSError, ValueError):
        if path.suffix.lower() != ".zip":
            return []
        raise InputError.at(path, "this zip archive is damaged.", "Copy it again.") from None
    if any(part.filename.startswith("xl/") for part in parts):
        return []
    if sum(part.file_size for part in parts) > MAX_TABLE_BYTES:
        raise LimitError.at(path, "the archive unpacks to over 1 GB.", "Unpack the layer from it.")
    if not (names := [p.filename for p in parts if p.filename.lower().endswith(LAYER_SUFFIXES)]):
        kind = {".ods": "an OpenDocument spreadsheet", ".kmz": "KMZ"}.get(path.suffix.lower())
        raise InputError.at(path, f"this is {kind or 'a zip archive with no layer'}.", _FORMATS)
    return [f"/vsizip/{{{path.absolute().as_posix()}}}/{name}" for name in names]


def read_layers(path: Path, sources: list[str], crs: str | None) -> list[tuple[str, Any]]:
    """The name and the attributes of each layer, with x and y from its points, in ``crs``."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        frames = [
            (name, pyogrio.read_dataframe(source, layer=name))
            for source in sources
            for name, _ in pyogrio.list_layers(source)
        ]
    except (DataLayerError, DataSourceError, UnicodeError) as error:
        raise InputError.at(
            path,
            f"GDAL cannot read it ({error}).",
            f"Export the layer again. A shapefile needs its .shx and .dbf beside it. {_FORMATS}",
        ) from None
    return [(name, _with_places(path, frame, crs)) for name, frame in frames]


def _with_places(path: Path, frame: Any, crs: str | None) -> Any:
    if "geometry" not in frame:
        return frame
    attributes = frame.drop(columns="geometry")
    if not frame.geom_type.dropna().str.endswith("Point").all():
        return attributes
    points = frame.geometry.representative_point()
    x, y = points.x.to_numpy(), points.y.to_numpy()
    # GeoJSON that names no CRS is in degrees by its standard, but many programs write metres.
    if crs and (own := points.crs) and not (own.is_geographic and (np.abs(y) > 90).any()):
        if parse_crs(crs) is not None:
            x, y = to_map(x, y, own.to_wkt(), crs)
        elif own.is_projected or own.is_geographic:
            _check_as_local(path, own)
    # Attributes named x and y go stale when a point is moved or the layer is reprojected.
    stale = [name for name in attributes if name.lower() in ("x", "y")]
    return attributes.drop(columns=stale).assign(x=x, y=y)


def _check_as_local(path: Path, own: Any) -> None:
    code = ":".join(own.to_authority() or ()) or own.name
    problem = f'the layer is in {own.name}, but the crs given is "local", a grid in metres.'
    if metres_per_unit(own.to_wkt()) != 1:
        unit = "degrees" if own.is_geographic else own.axis_info[0].unit_name
        raise InputError.at(path, f"{problem} Its unit is {unit}.", f"Give {code} as the crs.")
    _LOG.warning(f"{path}: {problem} To have the maps placed, give {code} as the crs.")
