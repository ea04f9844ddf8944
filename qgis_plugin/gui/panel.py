"""The rfmap panel: the switch between vintages, the inspector, sections and Update Maps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication, QgsGeometry, QgsMapLayer, QgsProject
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QPushButton, QToolBar, QVBoxLayout, QWidget

from ..command.run import options, run_rfmap, warnings_of
from ..errors import PluginError
from ..results.geopackage import Group, Results, read_results
from ..results.layers import layers_by_table, origin, zoom_to
from ..results.preview import remove_preview
from ..results.sections import line_text, unused_picture
from ..results.tree import add_results, refresh_results, show_group, shown_group
from .inspector import Inspector
from .section import LineTool, SectionWindow
from .switch import Switch
from .task_bar import TaskBar


class Panel(QgsDockWidget):
    """It works on one GeoPackage at a time: the last opened, or that of the selected layer."""

    def __init__(self, iface: QgisInterface, actions: Sequence[QAction]) -> None:
        super().__init__("rfmap", iface.mainWindow())
        self.setObjectName("rfmap")
        self._iface = iface
        self.results: Results | None = None
        self.tasks, self.switch, self.inspector = TaskBar(), Switch(), Inspector(iface.mapCanvas())
        self.line_tool, self.section = LineTool(iface.mapCanvas()), SectionWindow(self)
        self.line_tool.drawn.connect(self._cut_section)
        self.section.finished.connect(lambda _: self.line_tool.clear())
        self.switch.chosen.connect(self._show_group)
        self.inspector.said.connect(self.tasks.say)
        self.inspector.failed.connect(self.tasks.complain)
        self.update_button = QPushButton(
            QgsApplication.getThemeIcon("/mActionRefresh.svg"), "Update Maps"
        )
        self.update_button.setToolTip("Apply the overrides. The records are not read again.")
        self.update_button.clicked.connect(self._update)
        self.tasks.busy_changed.connect(self._enable)
        body = QWidget()
        layout = QVBoxLayout(body)
        for part in (self._toolbar(actions), self.switch, self.inspector, self.update_button):
            layout.addWidget(part)
        layout.addWidget(self.tasks)
        self.setWidget(body)
        self._links = [
            (iface.currentLayerChanged, self._follow_layer),
            (iface.projectRead, self._follow_project),
            (QgsProject.instance().layersRemoved, self._drop_if_removed),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._attach(None)
        self._follow_project()

    def _toolbar(self, actions: Sequence[QAction]) -> QToolBar:
        def add(icon: str, text: str, slot: Callable[[], object]) -> QAction:
            action = toolbar.addAction(QgsApplication.getThemeIcon(icon), text)
            action.triggered.connect(lambda: slot())
            return action

        toolbar = QToolBar()
        toolbar.setIconSize(self._iface.iconSize(True))
        toolbar.addActions(actions)
        toolbar.addSeparator()
        self.inspect_action = add("/mActionIdentify.svg", "Inspect a Station", self._take_clicks)
        self.inspect_action.setCheckable(True)
        self.inspector.tool.setAction(self.inspect_action)
        self.section_action = add("/mActionCaptureLine.svg", "Draw a Section", self._take_line)
        self.section_action.setCheckable(True)
        self.line_tool.setAction(self.section_action)
        self.report_action = add(
            "/mIconReport.svg", "Open the Report", lambda: self._browse("report.html")
        )
        self.web_map_action = add(
            "/mIconWms.svg", "Open the Web Map", lambda: self._browse("map.html")
        )
        return toolbar

    def load(self, path: Path) -> None:
        """Put results in the project, or bring them up to date there, and work on them."""
        results = self.refresh(path)
        remove_preview()
        is_new = not layers_by_table(results)
        add_results(results, results.drawn)
        self._attach(results)
        if is_new:
            layers = [layer for same in layers_by_table(results).values() for layer in same]
            zoom_to(layers, self._iface.mapCanvas())
        if results.vintages:
            self.setUserVisible(True)
            self._take_clicks()

    def refresh(self, path: Path) -> Results:
        """Bring up to date whatever the project shows of a GeoPackage that has been rewritten."""
        results = read_results(path)
        before = self.results if self.results and self.results.path == results.path else None
        refresh_results(results, before)
        if before:
            self._attach(results)
        return results

    def release(self) -> None:
        """Let go of QGIS, before the plugin is unloaded."""
        self.tasks.cancel()
        self.inspector.release()
        self.line_tool.release()
        for signal, slot in self._links:
            signal.disconnect(slot)

    def _attach(self, results: Results | None) -> None:
        self.results = results
        self.setWindowTitle(f"rfmap: {results.name}" if results else "rfmap")
        self.switch.offer(*((results.groups, shown_group(results)) if results else ([], None)))
        self.inspector.attach(results, self.switch.group.vintage if self.switch.group else None)
        self._enable()

    def _show_group(self, group: Group) -> None:
        if self.results:
            show_group(self.results, group)
            self.inspector.attach(self.results, group.vintage)
            self._enable()

    def _enable(self) -> None:
        results = self.results
        self.update_button.setEnabled(bool(results and results.overrides) and not self.tasks.busy)
        self.inspect_action.setEnabled(bool(results and results.vintages))
        group = self.switch.group
        has_fits = bool(
            results and group and group.vintage and results.table("fits", group.vintage)
        )
        self.section_action.setEnabled(has_fits and not self.tasks.busy)
        for action, page in (
            (self.report_action, "report.html"),
            (self.web_map_action, "map.html"),
        ):
            action.setEnabled(bool(results and results.path.with_name(page).is_file()))

    def _take_clicks(self) -> None:
        self._iface.mapCanvas().setMapTool(self.inspector.tool)
        self.inspect_action.setChecked(True)

    def _take_line(self) -> None:
        self._iface.mapCanvas().setMapTool(self.line_tool)
        self.section_action.setChecked(True)
        self.tasks.say("Click along the line of the section. A right click ends it.")

    def _cut_section(self, line: QgsGeometry) -> None:
        """Of the vintage, or the change, that the switch is at."""

        def show(warnings: list[str]) -> None:
            self.section.show_section(picture)
            self.tasks.say(f"Saved {picture.name}.", warnings)

        results, group = self.results, self.switch.group
        if results is None or group is None:
            return
        crs = self._iface.mapCanvas().mapSettings().destinationCrs()
        try:
            text = line_text(line, crs, results, QgsProject.instance().transformContext())
        except PluginError as error:
            self.tasks.complain(error)
            return
        picture = unused_picture(results)
        given = options(line=text, vintage=group.vintage, baseline=group.baseline, out=picture)
        command: list[str | Path] = ["section", *given, results.path]
        self.tasks.start("Drawing the section", lambda f: warnings_of(run_rfmap(command, f)), show)

    def _browse(self, page: str) -> None:
        if self.results:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.results.path.with_name(page))))

    def _update(self) -> None:
        def show(warnings: list[str]) -> None:
            self.refresh(path)
            self.tasks.say("The maps are up to date.", warnings)

        if self.results:
            path = self.results.path
            command: list[str | Path] = ["update", path.parent]
            self.tasks.start(
                "Updating the maps", lambda f: warnings_of(run_rfmap(command, f)), show
            )

    def _follow_layer(self, layer: QgsMapLayer | None) -> None:
        path = origin(layer)[0] if layer else Path()
        if path.suffix == ".gpkg" and not (self.results and self.results.path == path):
            with suppress(PluginError):  # somebody else's GeoPackage
                self._attach(read_results(path))

    def _follow_project(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        for layer in {origin(layer)[0]: layer for layer in layers}.values():
            if self.results is None:
                self._follow_layer(layer)

    def _drop_if_removed(self) -> None:
        if self.results and not layers_by_table(self.results):
            self._attach(None)
