"""Draw a line on the map, and see the Vs section along it."""

from __future__ import annotations

import html
from pathlib import Path

from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent, QPixmap
from qgis.PyQt.QtWidgets import QDialog, QLabel, QVBoxLayout, QWidget

from .drawing import PICK
from .task_bar import plain_label

PICTURE_WIDTH_PX = 800


class LineTool(QgsMapTool):
    """A left click adds a point, a right click ends the line, and Escape drops it."""

    drawn = pyqtSignal(QgsGeometry)
    """The line, in the CRS of the canvas. It stays on the map until the next is begun."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._points: list[QgsPointXY] = []
        self._band = QgsRubberBand(canvas)
        self._band.setColor(QColor(PICK))
        self._band.setWidth(3)

    def clear(self) -> None:
        """Take the line off the map."""
        self._points = []
        self._band.reset()

    def release(self) -> None:
        """Let go of the canvas."""
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._band)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._points.append(event.mapPoint())
            self._show(self._points)
        elif event.button() == Qt.MouseButton.RightButton and len(self._points) > 1:
            line, self._points = self._show(self._points), []
            self.drawn.emit(line)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._points:
            self._show([*self._points, event.mapPoint()])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.clear()

    def deactivate(self) -> None:
        if self._points:
            self.clear()
        super().deactivate()

    def _show(self, points: list[QgsPointXY]) -> QgsGeometry:
        line = QgsGeometry.fromPolylineXY(points)
        self._band.setToGeometry(line, None)
        return line


class SectionWindow(QDialog):
    """The picture of the last section, and where its files are."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("rfmap Section")
        self.picture, self.files = QLabel(), plain_label()
        layout = QVBoxLayout(self)
        layout.addWidget(self.picture)
        layout.addWidget(self.files)

    def show_section(self, path: Path) -> None:
        """Show the picture at ``path``, whose numbers lie beside it."""
        picture, sharpness = QPixmap(), self.devicePixelRatioF()
        picture.loadFromData(path.read_bytes())  # by its name, Qt might give a cached older one
        smooth = Qt.TransformationMode.SmoothTransformation
        picture = picture.scaledToWidth(round(PICTURE_WIDTH_PX * sharpness), smooth)
        picture.setDevicePixelRatio(sharpness)
        self.picture.setPixmap(picture)
        self.picture.setFixedSize(picture.size() / sharpness)
        self.files.setText(
            f"Saved in {path.parent.name}/ as {path.name}, with its numbers in {path.stem}.csv."
        )
        self.files.setToolTip(f"<p>{html.escape(str(path))}</p>")
        self.adjustSize()
        self.show()
        self.raise_()
