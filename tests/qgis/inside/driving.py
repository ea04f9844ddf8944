"""Work the desktop as a user does: click, drag, wait and look."""

import csv
import shutil
import time
from dataclasses import dataclass, field

from qgis.core import (
    QgsApplication,
    QgsPointXY,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

LEFT = Qt.MouseButton.LeftButton


def pause(milliseconds=50):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        pause()


def finish(tasks):
    """Wait for a task bar's work to end, and give its last message."""
    wait_until(lambda: not tasks.busy)
    return tasks.message.text()


@dataclass
class Run:
    succeeded: bool = None
    outputs: dict = None
    log: str = ""
    progress: list = field(default_factory=list)
    """The percentages that reached the desktop's thread while the run was still going."""


def run_in_background(algorithm, parameters, meanwhile=lambda feedback: None):
    """Run as the Processing dialog does. ``meanwhile`` is called at each step of progress."""

    def advanced(percent):
        if run.succeeded is None:
            run.progress.append(percent)
            meanwhile(feedback)

    def ended(succeeded, outputs):
        run.succeeded, run.outputs, run.log = succeeded, outputs, feedback.textLog()

    if isinstance(algorithm, str):
        algorithm = QgsApplication.processingRegistry().algorithmById(algorithm)
    run, context, feedback = Run(), QgsProcessingContext(), QgsProcessingFeedback()
    context.setProject(QgsProject.instance())
    feedback.progressChanged.connect(advanced)
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(ended)
    QgsApplication.taskManager().addTask(task)
    wait_until(lambda: run.succeeded is not None)
    pause()
    return run


def copy_survey(source, folder):
    """A survey file in a folder of the test's, since its overrides are written beside it."""
    folder.mkdir(exist_ok=True)
    for path in [*source.glob("*.sgy"), source / "refraction_model.csv"]:
        (folder / path.name).symlink_to(path)
    return shutil.copyfile(source / "survey.toml", folder / "survey.toml")


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def layer(table):
    """The project's one layer of a table in a GeoPackage."""
    layers = QgsProject.instance().mapLayers().values()
    (found,) = [each for each in layers if each.source().endswith((f":{table}", f"={table}"))]
    return found


def is_shown(table):
    return QgsProject.instance().layerTreeRoot().findLayer(layer(table)).isVisible()


def station(table, name):
    (found,) = [each for each in layer(table).getFeatures() if each["station"] == name]
    return found


def value_at(table, point):
    value, is_known = layer(table).dataProvider().sample(point, 1)
    assert is_known
    return value


def turn_to(panel, title):
    for _ in range(panel.switch.list.count()):
        if panel.switch.list.currentText() != title:
            panel.switch.forward.click()
    assert panel.switch.list.currentText() == title


def click_map(point, button=LEFT):
    canvas = iface.mapCanvas()
    pause()  # the canvas may still be making room for the panel
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(point))
    QTest.mouseClick(canvas.viewport(), button, pos=QPoint(round(pixel.x()), round(pixel.y())))


def drag_pick(plot, to_ms):
    y = 0.7 * plot.height()
    start, end = QPointF(plot.x_of(plot.pick.lag), y), QPointF(plot.x_of(to_ms), y)
    steps = {QEvent.Type.MouseButtonPress: start, QEvent.Type.MouseMove: end}
    for kind, point in {**steps, QEvent.Type.MouseButtonRelease: end}.items():
        event = QMouseEvent(kind, point, LEFT, LEFT, Qt.KeyboardModifier.NoModifier)
        QgsApplication.sendEvent(plot, event)


def press(key, modifier=Qt.KeyboardModifier.NoModifier):
    QgsApplication.setActiveWindow(iface.mainWindow())  # there is no window manager to do it
    QTest.keyClick(iface.mapCanvas(), key, modifier)


def colour_at(picture, x, y):
    """At a place in the widget. Newer QGIS scales by the screen, so a grab has other pixels."""
    ratio = picture.devicePixelRatio()
    return picture.pixelColor(int(x * ratio), int(y * ratio))


def is_red(picture, x, y):
    return colour_at(picture, x, y).red() - colour_at(picture, x, y).blue() > 100
