"""The algorithm that makes a section along a line of a layer."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..command.run import options, run_rfmap
from ..errors import PluginError
from ..results.geopackage import find_geopackage, read_results
from ..results.sections import line_text
from .base import Algorithm, Parameters

PICTURES = "PNG (*.png);;PDF (*.pdf);;SVG (*.svg)"


class VsSection(Algorithm):
    """Draws the S-wave velocity and its uncertainty along a line, and writes the numbers as CSV
    beside the picture. Each place shows the profile of its nearest station, and stays blank where
    no station is within reach: by default, one station spacing.

    The layer must hold one line. If it has more, select one and tick Selected features only.

    With a baseline, the change from that vintage is drawn instead.
    """

    NAME = "vssection"
    TITLE = "Vs section"

    def declare(self) -> None:
        self.add_results_input("RESULTS", "Results folder")
        lines, real = (
            QgsProcessing.SourceType.TypeVectorLine,
            QgsProcessingParameterNumber.Type.Double,
        )
        for parameter in (
            QgsProcessingParameterFeatureSource("LINE", "Line", [lines]),
            QgsProcessingParameterString("VINTAGE", "Vintage", optional=True),
            QgsProcessingParameterString("BASELINE", "Baseline, for a change", optional=True),
            QgsProcessingParameterNumber("REACH", "Reach of a station (m)", real, optional=True),
            QgsProcessingParameterBoolean("ELEVATION", "Draw against elevation", False),
            QgsProcessingParameterFileDestination("OUTPUT", "Picture", PICTURES),
        ):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputFile("TABLE", "Numbers"))

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        folder = Path(self.parameterAsFile(parameters, "RESULTS", context)).absolute()
        results = read_results(find_geopackage(folder))
        source = self.parameterAsSource(parameters, "LINE", context)
        lines = [each.geometry() for each in source.getFeatures() if each.hasGeometry()]
        if len(lines) != 1:
            raise PluginError(
                f"The layer has {len(lines)} lines.\nSelect one, and tick Selected features only."
            )
        picture = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        settings = options(
            line=line_text(lines[0], source.sourceCrs(), results, context.transformContext()),
            vintage=self.parameterAsString(parameters, "VINTAGE", context),
            baseline=self.parameterAsString(parameters, "BASELINE", context),
            reach_m=self.optional_number(parameters, "REACH", context),
            out=picture,
        )
        settings += ["--elevation"] * self.parameterAsBoolean(parameters, "ELEVATION", context)
        run_rfmap(["section", *settings, results.path], feedback)
        return {"OUTPUT": str(picture), "TABLE": str(picture.with_suffix(".csv"))}
