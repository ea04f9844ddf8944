"""Show a survey's stations and shots on the canvas, before it is run."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas

from ..command.run import options, run_rfmap, warnings_of
from ..command.survey_file import SurveyDraft, write_survey
from .geopackage import read_results, read_rows, table_crs
from .layers import zoom_to
from .stations import position

GROUP = "Survey preview"
MARK = "rfmap/preview"
SYMBOLS = {
    "stations": {"name": "triangle", "color": "#0072b2", "outline_color": "white", "size": "2.8"},
    "shots": {"name": "star", "color": "#d55e00", "outline_style": "no", "size": "3"},
}


@dataclass(frozen=True)
class Points:
    """The stations or the shots of one vintage."""

    kind: str
    vintage: str
    crs: QgsCoordinateReferenceSystem
    features: list[QgsFeature]


@dataclass(frozen=True)
class Preview:
    """What ``rfmap check`` found. It is held in memory, so nothing is left on disk."""

    layers: list[Points]
    warnings: list[str]


def find_geometry(draft: SurveyDraft, feedback: QgsProcessingFeedback) -> Preview:
    """Read the headers of a survey that need not have been saved. This blocks."""
    with tempfile.TemporaryDirectory() as scratch:
        survey, geometry = Path(scratch, "survey.toml"), Path(scratch, "check", "geometry.gpkg")
        warnings = write_survey(draft, survey, feedback)
        checked = run_rfmap(["check", *options(out=geometry.parent), survey], feedback)
        layers = [_points(geometry, e.table, e.title) for e in read_results(geometry).drawn]
    return Preview(layers, list(dict.fromkeys([*warnings, *warnings_of(checked)])))


def show_preview(preview: Preview, canvas: QgsMapCanvas) -> str:
    """Replace any earlier preview in the project. Gives the counts, in words."""
    remove_preview()
    group = QgsProject.instance().layerTreeRoot().insertGroup(0, GROUP)
    group.setCustomProperty(MARK, True)
    layers = [_layer(points) for points in preview.layers]
    for layer in QgsProject.instance().addMapLayers(layers, False):
        group.addLayer(layer)
    zoom_to(layers, canvas)
    counts: dict[str, list[str]] = {}
    for points in preview.layers:
        counts.setdefault(points.vintage, []).append(f"{len(points.features):,} {points.kind}")
    return "\n".join(f"{vintage}: {', '.join(parts)}." for vintage, parts in counts.items())


def remove_preview() -> None:
    """Take the preview out of the project, if there is one."""
    root = QgsProject.instance().layerTreeRoot()
    for group in [group for group in root.findGroups() if group.customProperty(MARK)]:
        QgsProject.instance().removeMapLayers(group.findLayerIds())
        root.removeChildNode(group)


def _points(path: Path, table: str, title: str) -> Points:
    kind, _, vintage = title.partition("_")
    features = []
    for row in read_rows(path, table):
        feature = QgsFeature()
        feature.setAttributes([str(row[kind.removesuffix("s")])])
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*position(row["geom"]))))
        features.append(feature)
    return Points(kind, vintage, table_crs(path, table), features)


def _layer(points: Points) -> QgsVectorLayer:
    settings = QgsVectorLayer.LayerOptions()
    settings.skipCrsValidation = True  # QGIS would ask for the CRS of a local grid
    title = f"{points.kind.capitalize()} {points.vintage}"
    layer = QgsVectorLayer("Point?field=name:string", title, "memory", settings)
    layer.setCrs(points.crs)
    layer.dataProvider().addFeatures(points.features)
    layer.updateExtents()
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(SYMBOLS[points.kind]))
    layer.setCustomProperty("skipMemoryLayersCheck", 1)  # no warning of lost work on closing
    return layer
