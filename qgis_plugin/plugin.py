"""What the plugin adds to QGIS: a menu, a toolbar button, a panel and a Processing provider."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path

from qgis import utils
from qgis.core import Qgis, QgsApplication
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QDialog, QFileDialog, QWidget

from .about import plugin_icon
from .algorithms.provider import Provider
from .errors import PluginError
from .gui.panel import Panel
from .gui.setup_dialog import SetupDialog
from .gui.survey_dialog import SurveyDialog

MENU = "rfmap"


class RfmapPlugin:
    """QGIS calls `initGui` on the desktop, and only `initProcessing` where there is none."""

    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.actions: list[QAction] = []
        self.run_dialog: QWidget | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        commands = [
            self._action("/mActionFileNew.svg", "New Survey…", self.new_survey),
            self._action("/mActionStart.svg", "Run Survey…", self.run_survey),
            self._action("/mActionFileOpen.svg", "Open Results…", self.open_results),
            self._action("/mActionOptions.svg", "Set Up rfmap…", self.set_up),
        ]
        self.setup_dialog = SetupDialog(self.iface.mainWindow())
        self.survey_dialog = SurveyDialog(self.iface)
        self.survey_dialog.run_requested.connect(self.run_survey)
        self.panel = Panel(self.iface, commands)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        toggle = QAction(plugin_icon(), "rfmap Panel", self.iface.mainWindow(), checkable=True)
        self.panel.setToggleVisibilityAction(toggle)
        self.iface.addToolBarIcon(toggle)
        self.actions = [toggle, *commands]
        for action in self.actions:
            self.iface.addPluginToMenu(MENU, action)
        for tasks in (self.panel.tasks, self.survey_dialog.tasks):
            tasks.setup_needed.connect(self.set_up)
        if self.provider is not None:
            self.provider.wrote.connect(self._show_results)
            self.provider.setup_needed.connect(self.set_up)

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
        if not self.actions:
            return
        self.iface.removeToolBarIcon(self.actions[0])
        for action in self.actions:
            self.iface.removePluginMenu(MENU, action)
        self.panel.release()
        self.iface.removeDockWidget(self.panel)
        self.setup_dialog.tasks.cancel()
        self.survey_dialog.tasks.cancel()
        for part in (*self.actions, self.panel, self.setup_dialog, self.survey_dialog):
            part.deleteLater()

    def new_survey(self) -> None:
        """Open the survey dialog, as it was left."""
        self.survey_dialog.show()
        self.survey_dialog.raise_()

    def run_survey(self, survey: str = "") -> None:
        """Open the Processing dialog of a run, which has the log, the progress bar and Cancel."""
        if not utils.isPluginLoaded("processing"):
            self._complain("Switch on Processing, under Plugins > Manage and Install Plugins.")
            return
        from qgis import processing  # which has its functions only once Processing is loaded

        beside = Path(survey).with_name(f"{Path(survey).stem}_results") if survey else None
        given = {"SURVEY": survey, "OUTPUT": str(beside)} if survey else {}
        self.run_dialog = processing.createAlgorithmDialog("rfmap:runsurvey", given)
        if isinstance(self.run_dialog, QDialog):
            self.run_dialog.show()
        else:  # from QGIS 4.2 it is a widget, whose signals work only while `exec` runs
            self.run_dialog.exec()

    def open_results(self) -> None:
        """Ask for the GeoPackage of a finished run, and show it."""
        path, _ = QFileDialog.getOpenFileName(
            self.iface.mainWindow(), "Open rfmap Results", "", "GeoPackages (*.gpkg)"
        )
        if path:
            self._show_results(path, True)

    def set_up(self) -> None:
        """Open the dialog that finds or installs the rfmap program."""
        self.setup_dialog.show()
        self.setup_dialog.raise_()
        self.setup_dialog.search()

    def _show_results(self, geopackage: str, load: bool) -> None:
        try:
            (self.panel.load if load else self.panel.refresh)(Path(geopackage))
        except PluginError as error:
            self._complain(str(error))

    def _complain(self, problem: str) -> None:
        self.iface.messageBar().pushMessage(
            MENU, html.escape(problem), Qgis.MessageLevel.Warning, 0
        )

    def _action(self, icon: str, text: str, slot: Callable[[], None]) -> QAction:
        action = QAction(QgsApplication.getThemeIcon(icon), text, self.iface.mainWindow())
        action.triggered.connect(lambda: slot())
        return action
