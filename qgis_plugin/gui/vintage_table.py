"""The survey dialog's list of vintages and their files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QFileDialog,
    QGridLayout,
    QGroupBox,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
)

from ..errors import PluginError

NAME, FILES = 0, 1
FILTER = (
    "Seismic records (*.sgy *.segy *.SGY *.SEGY *.su *.seg2 *.sg2 *.dat *.sac *.SAC *.mseed);;"
    "Tables of lags (*.csv *.tsv *.txt *.xlsx *.gpkg *.shp);;All files (*)"
)


class VintageTable(QGroupBox):
    """A row for each vintage. Its name can be typed over."""

    def __init__(self) -> None:
        super().__init__("Vintages (the first is the baseline)")
        self._folder = ""
        self.table = QTableWidget(0, 2)
        self.table.setHorizontalHeaderLabels(["Name", "Files"])
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        layout = QGridLayout(self)
        layout.addWidget(self.table, 0, 0, 5, 1)
        actions = {
            "Add…": self._add,
            "Change Files…": self._change_files,
            "Move Up": self.move_up,
            "Remove": lambda: self.table.removeRow(self.table.currentRow()),
        }
        for row, (text, action) in enumerate(actions.items()):
            button = QPushButton(text, autoDefault=False)
            button.clicked.connect(action)
            layout.addWidget(button, row, 1)

    def add_vintage(self, files: Sequence[Path]) -> None:
        """Add a row, named after its one file or else after their folder."""
        row = self.table.rowCount()
        self.table.insertRow(row)
        name = files[0].stem if len(files) == 1 else files[0].parent.name
        self.table.setItem(row, NAME, QTableWidgetItem(name))
        self._set_files(row, files)
        self.table.selectRow(row)

    def move_up(self) -> None:
        """Swap the current vintage with the one above."""
        row = self.table.currentRow()
        if row > 0:
            for column in (NAME, FILES):
                lower, upper = (self.table.takeItem(at, column) for at in (row, row - 1))
                self.table.setItem(row - 1, column, lower)
                self.table.setItem(row, column, upper)
            self.table.selectRow(row - 1)

    def chosen(self) -> list[tuple[str, list[Path]]]:
        """Each vintage's name and files."""
        rows = range(self.table.rowCount())
        names = [self.table.item(row, NAME).text().strip() for row in rows]
        if not names:
            raise PluginError("Add a vintage first.")
        if not all(names) or len(set(names)) < len(names):
            raise PluginError("Give each vintage a name of its own: double-click a name to type.")
        files = (self.table.item(row, FILES).data(Qt.ItemDataRole.UserRole) for row in rows)
        return [(name, [Path(file) for file in its]) for name, its in zip(names, files)]

    def _set_files(self, row: int, files: Sequence[Path]) -> None:
        more = f" and {len(files) - 1} more" if len(files) > 1 else ""
        item = QTableWidgetItem(files[0].name + more)
        item.setData(Qt.ItemDataRole.UserRole, [str(file) for file in files])
        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.table.setItem(row, FILES, item)

    def _add(self) -> None:
        if files := self._ask_for_files():
            self.add_vintage(files)

    def _change_files(self) -> None:
        if self.table.currentRow() >= 0 and (files := self._ask_for_files()):
            self._set_files(self.table.currentRow(), files)

    def _ask_for_files(self) -> list[Path]:
        names, _ = QFileDialog.getOpenFileNames(self, "Files of One Vintage", self._folder, FILTER)
        if names:
            self._folder = str(Path(names[0]).parent)
        return [Path(name) for name in names]
