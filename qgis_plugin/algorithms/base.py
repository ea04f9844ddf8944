"""What the algorithms share."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
)
from qgis.PyQt.QtGui import QIcon

from ..about import plugin_icon
from ..errors import PluginError, SetupError

Parameters = dict[str, Any]


class Algorithm(QgsProcessingAlgorithm):
    """An rfmap command. A subclass's docstring is its help."""

    NAME: ClassVar[str]
    TITLE: ClassVar[str]

    def declare(self) -> None:
        """Add the parameters and outputs."""
        raise NotImplementedError

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        """Run the command, and give the outputs. Processing calls this off the main thread."""
        raise NotImplementedError

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def icon(self) -> QIcon:
        return plugin_icon()

    def shortHelpString(self) -> str:
        paragraphs = inspect.cleandoc(self.__doc__ or "").split("\n\n")
        return "\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.declare()

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        try:
            return self.work(parameters, context, feedback)
        except PluginError as error:
            if isinstance(error, SetupError):
                self.provider().setup_needed.emit()
            raise QgsProcessingException(str(error)) from None

    def optional_number(
        self, parameters: Parameters, name: str, context: QgsProcessingContext
    ) -> float | None:
        """None where the user gave none. Processing itself would say 0."""
        is_given = self.parameterAsString(parameters, name, context) != ""
        return self.parameterAsDouble(parameters, name, context) if is_given else None

    def add_results_input(self, name: str, label: str, *, optional: bool = False) -> None:
        """Ask for the folder of a finished run."""
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.addParameter(QgsProcessingParameterFile(name, label, folder, optional=optional))

    def add_results_output(self) -> None:
        """Ask where the results go, and whether to show them."""
        self.addParameter(
            QgsProcessingParameterBoolean("LOAD", "Add the maps to the project", True)
        )
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Results folder"))
        self.addOutput(QgsProcessingOutputFile("GEOPACKAGE", "GeoPackage"))

    def results_folder(self, parameters: Parameters, context: QgsProcessingContext) -> Path:
        """The folder of `add_results_output`. Each call makes a new one if it is temporary."""
        return Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()

    def announce(self, geopackage: Path, *, load: bool) -> Parameters:
        """Tell the plugin of new results, and give them as outputs."""
        # Layers belong to the main thread, and a signal takes the news there, from a model too.
        self.provider().wrote.emit(str(geopackage), load)
        return {"OUTPUT": str(geopackage.parent), "GEOPACKAGE": str(geopackage)}
