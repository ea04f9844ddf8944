"""The rfmap group of the Processing toolbox."""

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon

from ..about import plugin_icon, plugin_version
from .krige import KrigePoints
from .results import CompareVintages, ExportStatics, UpdateMaps
from .section import VsSection
from .survey import CreateSurvey, RunSurvey

ALGORITHMS = (
    CreateSurvey,
    RunSurvey,
    UpdateMaps,
    CompareVintages,
    VsSection,
    ExportStatics,
    KrigePoints,
)


class Provider(QgsProcessingProvider):
    """It needs no desktop, so ``qgis_process`` and scripts can use it too."""

    wrote = pyqtSignal(str, bool)
    """A GeoPackage was written, and whether the user asked to see it."""
    setup_needed = pyqtSignal()
    """An algorithm failed for want of the rfmap program."""

    def id(self) -> str:
        return "rfmap"

    def name(self) -> str:
        return "rfmap"

    def icon(self) -> QIcon:
        return plugin_icon()

    def versionInfo(self) -> str:
        return plugin_version()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
