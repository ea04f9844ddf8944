"""The dialog that says which rfmap the plugin uses, and lets the user choose or install one."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingFeedback
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QGroupBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..about import plugin_version
from ..command.install import install_rfmap
from ..command.locate import choose_program, chosen_program, find_program, unsuitable
from ..errors import SetupError
from .task_bar import TaskBar, plain_label


class SetupDialog(QDialog):
    """Plugins > rfmap > Set Up rfmap."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set Up rfmap")
        self.setMinimumWidth(560)
        self.tasks = TaskBar()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(
            plain_label(f"This plugin works through the rfmap program, version {plugin_version()}.")
        )
        for box in (self._install_box(), self._program_box()):
            layout.addWidget(box)
            self.tasks.busy_changed.connect(box.setDisabled)
        layout.addWidget(self.tasks)
        layout.addStretch()
        layout.addWidget(buttons)

    def search(self) -> None:
        """Say which program would be used, or why there is none."""
        self.tasks.start("Looking for rfmap", _find, self._found)

    def _install_box(self) -> QGroupBox:
        self.source = QgsFileWidget()
        self.source.setFilter("Python wheels (*.whl)")
        self.source.lineEdit().setPlaceholderText("A wheel (.whl) or a URL")
        self.obspy = QCheckBox("With ObsPy, for earthquakes and StationXML", checked=True)
        self.install_button = QPushButton("Install", autoDefault=False)
        self.install_button.clicked.connect(self._install)
        note = "It gets an environment of its own, and its libraries are downloaded."
        box = QGroupBox("Install rfmap")
        layout = QGridLayout(box)
        layout.addWidget(plain_label(note), 0, 0, 1, 2)
        layout.addWidget(self.source, 1, 0)
        layout.addWidget(self.install_button, 1, 1)
        layout.addWidget(self.obspy, 2, 0, 1, 2)
        return box

    def _program_box(self) -> QGroupBox:
        self.program = QgsFileWidget()
        self.program.setFilePath(str(chosen_program() or ""))
        self.program.lineEdit().setPlaceholderText("Leave empty to search the usual places")
        self.use_button = QPushButton("Use", autoDefault=False)
        self.use_button.clicked.connect(self._use)
        box = QGroupBox("Or use an rfmap that you have")
        layout = QGridLayout(box)
        layout.addWidget(self.program, 0, 0)
        layout.addWidget(self.use_button, 0, 1)
        return box

    def _install(self) -> None:
        source, obspy = self.source.filePath(), self.obspy.isChecked()
        self.tasks.start(
            "Installing", lambda feedback: install_rfmap(source, feedback, obspy=obspy), self._found
        )

    def _use(self) -> None:
        if text := self.program.filePath().strip().strip('"'):
            program = Path(text).expanduser()
            self.tasks.start("Checking", lambda feedback: _adopt(program, feedback), self._found)
        else:
            choose_program(None)
            self.search()

    def _found(self, program: Path) -> None:
        self.program.setFilePath(str(chosen_program() or ""))
        self.tasks.say(f"Ready. The plugin uses {program}.")


def _find(feedback: QgsProcessingFeedback) -> Path:
    try:
        return find_program(feedback.isCanceled)
    except SetupError as error:
        raise SetupError(error.problem, "Install or choose one above.") from error


def _adopt(program: Path, feedback: QgsProcessingFeedback) -> Path:
    if problem := unsuitable(program, feedback.isCanceled):
        raise SetupError(problem, "Choose another, or install one.")
    choose_program(program)
    return program
