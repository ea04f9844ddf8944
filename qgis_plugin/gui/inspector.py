"""The station inspector: look at a station, then move its pick or reject it."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeySequence
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QPushButton,
    QShortcut,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..errors import PluginError
from ..results.geopackage import Results
from ..results.overrides import Edit, read_edit, write_edit
from ..results.stations import Place, Station, Stations
from .drawing import PICK
from .plots import Pick, StationPlot
from .profile_plot import ProfilePlot, describe_fit
from .task_bar import plain_label

STATUS_WORDS = {"ok": "Measured", "low_confidence": "Doubtful", "no_data": "No data"}
ROUNDING_MS = 0.006
"""The overrides file holds two decimals."""


class Inspector(QWidget):
    """Edits go to the overrides file at once. The maps change only when they are updated."""

    said = pyqtSignal(str)
    failed = pyqtSignal(str)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._results: Results | None = None
        self._vintage: str | None = None
        self._loaded: dict[str, Stations] = {}
        self.place: Place | None = None
        self.tool = QgsMapToolEmitPoint(canvas)
        self.tool.canvasClicked.connect(lambda point, _: self._attempt(self._select_near, point))
        self._marker = _ring(canvas)
        canvas.destinationCrsChanged.connect(self._redraw)
        self._build()
        self._redraw()

    def _build(self) -> None:
        self.heading, self.details = plain_label(), plain_label()
        self.heading.setStyleSheet("font-weight: bold")
        self.plot = StationPlot()
        self.plot.picked.connect(lambda lag: self._attempt(self._record, Edit(lag)))
        self.profile, self.tabs = ProfilePlot(), QTabWidget()
        self.tabs.addTab(self.profile, "Profile")
        self.tabs.addTab(self.plot, "Gather and Pick")
        self.next_button = self._button("Next Doubtful (N)", self._step, 1)
        self.next_button.setToolTip("Shift+N goes back")
        self.reject_button = self._button("Reject", self._record, Edit(reject=True))
        self.restore_button = self._button("Restore", self._record, None)
        self.restore_button.setToolTip("Withdraw your pick or rejection")
        for key, step in (("N", 1), ("Shift+N", -1)):
            QShortcut(QKeySequence(key), self, partial(self._attempt, self._step, step))
        buttons = QHBoxLayout()
        for button in (self.next_button, self.reject_button, self.restore_button):
            buttons.addWidget(button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.heading, self.tabs, self.details):
            layout.addWidget(widget)
        layout.addLayout(buttons)

    def attach(self, results: Results | None, vintage: str | None) -> None:
        """Inspect this vintage of these results, staying on the same receiver if it is there."""
        self._attempt(self._attach, results, vintage)

    def select(self, place: Place | None) -> None:
        """Show a station of the current vintage."""
        self.place = place
        self._redraw()

    def release(self) -> None:
        """Take the tool and the marker off the canvas."""
        self._canvas.destinationCrsChanged.disconnect(self._redraw)
        self._canvas.unsetMapTool(self.tool)
        self._canvas.scene().removeItem(self._marker)

    def _attach(self, results: Results | None, vintage: str | None) -> None:
        place, earlier = self.place, self._loaded.get(self._vintage or "")
        is_same_file = results and self._results and results.path == self._results.path
        if results is not self._results:
            self._loaded = {}
        has_stations = results and vintage and results.table("stations", vintage)
        self._results, self._vintage, self.place = results, vintage if has_stations else None, None
        has_fits = bool(results and vintage and results.table("fits", vintage))
        if not (is_same_file and has_fits):
            self.tabs.setCurrentWidget(self.profile if has_fits else self.plot)
        self.tabs.tabBar().setVisible(has_fits)
        self._redraw()  # blank, should the stations prove unreadable
        if self._vintage and place and earlier and is_same_file:
            self.select(earlier.counterpart(place, self._stations()))
        elif self._vintage:
            self._stations()  # so that unreadable stations are reported at once
            self.plot.show_whole()

    def _stations(self, vintage: str | None = None) -> Stations:
        vintage = vintage or self._vintage
        if self._results is None or vintage is None:
            raise PluginError("Open the results of a survey, and show one of its vintages.")
        if vintage not in self._loaded:
            self._loaded[vintage] = Stations(self._results, vintage)
        return self._loaded[vintage]

    def _select_near(self, point: QgsPointXY) -> None:
        backwards = QgsCoordinateTransform(
            self._canvas.mapSettings().destinationCrs(), self._stations().crs, QgsProject.instance()
        )
        self.select(self._stations().nearest(backwards.transform(point)))

    def _step(self, step: int) -> None:
        doubtful = self._stations().doubtful()
        if not doubtful:
            self.said.emit(f"No station of {self._vintage} is doubtful.")
            return
        before_start = -1 if step > 0 else 0
        current = doubtful.index(self.place) if self.place in doubtful else before_start
        number = (current + step) % len(doubtful)
        self.select(doubtful[number])
        self.said.emit(f"Doubtful station {number + 1} of {len(doubtful)}.")
        if self._marker.isVisible() and not self._canvas.extent().contains(self._marker.center()):
            self._canvas.setCenter(self._marker.center())
            self._canvas.refresh()

    def _record(self, edit: Edit | None) -> None:
        try:
            if not (self._results and self._results.overrides and self._vintage and self.place):
                raise PluginError(
                    "These results have no survey file to keep corrections with.\n"
                    "Run the survey again, and correct its results."
                )
            write_edit(self._results.overrides, self._vintage, self.place.name, edit)
            self.said.emit(f"Saved in {self._results.overrides.name}. Update Maps applies it.")
        finally:
            self._redraw()  # the pick goes back if it could not be saved

    def _redraw(self) -> None:
        self._marker.hide()
        self.heading.clear()
        self.details.clear()
        self.plot.show_station(None)
        self.profile.show_station(None)
        self.next_button.setEnabled(self._vintage is not None)
        self.reject_button.setEnabled(False)
        self.restore_button.setEnabled(False)
        if self.place and self._results:
            self._attempt(self._draw, self._results, self.place)

    def _draw(self, results: Results, place: Place) -> None:
        station = self._stations().read(place)
        self.heading.setText(f"Station {station.name}, vintage {station.vintage}")
        self._mark(place)
        edit = self._edit_of(results, station)
        others = self._counterparts(results, place)
        self.plot.show_station(station, others, _pick(station, edit))
        self.profile.show_station(station, others)
        self.details.setText(_details(station, edit))
        self.reject_button.setEnabled(not (edit and edit.reject))
        self.restore_button.setEnabled(edit is not None)

    def _edit_of(self, results: Results, station: Station) -> Edit | None:
        with suppress(PluginError):  # a workbook, say: the station can still be looked at
            if results.overrides:
                return read_edit(results.overrides, station.vintage, station.name)
        return None

    def _counterparts(self, results: Results, place: Place) -> list[Station]:
        names = [v for v in results.vintages if v != self._vintage and results.table("stations", v)]
        others = [self._stations(name) for name in names]
        pairs = [(other, self._stations().counterpart(place, other)) for other in others]
        return [other.read(there) for other, there in pairs if there]

    def _mark(self, place: Place) -> None:
        if not math.isnan(place.x):
            to_canvas = QgsCoordinateTransform(
                self._stations().crs,
                self._canvas.mapSettings().destinationCrs(),
                QgsProject.instance(),
            )
            self._marker.setCenter(to_canvas.transform(QgsPointXY(place.x, place.y)))
            self._marker.show()

    def _button(self, text: str, action: Callable[..., None], argument: object) -> QPushButton:
        button = QPushButton(text)
        button.clicked.connect(lambda: self._attempt(action, argument))
        return button

    def _attempt(self, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except PluginError as error:
            self.failed.emit(str(error))
        except QgsCsException:
            self.failed.emit("This place is outside the area of the survey's or the map's CRS.")


def _ring(canvas: QgsMapCanvas) -> QgsVertexMarker:
    marker = QgsVertexMarker(canvas)
    marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
    marker.setIconSize(22)
    marker.setPenWidth(3)
    marker.setColor(QColor(PICK))
    return marker


def _is_applied(station: Station, edit: Edit) -> bool:
    if edit.lag_ms is None or station.lag is None:
        return edit.reject and station.lag is None
    return abs(station.lag - edit.lag_ms) < ROUNDING_MS


def _pick(station: Station, edit: Edit | None) -> Pick | None:
    if edit and not _is_applied(station, edit):
        return None if edit.lag_ms is None else Pick(edit.lag_ms, None)
    return None if station.lag is None else Pick(station.lag, station.lag_sd)


def _details(station: Station, edit: Edit | None) -> str:
    facts = [STATUS_WORDS.get(station.status, station.status)]
    if station.lag is not None:
        facts.append(f"lag {Pick(station.lag, station.lag_sd)}")
    if station.n_records:
        facts.append(f"{station.n_records} record{'s' * (station.n_records > 1)}")
    lines = [", ".join(facts), station.reason, *describe_fit(station)]
    if edit and not _is_applied(station, edit):
        change = "rejected" if edit.lag_ms is None else f"picked at {Pick(edit.lag_ms, None)}"
        lines.append(f"Not in the maps yet: {change}")
    elif station.override:
        lines.append(f"Override in the maps: {station.override}")
    return "\n".join(filter(None, lines))
