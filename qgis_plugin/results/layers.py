"""Open the tables of a GeoPackage as styled layers, and open them again after a run."""

from __future__ import annotations

import hashlib
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtXml import QDomDocument

from ..errors import PluginError
from .geopackage import Entry, Results

STYLE_DIGEST = "rfmap/style"
"""A layer's property: the look that we gave it. If it looks otherwise now, the user restyled it."""


def open_layer(results: Results, entry: Entry) -> QgsMapLayer:
    """A layer in rfmap's style, or in the default style that the user saved in the GeoPackage."""
    if entry.kind == "raster":
        layer = QgsRasterLayer(_raster_source(results, entry), entry.title, "gdal")
    else:
        layer = QgsVectorLayer(f"{results.path}|layername={entry.table}", entry.title, "ogr")
        layer.setReadOnly(True)  # the next run would undo any edit
    if not layer.isValid():
        raise PluginError(
            f"QGIS cannot open '{entry.table}' in {results.path}.\nRun the survey again."
        )
    _restyle(layer, entry)
    return layer


def reopen_layer(layer: QgsMapLayer, entry: Entry) -> None:
    """Show what the file holds now. The layer keeps its id, so layouts and themes keep it."""
    if layer.isEditable():
        return
    is_as_given = layer.customProperty(STYLE_DIGEST) == _digest(layer)
    layer.reload()  # drops the connections that QGIS pools, which may be to a replaced file
    source = layer.source(), layer.name(), layer.providerType()
    layer.setDataSource(*source, QgsDataProvider.ProviderOptions())
    if is_as_given:  # the colour scale follows the values
        if entry.kind != "raster":
            layer.loadDefaultStyle()
        _restyle(layer, entry)
    layer.triggerRepaint()


def layers_by_table(results: Results) -> dict[str, list[QgsMapLayer]]:
    """The project's layers that show these results, whoever added them."""
    twins = {results.path.parent / e.geotiff: e.table for e in results.entries if e.geotiff}
    found: dict[str, list[QgsMapLayer]] = {}
    for layer in QgsProject.instance().mapLayers().values():
        path, table = origin(layer)
        if path == results.path or path in twins:
            found.setdefault(twins.get(path, table), []).append(layer)
    return found


def origin(layer: QgsMapLayer) -> tuple[Path, str]:
    """The file and the table that a layer comes from. Both are empty if it has no file."""
    if layer.providerType() not in ("ogr", "gdal"):
        return Path(), ""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or "").resolve(), parts.get("layerName") or ""


def zoom_to(layers: list[QgsMapLayer], canvas: QgsMapCanvas) -> None:
    """Fill the canvas with layers of one CRS. A project that has no other takes that CRS."""
    project, crs = QgsProject.instance(), layers[0].crs()
    if all(other.crs() == crs for other in project.mapLayers().values()):
        project.setCrs(crs)
    extent = QgsMapLayerUtils.combinedExtent(layers, project.crs(), project.transformContext())
    extent.grow(0.05 * max(extent.width(), extent.height()))
    canvas.setExtent(extent)
    if canvas.scale() < 10:  # a single station has no extent
        canvas.zoomScale(5000)
    canvas.refresh()


def _raster_source(results: Results, entry: Entry) -> str:
    # GDAL splits the name of a raster in a GeoPackage at colons, and drops quotes from it.
    name = results.path.as_posix().removeprefix(results.path.drive) + entry.table
    if entry.geotiff and set(name) & set(':"'):
        return str(results.path.parent / entry.geotiff)
    return f"GPKG:{results.path.as_posix()}:{entry.table}"


def _restyle(layer: QgsMapLayer, entry: Entry) -> None:
    # A vector has its style from the GeoPackage already, but QGIS 3.22 does not do so for rasters.
    if entry.kind == "raster" and entry.style:
        style = QDomDocument()
        style.setContent(entry.style)
        layer.importNamedStyle(style)
    layer.setCustomProperty(STYLE_DIGEST, _digest(layer))


def _digest(layer: QgsMapLayer) -> str:
    style = QDomDocument()
    looks = QgsMapLayer.StyleCategory.Symbology | QgsMapLayer.StyleCategory.Labeling
    layer.exportNamedStyle(style, categories=looks)
    return hashlib.sha256(style.toString().encode()).hexdigest()
