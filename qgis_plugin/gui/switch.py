"""The switch that steps through vintages and their changes."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget

from ..results.geopackage import Group


class Switch(QWidget):
    """A list, between arrows that go round it."""

    chosen = pyqtSignal(object)
    """The user turned to this `Group`."""

    def __init__(self) -> None:
        super().__init__()
        self._groups: list[Group] = []
        self.list = QComboBox()
        self.list.activated.connect(self._turn_to)
        self.back = self._arrow(Qt.ArrowType.LeftArrow, "Previous", -1)
        self.forward = self._arrow(Qt.ArrowType.RightArrow, "Next", 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.back)
        layout.addWidget(self.list, stretch=1)
        layout.addWidget(self.forward)

    @property
    def group(self) -> Group | None:
        """The group that the switch is at."""
        return self._groups[self.list.currentIndex()] if self._groups else None

    def offer(self, groups: Sequence[Group], current: Group | None) -> None:
        """List the vintages, then the changes, in order of time. The tree has the latest on top."""
        vintages, changes, others = (
            [group for group in groups if group.kind == kind]
            for kind in ("vintage", "change", "other")
        )
        self._groups = [*vintages, *reversed(changes), *others]
        self.list.clear()
        self.list.addItems([group.title for group in self._groups])
        if current in self._groups:
            self.list.setCurrentIndex(self._groups.index(current))
        self.setEnabled(bool(groups))

    def _turn_to(self, index: int) -> None:
        self.list.setCurrentIndex(index % len(self._groups))
        self.chosen.emit(self.group)

    def _arrow(self, direction: Qt.ArrowType, tip: str, step: int) -> QToolButton:
        button = QToolButton(arrowType=direction, toolTip=tip)
        button.clicked.connect(lambda: self._turn_to(self.list.currentIndex() + step))
        return button
