"""The dialog in which a survey is put together, previewed and saved."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgisInterface, QgsDoubleSpinBox, QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
)

from ..command.run import crs_text
from ..command.survey_file import SurveyDraft, write_survey
from ..errors import PluginError
from ..results.preview import Preview, find_geometry, show_preview
from .task_bar import TaskBar
from .vintage_table import VintageTable


class SurveyDialog(QDialog):
    """It is not modal, so that the preview can be looked at and panned."""

    run_requested = pyqtSignal(str)
    """The user wants to run this survey file, which has just been saved."""

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(iface.mainWindow())
        self.setWindowTitle("New rfmap Survey")
        self.setMinimumWidth(520)
        self._canvas = iface.mapCanvas()
        self._saved: tuple[Path, SurveyDraft] | None = None
        self.vintages = VintageTable()
        self.tasks = TaskBar()
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self._buttons.rejected.connect(self.reject)
        self.preview_button = self._button("Preview Stations", self._preview)
        self.save_button = self._button("Save", lambda: self._save(run=False))
        self.run_button = self._button("Save and Run…", lambda: self._save(run=True))
        layout = QVBoxLayout(self)
        layout.addWidget(self.vintages, stretch=1)
        layout.addLayout(self._form())
        layout.addWidget(self.tasks)
        layout.addWidget(self._buttons)

    def _form(self) -> QFormLayout:
        self.name = QLineEdit(placeholderText="Names the output files")
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setCrs(QgsCoordinateReferenceSystem())  # a default would be a guess
        self.local = QCheckBox("A local grid, with no CRS")
        self.local.toggled.connect(self.crs.setDisabled)
        self.near_surface = QgsFileWidget()
        self.near_surface.lineEdit().setPlaceholderText("Optional: thickness and Vp by station")
        self.azimuth = QgsDoubleSpinBox(minimum=-1, maximum=360, decimals=0, suffix="°")
        self.azimuth.setClearValueMode(QgsDoubleSpinBox.ClearValueMode.MinimumValue, "Not known")
        self.azimuth.setToolTip("The sensors' nominal inline axis, clockwise from grid north")
        self.azimuth.clear()
        self.path = QgsFileWidget()
        self.path.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.path.setConfirmOverwrite(False)  # asked at Save, which also covers a typed path
        self.path.setFilter("Survey files (*.toml)")
        form = QFormLayout()
        form.addRow("CRS of the coordinates", self.crs)
        form.addRow("", self.local)
        form.addRow("Near-surface table", self.near_surface)
        form.addRow("Inline azimuth", self.azimuth)
        form.addRow("Survey name", self.name)
        form.addRow("Save as", self.path)
        return form

    def _button(self, text: str, action: Callable[[], None]) -> QPushButton:
        def attempt() -> None:
            try:
                action()
            except PluginError as error:
                self.tasks.complain(error)

        button = self._buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
        button.clicked.connect(attempt)
        self.tasks.busy_changed.connect(button.setDisabled)
        return button

    def _draft(self) -> SurveyDraft:
        vintages = self.vintages.chosen()
        if not (self.local.isChecked() or self.crs.crs().isValid()):
            raise PluginError("Choose the CRS of the coordinates, or tick 'A local grid'.")
        return SurveyDraft(
            vintages=vintages,
            crs="local" if self.local.isChecked() else crs_text(self.crs.crs()),
            name=self.name.text().strip(),
            near_surface=self.near_surface.filePath().strip(),
            inline_azimuth=self.azimuth.value() if self.azimuth.value() >= 0 else None,
        )

    def _preview(self) -> None:
        def show(preview: Preview) -> None:
            self.tasks.say(show_preview(preview, self._canvas), preview.warnings)

        draft = self._draft()
        self.tasks.start("Reading the headers", lambda f: find_geometry(draft, f), show)

    def _save(self, *, run: bool) -> None:
        def saved(warnings: list[str]) -> None:
            self._saved = path, draft
            self.tasks.say(f"Saved {path.name}.", warnings)
            if run:
                self.run_requested.emit(str(path))

        draft, path = self._draft(), self._destination()
        if path.exists() and self._saved == (path, draft):
            saved([])  # writing again would undo what the user has since typed into the file
        elif not path.exists() or self._may_replace(path):
            self.tasks.start("Reading the headers", lambda f: write_survey(draft, path, f), saved)

    def _destination(self) -> Path:
        path = Path(self.path.filePath().strip()).expanduser()
        if not path.is_absolute():
            raise PluginError("Choose a folder and a name for the survey file, under 'Save as'.")
        return path if path.suffix.lower() == ".toml" else path.with_name(f"{path.name}.toml")

    def _may_replace(self, path: Path) -> bool:
        answer = QMessageBox.question(self, self.windowTitle(), f"Replace {path.name}?")
        return bool(answer == QMessageBox.StandardButton.Yes)
