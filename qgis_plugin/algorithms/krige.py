"""The algorithm that kriges any point layer."""

from __future__ import annotations

import csv
import re
import tempfile
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..command.run import crs_text, options, run_rfmap
from ..errors import Cancelled, PluginError
from ..results.geopackage import find_geopackage, read_results
from .base import Algorithm, Parameters

X, Y = "rfmap_x", "rfmap_y"
"""Column names that will not clash with the field being mapped."""

RASTERS = {"value": ("RASTER", "Kriged values"), "sd": ("RASTER_SD", "Standard deviations")}


class KrigePoints(Algorithm):
    """Kriges a field of any point layer, and maps its standard deviation too. The log gives the
    variogram and the cross-validation errors. Points with no value are left out, and so is ground
    that is far from every point. A layer in degrees is mapped in its UTM zone.

    Standard error: a field with each value's own uncertainty, in the same unit.

    Variogram: left empty, it is fitted and chosen by cross-validation. Or name the model to fit
    (spherical, exponential, gaussian, matern), or fix it whole, with the range in metres:
    spherical:nugget=0.05,psill=0.59,range=897
    """

    NAME = "krigepoints"
    TITLE = "Krige point layer"

    def declare(self) -> None:
        points = [QgsProcessing.SourceType.TypeVectorPoint]
        numeric = {
            "parentLayerParameterName": "INPUT",
            "type": QgsProcessingParameterField.DataType.Numeric,
        }
        decimal = QgsProcessingParameterNumber.Type.Double
        for parameter in (
            QgsProcessingParameterFeatureSource("INPUT", "Points", points),
            QgsProcessingParameterField("FIELD", "Value", **numeric),
            QgsProcessingParameterField("SD_FIELD", "Standard error", optional=True, **numeric),
            QgsProcessingParameterString("VARIOGRAM", "Variogram", optional=True),
            QgsProcessingParameterNumber(
                "CELL", "Cell size (m)", decimal, optional=True, minValue=0
            ),
            QgsProcessingParameterBoolean("TREND", "Fit a linear trend", False),
            QgsProcessingParameterBoolean("KEEP_OUTLIERS", "Map lone spikes too", False),
        ):
            self.addParameter(parameter)
        self.add_results_output()
        for name, label in RASTERS.values():
            self.addOutput(QgsProcessingOutputRasterLayer(name, label))

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        source = self.parameterAsSource(parameters, "INPUT", context)
        if source is None:
            raise PluginError(self.invalidSourceError(parameters, "INPUT"))
        value, sd = (self.parameterAsString(parameters, f, context) for f in ("FIELD", "SD_FIELD"))
        folder = self.results_folder(parameters, context)
        settings = options(
            x=X,
            y=Y,
            value=value,
            sd=sd,
            crs=crs_text(source.sourceCrs()),
            variogram=self.parameterAsString(parameters, "VARIOGRAM", context),
            cell_m=self.optional_number(parameters, "CELL", context),
            trend="linear" if self.parameterAsBoolean(parameters, "TREND", context) else None,
            out=folder,
        )
        if self.parameterAsBoolean(parameters, "KEEP_OUTLIERS", context):
            settings.append("--keep-outliers")
        name = re.sub(r"\W+", "_", f"{source.sourceName()[:40]} {value[:40]}")  # names the results
        with tempfile.TemporaryDirectory() as scratch:
            table = Path(scratch, f"{name}.csv")
            _write_table(source, [value, *filter(None, [sd])], table, feedback)
            run_rfmap(["grid", *settings, table], feedback)
        geopackage = find_geopackage(folder, name)
        load = self.parameterAsBoolean(parameters, "LOAD", context)
        return {**self.announce(geopackage, load=load), **_rasters(geopackage)}


def _write_table(
    source: QgsProcessingFeatureSource,
    fields: list[str],
    path: Path,
    feedback: QgsProcessingFeedback,
) -> None:
    known = source.fields().names()
    if unknown := [field for field in fields if field not in known]:
        raise PluginError(f"The layer has no field '{unknown[0]}'.\nChoose one of its fields.")
    columns = list(dict.fromkeys([*fields, *(field for field in known if field == "station")]))
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow([X, Y, *columns])
        for feature in source.getFeatures():
            if feedback.isCanceled():
                raise Cancelled
            cells = [feature[column] for column in columns]
            plain = [cell if isinstance(cell, (int, float, str)) else "" for cell in cells]  # NULL
            places = [(point.x(), point.y()) for point in feature.geometry().vertices()]
            table.writerows([*place, *plain] for place in places or [("", "")])


def _rasters(geopackage: Path) -> Parameters:
    """The GeoTIFFs, for the next step of a model. Too few points give none."""
    twins = [entry for entry in read_results(geopackage).entries if entry.geotiff]
    return {RASTERS[entry.role][0]: str(geopackage.parent / str(entry.geotiff)) for entry in twins}
