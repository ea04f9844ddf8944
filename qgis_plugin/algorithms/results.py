"""The algorithms that start from the results of a finished run."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputFolder,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ..command.run import options, run_rfmap
from ..results.geopackage import find_geopackage
from .base import Algorithm, Parameters

STATICS_FORMATS = {
    "csv": "CSV table",
    "xy": "Columns: x y static",
    "line-point": "Columns: line point static",
    "sps": "SPS receiver records",
}
WAVES = {"s": "S", "p": "P"}


class UpdateMaps(Algorithm):
    """Applies the overrides file, and any changed map settings, to a finished run. The records are
    not read again. Layers of that run which are in the project are refreshed.

    Cancel leaves the results as they were.
    """

    NAME = "updatemaps"
    TITLE = "Update maps"

    def declare(self) -> None:
        self.add_results_input("RESULTS", "Results folder")
        self.addOutput(QgsProcessingOutputFolder("OUTPUT", "Results folder"))
        self.addOutput(QgsProcessingOutputFile("GEOPACKAGE", "GeoPackage"))

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        folder = Path(self.parameterAsFile(parameters, "RESULTS", context)).absolute()
        run_rfmap(["update", folder], feedback)
        return self.announce(find_geopackage(folder), load=False)


class CompareVintages(Algorithm):
    """Maps the change between any two vintages of finished runs: monitor minus baseline, with
    standard deviations, a test of significance and zones of significant change. No records are
    read.

    A run already compares each monitor with its first vintage, and more precisely, since it also
    correlates their receiver functions. Use this for other pairs, or for vintages run apart.

    Left empty, the baseline is the first vintage of its run and the monitor is the last of its run.

    Choose a results folder other than that of either run.
    """

    NAME = "comparevintages"
    TITLE = "Compare two vintages"

    def declare(self) -> None:
        self.add_results_input("RESULTS", "Results folder of the baseline")
        self.addParameter(QgsProcessingParameterString("BASELINE", "Baseline", optional=True))
        self.add_results_input(
            "MONITOR_RESULTS", "Results folder of the monitor, if another", optional=True
        )
        self.addParameter(QgsProcessingParameterString("MONITOR", "Monitor", optional=True))
        self.add_results_output()

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        run = self.parameterAsFile(parameters, "RESULTS", context)
        folder = self.results_folder(parameters, context)
        settings = options(
            baseline=self.parameterAsString(parameters, "BASELINE", context),
            monitor=self.parameterAsString(parameters, "MONITOR", context),
            monitor_run=self.parameterAsFile(parameters, "MONITOR_RESULTS", context),
            out=folder,
        )
        run_rfmap(["compare", *settings, "--", run], feedback)
        load = self.parameterAsBoolean(parameters, "LOAD", context)
        return self.announce(find_geopackage(folder), load=load)


class ExportStatics(Algorithm):
    """Writes the receiver statics of one vintage in a form that a processing package loads. Each
    form states its sign convention: a delay is positive where the wave is late, and the correction
    is its negative.

    Vintage: its name. It may be left empty where the survey has only one.

    The CSV table holds both waves. The other forms hold the one that you choose.
    """

    NAME = "exportstatics"
    TITLE = "Export statics"

    def declare(self) -> None:
        self.add_results_input("RESULTS", "Results folder")
        for parameter in (
            QgsProcessingParameterString("VINTAGE", "Vintage", optional=True),
            QgsProcessingParameterEnum(
                "FORMAT", "Form", [*STATICS_FORMATS.values()], defaultValue=0
            ),
            QgsProcessingParameterEnum("WAVE", "Wave", [*WAVES.values()], defaultValue=0),
            QgsProcessingParameterFileDestination("OUTPUT", "Statics file", "All files (*.*)"),
        ):
            self.addParameter(parameter)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        folder = Path(self.parameterAsFile(parameters, "RESULTS", context)).absolute()
        path = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        settings = options(
            vintage=self.parameterAsString(parameters, "VINTAGE", context),
            format=list(STATICS_FORMATS)[self.parameterAsEnum(parameters, "FORMAT", context)],
            wave=list(WAVES)[self.parameterAsEnum(parameters, "WAVE", context)],
            out=path,
        )
        run_rfmap(["export-statics", *settings, folder], feedback)
        return {"OUTPUT": path}
