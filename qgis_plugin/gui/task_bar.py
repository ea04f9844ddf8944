"""Run blocking work in the background, with a progress bar, a Cancel button and its outcome."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QProgressBar, QPushButton, QWidget

from ..errors import Cancelled, PluginError, SetupError

MOST_WARNINGS = 3
Outcome = TypeVar("Outcome")


def plain_label(text: str = "") -> QLabel:
    """A wrapping label that never takes a user's text for HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    return label


class TaskBar(QWidget):
    """One piece of work at a time. When idle, it shows the last message."""

    busy_changed = pyqtSignal(bool)
    step_changed = pyqtSignal(str)
    setup_needed = pyqtSignal()
    """The work failed for want of the rfmap program."""

    def __init__(self) -> None:
        super().__init__()
        self._task: _Task | None = None
        self.message = plain_label()
        self.step_changed.connect(self.say)
        self.bar = QProgressBar()
        self.cancel_button = QPushButton("Cancel", autoDefault=False)
        self.cancel_button.clicked.connect(self.cancel)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.message, 0, 0, 1, 2)
        layout.addWidget(self.bar, 1, 0)
        layout.addWidget(self.cancel_button, 1, 1)
        self._set_task(None)

    @property
    def busy(self) -> bool:
        """Whether work is under way."""
        return self._task is not None

    def start(
        self,
        title: str,
        work: Callable[[QgsProcessingFeedback], Outcome],
        then: Callable[[Outcome], None],
    ) -> None:
        """Call ``work`` on another thread and, if it succeeds, ``then`` on this one."""
        if self.busy:
            return
        task = _Task(title, work, then)
        task.feedback.step_changed.connect(self.step_changed)
        task.feedback.progressChanged.connect(self._show_progress)
        task.ended.connect(self._end)
        self.say(title)
        self.bar.setRange(0, 0)
        self._set_task(task)
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        """Stop the work, if there is any."""
        if self._task is not None:
            self._task.cancel()

    def say(self, text: str, warnings: Sequence[str] = ()) -> None:
        """Show a message, and the first few of the work's warnings."""
        lines = [text, *(f"Warning: {warning}" for warning in warnings[:MOST_WARNINGS])]
        if len(warnings) > MOST_WARNINGS:
            lines.append(f"All {len(warnings)} warnings are in the rfmap tab of the QGIS log.")
        self.message.setStyleSheet("")
        self.message.setText("\n".join(lines))

    def complain(self, problem: object) -> None:
        """Show what went wrong."""
        self.message.setStyleSheet("color: #d1342b")
        self.message.setText(str(problem))

    def _show_progress(self, percent: float) -> None:
        self.bar.setRange(0, 100)
        self.bar.setValue(round(percent))

    def _set_task(self, task: _Task | None) -> None:
        self._task = task
        self.bar.setVisible(self.busy)
        self.cancel_button.setVisible(self.busy)
        self.busy_changed.emit(self.busy)

    def _end(self, hand_over: Callable[[], None]) -> None:
        self._set_task(None)
        try:
            hand_over()
        except Cancelled as stop:
            self.say(str(stop))
        except PluginError as error:
            self.complain(error)
            if isinstance(error, SetupError):
                self.setup_needed.emit()


class _Feedback(QgsProcessingFeedback):
    step_changed = pyqtSignal(str)

    def setProgressText(self, text: str) -> None:
        self.step_changed.emit(text)

    def pushInfo(self, text: str) -> None:
        QgsMessageLog.logMessage(text, "rfmap", Qgis.MessageLevel.Info)

    def pushWarning(self, text: str) -> None:
        QgsMessageLog.logMessage(text, "rfmap", Qgis.MessageLevel.Warning)


class _Task(QgsTask):
    ended = pyqtSignal(object)

    def __init__(
        self, title: str, work: Callable[[QgsProcessingFeedback], Any], then: Callable[[Any], None]
    ) -> None:
        super().__init__(f"rfmap: {title}", QgsTask.Flag.CanCancel)
        self.feedback = _Feedback()
        self.feedback.progressChanged.connect(self.setProgress)
        self._work, self._then = work, then
        self._result: Any = None
        self._error: PluginError | None = Cancelled()  # stands if it is cancelled while queued

    def run(self) -> bool:
        try:
            self._result, self._error = self._work(self.feedback), None
        except PluginError as error:
            self._error = error
        except Exception as error:  # QGIS would drop it without a word
            self.feedback.pushWarning(traceback.format_exc())
            self._error = PluginError(f"{error}\nThe rfmap tab of the QGIS log has the details.")
        return self._error is None

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()

    def finished(self, succeeded: bool) -> None:
        self.ended.emit(self._hand_over)

    def _hand_over(self) -> None:
        if self._error is not None:
            raise self._error
        self._then(self._result)
