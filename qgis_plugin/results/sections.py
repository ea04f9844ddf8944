"""Ask rfmap for a section along a line that QGIS holds."""

from __future__ import annotations

import itertools
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from ..errors import PluginError
from .geopackage import Results, table_crs


def line_text(
    line: QgsGeometry,
    crs: QgsCoordinateReferenceSystem,
    results: Results,
    context: QgsCoordinateTransformContext,
) -> str:
    """The line as WKT, in the coordinates of the results."""
    target, line = table_crs(results.path, results.drawn[0].table), QgsGeometry(line)
    line.convertToStraightSegment()
    try:
        line.transform(QgsCoordinateTransform(crs, target, context))
    except QgsCsException:
        raise PluginError("This line is outside the area of the survey's CRS.") from None
    return str(line.asWkt(3))


def unused_picture(results: Results) -> Path:
    """A file in the results' ``plots`` folder, so that one drawn section never replaces another."""
    names = (results.path.parent / "plots" / f"drawn_section_{n}.png" for n in itertools.count(1))
    return next(path for path in names if not (path.exists() or path.with_suffix(".csv").exists()))
