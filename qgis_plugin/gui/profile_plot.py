"""The inspector's view of a layered model: observed against modelled, and Vs against depth."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QPaintEvent
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..results.fits import Fit
from ..results.stations import Station
from .drawing import FAINT, GRID, INK, OTHER_VINTAGES, PICK, Sketch, painting, plus_minus, ticks

Range = tuple[float, float]


@dataclass(frozen=True)
class Frame:
    """A rectangle with linear scales."""

    box: QRectF
    across: Range
    down: Range
    """The values at its top and bottom."""

    def at(self, x: float, y: float) -> QPointF:
        """The pixel of a pair of values."""
        (left, right), (top, bottom), box = self.across, self.down, self.box
        share = (x - left) / (right - left), (y - top) / (bottom - top)
        return QPointF(box.left() + share[0] * box.width(), box.top() + share[1] * box.height())

    def points(self, x: Iterable[float], y: Iterable[float]) -> list[QPointF]:
        """The pixels of those pairs that are known."""
        return [self.at(a, b) for a, b in zip(x, y) if math.isfinite(a + b)]


class ProfilePlot(QWidget):
    """The receiver function is shown whole. Boundaries bear the same numbers in both plots."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(300, 280)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.station: Station | None = None
        self.others: Sequence[Station] = ()

    def show_station(self, station: Station | None, others: Sequence[Station] = ()) -> None:
        """Draw ``station``, with the profiles of the same receiver in ``others`` vintages."""
        self.station, self.others = station, others
        self.update()

    def frames(self, fit: Fit) -> tuple[Frame, Frame]:
        """Of the receiver functions and of the profile."""
        line = self.fontMetrics().height()
        left, height = 2.8 * line, (self.height() - 8 * line) / 2
        upper = QRectF(left, 1.5 * line, self.width() - left - line, height)
        peak = _largest(map(abs, fit.observed + fit.modelled))
        trough = _largest((-value for value in fit.observed + fit.modelled), 0.2 * peak)
        fits = [fit, *(other.fit for other in self.others if other.fit)]
        best = _largest(vs for each in fits for vs in each.vs)
        fastest = 1.08 * max(min(_largest(fit.vs_high), 2 * best), best)
        return (
            Frame(upper, (fit.times[0], fit.times[-1]), (1.1 * peak, -1.3 * trough)),
            Frame(upper.translated(0, height + 4 * line), (0, fastest), (0, _largest(fit.depth))),
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        with painting(self) as painter:
            drawing = _Drawing(painter)
            if self.station and self.station.fit:
                upper, lower = self.frames(self.station.fit)
                drawing.traces(upper, self.station.fit)
                if self.station.fit.boundaries:
                    drawing.profiles(lower, self.station.vintage, self.station.fit, self.others)
                else:
                    drawing.notice(lower.box, "No profile is given for this model.")
            else:
                drawing.notice(
                    QRectF(self.rect()),
                    "No profile." if self.station else "Click a station on the map.",
                )


def describe_fit(station: Station) -> list[str]:
    """Lines of text: every boundary, and the values of the site."""
    lines = []
    for number, each in enumerate(station.fit.boundaries if station.fit else (), 1):
        lag = "unknown" if each.lag is None else plus_minus(each.lag, each.lag_sd, "ms")
        depth = (
            "an unknown depth" if each.depth is None else plus_minus(each.depth, each.depth_sd, "m")
        )
        lines.append(f"Boundary {number}: Ps {lag}, at {depth}")
    site = station.site
    facts = [
        site.get("vs30_mps")
        and f"Vs30 {plus_minus(site['vs30_mps'], site.get('vs30_sd_mps'), 'm/s')}",
        site.get("site_class") and f"class {site['site_class']}",
        site.get("f0_hz") and f"f0 {plus_minus(site['f0_hz'], site.get('f0_sd_hz'), 'Hz')}",
    ]
    note = site.get("vs30_note") and f"Vs30: {site['vs30_note']}"
    replant = site.get("replant") and f"Needs replanting: {site['replant']}"
    why = site.get("profile_note") and f"Profile: {site['profile_note']}"
    return [line for line in (why, *lines, ", ".join(filter(None, facts)), note, replant) if line]


class _Drawing(Sketch):
    def traces(self, frame: Frame, fit: Fit) -> None:
        self._axes(frame, "Time after the direct P wave (ms)")
        self.legend(frame.box, [("Radial:", INK), ("observed", INK), ("modelled", PICK)])
        self.painter.setClipRect(frame.box)
        low, high = (
            frame.points(
                fit.times, (v + side * 2 * sd for v, sd in zip(fit.observed, fit.observed_sd))
            )
            for side in (-1, 1)
        )
        self.shade(low + high[::-1], INK, 0x30)
        for number, boundary in enumerate(fit.boundaries, 1):
            if boundary.lag is not None:
                top, bottom = (frame.at(boundary.lag, end) for end in frame.down)
                self.stroke([top, bottom], FAINT)
                self.centred(bottom.x() + self.line / 2, bottom.y() - 3, str(number))
        self.stroke(frame.points(fit.times, fit.observed), INK, 2.2)
        self.stroke(frame.points(fit.times, fit.modelled), PICK, 1.4)
        self.painter.setClipping(False)

    def profiles(self, frame: Frame, vintage: str, fit: Fit, others: Sequence[Station]) -> None:
        self._axes(frame, "Vs (m/s)")
        for depth in ticks(*frame.down, most=max(frame.box.height() / self.line / 2, 2)):
            self.centred(frame.box.left() / 2, frame.at(0, depth).y() + self.line / 3, f"{depth:g}")
        behind = [
            (o.vintage, o.fit, OTHER_VINTAGES[o.order % len(OTHER_VINTAGES)])
            for o in others
            if o.fit
        ]
        names = [(name, colour) for name, _, colour in behind]
        self.legend(frame.box, [("Vs by depth (m):", INK), (vintage, INK), *names])
        self.painter.setClipRect(frame.box)
        low, high = (_steps(frame, fit.depth, edge) for edge in (fit.vs_low, fit.vs_high))
        self.shade(low + high[::-1], INK, 0x30)
        for number, boundary in enumerate(fit.boundaries, 1):
            if boundary.depth is not None:
                left, right = (frame.at(end, boundary.depth) for end in frame.across)
                self.stroke([left, right], FAINT)
                self.centred(right.x() - self.line / 2, right.y() + 0.8 * self.line, str(number))
        for _, other, colour in behind:
            self.stroke(_steps(frame, other.depth, other.vs), colour, 1.2)
        self.stroke(_steps(frame, fit.depth, fit.vs), INK, 2)
        self.painter.setClipping(False)

    def _axes(self, frame: Frame, caption: str) -> None:
        box = frame.box
        room = box.width() / self.width(f"{frame.across[1]:.0f}000")
        for value in ticks(*frame.across, most=min(max(room, 3), 8)):
            top, bottom = (frame.at(value, end) for end in frame.down)
            self.stroke([top, bottom], GRID)
            self.centred(bottom.x(), box.bottom() + self.line, f"{value:g}")
        self.centred(box.center().x(), box.bottom() + 2.1 * self.line, caption)
        self.painter.setPen(QColor(FAINT))
        self.painter.drawRect(box)


def _steps(frame: Frame, depth: Sequence[float], vs: Sequence[float]) -> list[QPointF]:
    half = (depth[1] - depth[0]) / 2
    edges = (middle + side for middle in depth for side in (-half, half))
    return frame.points((min(value, 2 * frame.across[1]) for value in vs for _ in (0, 1)), edges)


def _largest(values: Iterable[float], least: float = 1e-9) -> float:
    return max([least, *filter(math.isfinite, values)])
