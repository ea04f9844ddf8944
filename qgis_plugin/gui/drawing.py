"""What the inspector's plots share: colours, lines, words and ticks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

INK, FAINT, GRID, PICK = "#1a1a1a", "#9a9a9a", "#e6e6e6", "#d55e00"
OTHER_VINTAGES = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's colours


@contextmanager
def painting(widget: QWidget) -> Iterator[QPainter]:
    """A painter on the widget, which is first made white."""
    painter = QPainter(widget)
    try:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(widget.rect(), QColor("white"))
        yield painter
    finally:
        painter.end()


class Sketch:
    """Draws in pixels."""

    def __init__(self, painter: QPainter) -> None:
        self.painter = painter
        self.line = painter.fontMetrics().height()

    def notice(self, frame: QRectF, text: str) -> None:
        """Say, in the middle, why there is nothing to see."""
        self.painter.setPen(QColor(FAINT))
        self.painter.drawText(frame, Qt.AlignmentFlag.AlignCenter, text)

    def legend(self, frame: QRectF, entries: Sequence[tuple[str, str]]) -> None:
        """Words, each in its colour, above a frame."""
        x = frame.left()
        for text, colour in entries:
            self.centred(x + self.width(text) / 2, frame.top() - self.line / 3, text, colour)
            x += self.width(text) + self.line / 2

    def stroke(self, points: list[QPointF], colour: str, width: float = 1) -> None:
        """Join points."""
        self.painter.setPen(QPen(QColor(colour), width))
        self.painter.drawPolyline(QPolygonF(points))

    def shade(self, outline: list[QPointF], colour: str, opacity: int = 0x55) -> None:
        """Fill a polygon, so that what is under it shows."""
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(QColor(f"#{opacity:02x}{colour[1:]}"))
        self.painter.drawPolygon(QPolygonF(outline))
        self.painter.setBrush(Qt.BrushStyle.NoBrush)

    def centred(self, x: float, baseline: float, text: str, colour: str = INK) -> None:
        """Write about ``x``."""
        self.painter.setPen(QColor(colour))
        self.painter.drawText(QPointF(x - self.width(text) / 2, baseline), text)

    def width(self, text: str) -> float:
        """Of written text."""
        return float(self.painter.fontMetrics().horizontalAdvance(text))


def ticks(first: float, last: float, most: float) -> Iterator[float]:
    """Round values between ``first`` and ``last``, in steps of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10((last - first) / most))
    step = next(power * size for size in (1, 2, 5, 10) if (last - first) / (power * size) <= most)
    return (step * count for count in range(math.ceil(first / step), math.floor(last / step) + 1))


def plus_minus(value: float, sd: float | None, unit: str) -> str:
    """To two figures of the standard deviation."""
    if not sd:
        return f"{value:.4g} {unit}" if value < 1e3 else f"{value:.0f} {unit}"
    decimals = max(1 - math.floor(math.log10(sd)), 0)
    return f"{value:.{decimals}f} ± {sd:.{decimals}f} {unit}"
