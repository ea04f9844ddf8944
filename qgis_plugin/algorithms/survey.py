"""The algorithms that write a survey file and run it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..command.run import crs_text, options, run_rfmap
from ..command.survey_file import SurveyDraft, write_survey
from ..errors import PluginError
from ..results.geopackage import find_geopackage
from .base import Algorithm, Parameters

SURVEY_FILES = "Survey files (*.toml)"


class CreateSurvey(Algorithm):
    """Writes a commented survey file from what the headers of the seismic files show. Where they
    do not suffice, the log and the file say what is missing.

    Vintage names: one for each file, in order, separated by commas. Files with the same name form
    one vintage, and the first is the baseline. If you give none, rfmap groups the files.

    CRS: that of the coordinates in the headers. It is never guessed.

    Near-surface table: columns station, thickness_m, vp_mps and refractor_vp_mps. Without one,
    the layer is found from the first breaks.
    """

    NAME = "createsurvey"
    TITLE = "Create survey file"

    def declare(self) -> None:
        any_file = QgsProcessing.SourceType.TypeFile
        decimal = QgsProcessingParameterNumber.Type.Double
        for parameter in (
            QgsProcessingParameterMultipleLayers("FILES", "Seismic files", any_file),
            QgsProcessingParameterString("VINTAGES", "Vintage names", optional=True),
            QgsProcessingParameterString("NAME", "Survey name", optional=True),
            QgsProcessingParameterCrs("CRS", "CRS of the coordinates", optional=True),
            QgsProcessingParameterBoolean("LOCAL", "A local grid, with no CRS", False),
            QgsProcessingParameterFile("NEAR_SURFACE", "Near-surface table", optional=True),
            QgsProcessingParameterNumber(
                "INLINE_AZIMUTH", "Inline azimuth (degrees from grid north)", decimal, optional=True
            ),
            QgsProcessingParameterFileDestination("OUTPUT", "Survey file", SURVEY_FILES),
        ):
            self.addParameter(parameter)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        crs = self.parameterAsCrs(parameters, "CRS", context)
        if crs.isValid() == self.parameterAsBoolean(parameters, "LOCAL", context):
            raise PluginError("Either choose the CRS of the coordinates or tick 'A local grid'.")
        files = [Path(file) for file in self.parameterAsFileList(parameters, "FILES", context)]
        draft = SurveyDraft(
            vintages=_vintages(self.parameterAsString(parameters, "VINTAGES", context), files),
            crs=crs_text(crs),
            name=self.parameterAsString(parameters, "NAME", context),
            near_surface=self.parameterAsFile(parameters, "NEAR_SURFACE", context),
            inline_azimuth=self.optional_number(parameters, "INLINE_AZIMUTH", context),
        )
        path = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        write_survey(draft, Path(path), feedback)
        return {"OUTPUT": path}


def _vintages(text: str, files: list[Path]) -> list[tuple[str, list[Path]]]:
    if not files:
        raise PluginError("Choose at least one seismic file.")
    names = [name.strip() for name in text.split(",")]
    if len(names) == 1:
        return [(names[0], files)]
    if len(names) != len(files) or not all(names):
        raise PluginError(
            f"The vintage names, '{text}', do not pair up with the {len(files)} files.\n"
            "Give one name for each file, or one for all, or none."
        )
    return [(name, [file]) for name, file in zip(names, files)]


class RunSurvey(Algorithm):
    """Runs the whole job: first breaks, receiver functions, lags, Vs profiles, statics, maps and
    their change between vintages.

    The results folder gets a GeoPackage, GeoTIFFs, statics, a report, a web map and a QGIS
    project. Choose a folder that you will keep: a second run into it repeats only what has
    changed, and keeps the layers and styles that you added to the GeoPackage.

    Cancel leaves the earlier results in the folder as they were.
    """

    NAME = "runsurvey"
    TITLE = "Run survey"

    def declare(self) -> None:
        self.addParameter(
            QgsProcessingParameterFile("SURVEY", "Survey file", fileFilter=SURVEY_FILES)
        )
        self.add_results_output()

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        survey = self.parameterAsFile(parameters, "SURVEY", context)
        folder = self.results_folder(parameters, context)
        run_rfmap(["run", *options(out=folder), "--", survey], feedback)
        load = self.parameterAsBoolean(parameters, "LOAD", context)
        return self.announce(find_geopackage(folder), load=load)
