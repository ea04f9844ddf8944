"""Write a styled QGIS project, with print layouts, beside a GeoPackage. QGIS is not needed."""

import uuid
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS

from rfmap.export.figures.svg import round_step
from rfmap.export.layer import Band, OutputLayer
from rfmap.export.qgis.templates import DOCTYPE, render

Bounds = tuple[float, float, float, float]

_MAP_MM = (202, 166)
_LONGEST_SEGMENT_MM = 27
_MARGIN = 0.05
_LEAST_SPAN_M = 10.0


@dataclass(frozen=True)
class _Entry:
    """A layer as the project refers to it."""

    layer: OutputLayer
    id: str
    provider: str
    source: str


def write_project(
    geopackage: Path, name: str, layers: Sequence[OutputLayer], crs: CRS | None
) -> None:
    """Write the ``.qgz`` of the same name. Its paths are relative, so the folder can move."""
    entries = [_entry(layer, geopackage.name) for layer in layers if layer.kind != "table"]
    tree: dict[object, dict[str | None, list[_Entry]]] = {}
    for entry in entries:
        tree.setdefault(entry.layer.group, {}).setdefault(entry.layer.subgroup, []).append(entry)
    extent = _extent([entry.layer for entry in entries if entry.layer.visible])
    project = render(
        "project.xml",
        "project",
        name=name,
        crs=crs and {"wkt": crs.to_wkt(), "authid": ":".join(_authority(crs))},
        extent=extent,
        entries=entries,
        tree=tree,
        sheets=_sheets(name, entries, extent, crs) if extent else [],
    )
    with zipfile.ZipFile(geopackage.with_suffix(".qgz"), "w") as archive:
        # With no date in it, a project that has not changed is the same file.
        member = zipfile.ZipInfo("project.qgs")
        member.external_attr = 0o100644 << 16
        archive.writestr(member, f"{DOCTYPE}\n{project}", zipfile.ZIP_DEFLATED)


def _entry(layer: OutputLayer, geopackage: str) -> _Entry:
    key = f"rfmap_{_identifier(layer.name).hex}"
    if layer.kind != "raster":
        return _Entry(layer, key, "ogr", f"./{geopackage}|layername={layer.name}")
    if set(layer.name) & set(':"\\'):  # GDAL's way to name a raster in a GeoPackage breaks on these
        return _Entry(layer, key, "gdal", f"./{layer.geotiff}")
    return _Entry(layer, key, "gdal", f"GPKG:./{geopackage}:{layer.name}")


def _identifier(text: str) -> uuid.UUID:
    return uuid.uuid5(uuid.NAMESPACE_OID, text)


def _authority(crs: CRS) -> tuple[str, ...]:
    named = crs.to_json_dict().get("id")
    return (named["authority"], str(named["code"])) if named else ()


def _extent(layers: Sequence[OutputLayer]) -> Bounds | None:
    """All the layers and a margin, in the shape of the printed map. None if nothing has a place."""
    boxes = np.array([_bounds(layer) for layer in layers])
    boxes = boxes[np.isfinite(boxes).all(axis=1)]
    if not len(boxes):
        return None
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    metres_per_mm = (np.maximum(high - low, _LEAST_SPAN_M) / _MAP_MM).max()
    half = (0.5 + _MARGIN) * metres_per_mm * np.array(_MAP_MM)
    west, south = ((low + high) / 2 - half).tolist()
    east, north = ((low + high) / 2 + half).tolist()
    return west, south, east, north


def _bounds(layer: OutputLayer) -> Bounds:
    content = layer.content
    return content.grid.bounds if isinstance(content, Band) else tuple(content.total_bounds)


def _sheets(
    name: str, entries: Sequence[_Entry], extent: Bounds, crs: CRS | None
) -> list[dict[str, object]]:
    """A print layout for each change; where there is none, for the top group."""
    groups = list(dict.fromkeys(entry.layer.group for entry in entries))
    place = f"Coordinates: {crs.name}." if crs else "Coordinates: a local grid, in metres."
    return [
        {
            "name": group.title,
            "title": _literal(name if group.title == name else f"{name}: {group.title}"),
            "note": _literal(f"{group.note} {place} The arrow points to grid north.".strip()),
            "map_id": f"{{{_identifier(group.title)}}}",
            "entries": [e for e in entries if e.layer.group == group and _is_printed(e.layer)],
            "size": _MAP_MM,
            "extent": extent,
            "bar": _scale_bar((extent[2] - extent[0]) / _MAP_MM[0]),
        }
        for group in [group for group in groups if group.kind == "change"] or groups[:1]
    ]


def _is_printed(layer: OutputLayer) -> bool:
    return layer.visible and (isinstance(layer.content, Band) or len(layer.content) > 0)


def _scale_bar(metres_per_mm: float) -> dict[str, object]:
    """The longest segment of 1, 2 or 5 times a power of ten that fits.

    >>> _scale_bar(100)
    {'segment_m': 2000, 'unit': 'km', 'metres_per_unit': 1000}
    """
    segment = int(round_step(_LONGEST_SEGMENT_MM * metres_per_mm))
    unit, metres = ("km", 1000) if segment >= 1000 else ("m", 1)
    return {"segment_m": segment, "unit": unit, "metres_per_unit": metres}


def _literal(text: str) -> str:
    """QGIS runs what a label holds between ``[%`` and ``%]``, so spell out each ``[%``."""
    return text.replace("[%", "[% '[' %]%")
