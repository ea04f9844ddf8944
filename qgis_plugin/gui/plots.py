"""The inspector's plots: a gather above, and the stacks with a pick that can be dragged."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..results.stations import Station, Trace
from .drawing import FAINT, GRID, INK, OTHER_VINTAGES, PICK, Sketch, painting, plus_minus, ticks

GRAB_PX = 8
WHOLE = (-math.inf, math.inf)


@dataclass(frozen=True)
class Pick:
    """The lag to draw, in milliseconds."""

    lag: float
    sd: float | None

    def __str__(self) -> str:
        return plus_minus(self.lag, self.sd, "ms")


class StationPlot(QWidget):
    """Both plots share the time axis. The wheel zooms it."""

    picked = pyqtSignal(float)
    """The user moved the pick to this lag, in milliseconds."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(300, 280)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setToolTip("Drag the pick, or double-click to put it there. The wheel zooms.")
        self.station: Station | None = None
        self.others: Sequence[Station] = ()
        self.pick: Pick | None = None
        self._zoom = WHOLE
        self._grabbed: Pick | None = None

    def show_station(
        self, station: Station | None, others: Sequence[Station] = (), pick: Pick | None = None
    ) -> None:
        """Draw ``station``, with the same receiver in ``others`` vintages behind it."""
        self.station, self.others, self.pick, self._grabbed = station, others, pick, None
        self.update()

    def show_whole(self) -> None:
        """Undo the user's zoom, which otherwise stays from station to station."""
        self._zoom = WHOLE

    def x_of(self, time: float) -> float:
        """The pixel column of a time in milliseconds."""
        (first, last), frame = self._span, self._frames()[1]
        return float(frame.left() + frame.width() * (time - first) / (last - first))

    @property
    def _radial(self) -> Trace | None:
        return self.station.radial if self.station else None

    @property
    def _span(self) -> tuple[float, float]:
        start, end = self._radial.span if self._radial else (0.0, 1.0)
        first, last = max(self._zoom[0], start), min(self._zoom[1], end)
        return (first, last) if first < last else (start, end)

    def _time_at(self, event: QMouseEvent | QWheelEvent) -> float:
        point = event.position() if hasattr(event, "position") else event.localPos()  # Qt 6, Qt 5
        first, last = self._span
        share = (point.x() - self.x_of(first)) / (self.x_of(last) - self.x_of(first))
        return float(first + (last - first) * min(max(share, 0.0), 1.0))

    def _is_on_pick(self, event: QMouseEvent) -> bool:
        if not (self.pick and self._radial):
            return False
        return abs(self.x_of(self._time_at(event)) - self.x_of(self.pick.lag)) <= GRAB_PX

    def _move_pick(self, event: QMouseEvent) -> float:
        # Ps comes after the direct P wave, so a lag is at least one sample.
        lag = max(self._time_at(event), self._radial.interval if self._radial else 0.0)
        self.pick = Pick(lag, None)
        self.update()
        return lag

    def sizeHint(self) -> QSize:
        return QSize(400, 480)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._is_on_pick(event):
            self._grabbed = self.pick

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed:
            self._move_pick(event)
        elif self._is_on_pick(event):
            self.setCursor(Qt.CursorShape.SplitHCursor)
        else:
            self.unsetCursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        grabbed, self._grabbed = self._grabbed, None
        if grabbed and self.pick is not grabbed:  # a click that does not move is no edit
            self.picked.emit(self._move_pick(event))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._radial and event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(self._move_pick(event))

    def wheelEvent(self, event: QWheelEvent) -> None:
        centre, scale = self._time_at(event), 0.8 ** (event.angleDelta().y() / 120)
        first, last = (centre + (end - centre) * scale for end in self._span)
        if self._radial and last - first > 4 * self._radial.interval:
            self._zoom = first, last
            self.update()

    def _frames(self) -> tuple[QRectF, QRectF]:
        line = self.fontMetrics().height()
        left, height = 2.8 * line, (self.height() - 5.5 * line) / 2
        gather = QRectF(left, 1.5 * line, self.width() - left - line, height)
        return gather, gather.translated(0, height + 1.5 * line)

    def paintEvent(self, event: QPaintEvent) -> None:
        with painting(self) as painter:
            drawing = _Drawing(painter, self)
            if self.station and self._radial:
                gather, stack = self._frames()
                drawing.axes(gather, stack, self._span)
                drawing.gather(gather, self.station)
                drawing.stacks(stack, self.station, self.others, self.pick)
            else:
                text = "No receiver functions." if self.station else "Click a station on the map."
                drawing.notice(QRectF(self.rect()), text)


class _Drawing(Sketch):
    def __init__(self, painter: QPainter, plot: StationPlot) -> None:
        super().__init__(painter)
        self.x_of = plot.x_of

    def axes(self, gather: QRectF, stack: QRectF, span: tuple[float, float]) -> None:
        room = stack.width() / self.width(f"{span[1]:.0f}000")
        for time in ticks(*span, most=min(max(room, 3), 8)):
            x = self.x_of(time)
            for frame in (gather, stack):
                self.stroke([QPointF(x, frame.top()), QPointF(x, frame.bottom())], GRID)
            self.centred(x, stack.bottom() + self.line, f"{time:g}")
        caption = "Time after the direct P wave (ms)"
        self.centred(stack.center().x(), stack.bottom() + 2.1 * self.line, caption)
        self.painter.setPen(QColor(FAINT))
        self.painter.drawRects([gather, stack])

    def gather(self, frame: QRectF, station: Station) -> None:
        unit, size = ("km", 1e3) if any(row.offset > 1e4 for row in station.gather) else ("m", 1)
        legend = [(f"Radial by offset ({unit})", INK), ("not stacked", FAINT)]
        self.legend(frame, legend[: 1 if all(row.used for row in station.gather) else 2])
        step = frame.height() / (len(station.gather) + 1.7)
        # One gain for all, set by the stacked traces, so that a wild one cannot flatten them.
        used = [row.radial.peak for row in station.gather if row.used]
        gain = 1.3 * step / (max(used or [row.radial.peak for row in station.gather] or [0]) or 1)
        for number, row in enumerate(station.gather):
            base, colour = frame.top() + (number + 1.4) * step, INK if row.used else FAINT
            self._wiggle(frame, row.radial, base, gain, colour, filled=True)
            if number % math.ceil(self.line / step) == 0 and math.isfinite(row.offset):
                self.centred(frame.left() / 2, base + self.line / 3, f"{row.offset / size:.0f}")

    def stacks(
        self, frame: QRectF, station: Station, others: Sequence[Station], pick: Pick | None
    ) -> None:
        colours = [OTHER_VINTAGES[other.order % len(OTHER_VINTAGES)] for other in others]
        curves = [
            (station.vintage, station.radial, INK),
            *((other.vintage, other.radial, colour) for other, colour in zip(others, colours)),
            ("transverse", station.transverse, FAINT),
        ]
        drawn = [(name, trace, colour) for name, trace, colour in curves if trace]
        self.legend(frame, [("Stack:", INK), *((name, colour) for name, _, colour in drawn)])
        high = max(max(trace.samples) for _, trace, _ in drawn)
        low = min(min(trace.samples) for _, trace, _ in drawn)
        gain = 0.75 * frame.height() / ((high - low) or 1)
        base = frame.top() + 0.18 * frame.height() + gain * high
        for _, trace, colour in reversed(drawn):
            self._wiggle(frame, trace, base, gain, colour, width=2 if colour == INK else 1.2)
        for other, colour in zip(others, colours):
            if other.lag is not None:
                self._marker(frame, other.lag, frame.bottom() - self.line, colour)
        if pick:
            self._pick(frame, pick)

    def _pick(self, frame: QRectF, pick: Pick) -> None:
        x, y = self.x_of(pick.lag), frame.top() + 0.6 * self.line
        if not self._marker(frame, pick.lag, 1.5 * self.line, PICK):
            return
        label, reach = str(pick), 0.0
        if pick.sd is not None:
            reach = self.x_of(pick.lag + pick.sd) - x
            self.stroke([QPointF(x - reach, y), QPointF(x + reach, y)], PICK, 2)
            for end in (x - reach, x + reach):
                self.stroke([QPointF(end, y - 4), QPointF(end, y + 4)], PICK, 1.5)
        aside = reach + 6 + self.width(label) / 2
        side = 1 if x < frame.center().x() else -1
        self.centred(x + side * aside, y + self.line / 3, label, PICK)

    def _marker(self, frame: QRectF, time: float, top: float, colour: str) -> bool:
        x = self.x_of(time)
        inside = bool(frame.left() <= x <= frame.right())
        if inside:
            self.stroke([QPointF(x, top), QPointF(x, frame.bottom())], colour, 1.5)
        return inside

    def _wiggle(
        self,
        frame: QRectF,
        trace: Trace,
        base: float,
        gain: float,
        colour: str,
        *,
        width: float = 1,
        filled: bool = False,
    ) -> None:
        left, right = map(self.x_of, trace.span)
        step = (right - left) / (len(trace.samples) - 1)
        points = [QPointF(left + n * step, base - gain * v) for n, v in enumerate(trace.samples)]
        if filled:
            above = QRectF(frame)
            above.setBottom(base)
            self.painter.setClipRect(above)
            self.shade([QPointF(left, base), *points, QPointF(right, base)], colour)
        self.painter.setClipRect(frame)
        self.stroke(points, colour, width)
        self.painter.setClipping(False)
