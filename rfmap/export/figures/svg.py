"""One pair of axes as inline SVG.

An override changes nearly every map and chart of a report. matplotlib needs a tenth of a second
for each; this needs a few milliseconds, and its text stays sharp in print and in any alphabet.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from rfmap.arrays import Floats

PAGE_WIDTH = 680
"""The width of the printed text, in CSS pixels. All sizes are in that unit."""
INK, GREY = "#1d2530", "#6b7480"

Range = tuple[float, float]
Style = dict[str, str | float]
"""SVG attributes, with _ for -."""

_TICK_GAP, _LINE = 19, 12
_LETTER, _TITLE_LETTER = 5.5, 6.6  # the mean widths of letters in a wide font
_END: Style = {"text_anchor": "end"}


def tag(name: str, content: str = "", /, **attributes: str | float) -> Markup:
    """An element. Content and attributes are escaped, unless they are `Markup` already.

    >>> print(tag("text", "<b>", font_size=9.04))
    <text font-size="9">&lt;b&gt;</text>
    """
    pairs = "".join(
        f' {key.replace("_", "-")}="{escape(v) if isinstance(v, str) else f"{round(v, 1):g}"}"'
        for key, v in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{escape(content)}</{name}>")


def round_step(rough: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above ``rough``.

    >>> round_step(370.0)
    200.0
    """
    power = 10.0 ** math.floor(math.log10(rough))
    return max((step for step in (2, 5) if step * power <= rough), default=1) * power


def ticks(low: float, high: float, pixels: float, *, stacked: bool = False) -> dict[float, str]:
    """Round values and their labels, as close as they can be read along an axis of ``pixels``.

    ``stacked`` labels lie above each other, so their length does not count.

    >>> list(ticks(-0.55, 0.55, 120).values())
    ['−0.5', '0.0', '0.5']
    """
    step = round_step((high - low) * _TICK_GAP / pixels)
    while True:
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        marks = {n * step: f"{n * step:.{decimals}f}".replace("-", "−") for n in counts}
        letters = 0 if stacked else max(map(len, marks.values()), default=0)
        if step / (high - low) * pixels >= _TICK_GAP + _LETTER * letters:
            return marks
        step = round_step(2.6 * step)


def span(*values: ArrayLike, margin: float = 0.05) -> Range:
    """A range with some width that holds all the finite values.

    >>> span([1.0, np.nan], [3.0], margin=0.5)
    (0.0, 4.0)
    """
    known = np.concatenate([np.asarray(part, float).ravel() for part in values])
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    is_flat = high - low <= 1e-9 * abs(high)
    pad = (0.05 * abs(high) or 1.0) if is_flat else margin * (high - low)
    return low - pad, high + pad


@dataclass
class SvgAxes:
    """A titled frame with linear scales. Marks are given in the data's units."""

    title: str
    x_range: Range
    y_range: Range
    width: float
    height: float
    left: float = 44
    right: float = 12
    top: float = 20
    bottom: float = 34
    """Margins round the frame."""
    _marks: list[Markup] = field(default_factory=list)
    _labels: list[Markup] = field(default_factory=list)
    _headroom: int = 0

    @property
    def frame(self) -> tuple[float, float]:
        """The width and height inside the margins."""
        return self.width - self.left - self.right, self.height - self.top - self.bottom

    def x(self, value: ArrayLike) -> Floats:
        """Pixels from the left edge."""
        low, high = self.x_range
        share: Floats = (np.asarray(value, float) - low) / (high - low)
        return self.left + share * self.frame[0]

    def y(self, value: ArrayLike) -> Floats:
        """Pixels from the top edge."""
        low, high = self.y_range
        share: Floats = (high - np.asarray(value, float)) / (high - low)
        return self.top + share * self.frame[1]

    def mark(self, name: str, /, **attributes: str | float) -> None:
        """Add an element, in pixels, that the frame clips."""
        self._marks.append(tag(name, **attributes))

    def label(self, name: str, content: str = "", /, **attributes: str | float) -> None:
        """Add an element, in pixels, above the marks and free of the frame."""
        self._labels.append(tag(name, content, **attributes))

    def text(self, words: str, x: float, y: float, /, **style: str | float) -> None:
        """Write at a place in pixels, centred unless the style says otherwise."""
        self.label("text", words, x=x, y=y, **{"text_anchor": "middle", **style})

    def image(self, address: str, x_range: Range, y_range: Range) -> None:
        """Stretch a picture from left to right over ``x_range``, and down over ``y_range``."""
        (left, right), (top, bottom) = self.x(x_range), self.y(y_range)
        box = {"x": left, "y": top, "width": right - left, "height": bottom - top}
        self.mark("image", href=address, preserveAspectRatio="none", **box)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, /, **style: str | float) -> None:
        """Join points. NaN breaks the line."""
        across, down = self.x(x), self.y(y)
        known = np.isfinite(across + down)
        joined = known & np.append(False, known[:-1])
        steps = zip(joined[known], across[known].tolist(), down[known].tolist(), strict=True)
        path = "".join(f"{'L' if join else 'M'}{a:.1f} {b:.1f}" for join, a, b in steps)
        self.mark("path", d=path, stroke=colour, **{"fill": "none", **style})

    def dots(
        self, x: ArrayLike, y: ArrayLike, colour: str, size: float, /, **style: str | float
    ) -> None:
        """Round dots, ``size`` across."""
        self.symbols(x, y, "h0", stroke=colour, stroke_width=size, stroke_linecap="round", **style)

    def symbols(self, x: ArrayLike, y: ArrayLike, shape: str, /, **style: str | float) -> None:
        """Draw ``shape``, a path of relative steps, at each point."""
        points = np.column_stack([self.x(x), self.y(y)])
        points = points[np.isfinite(points).all(axis=1)]
        if len(points):
            path = "".join(f"M{a:.1f} {b:.1f}{shape}" for a, b in points.tolist())
            self.mark("path", d=path, **{"fill": "none", **style})

    def scales(self, x_label: str, y_label: str, *, whole_y: bool = False) -> None:
        """Label both axes, and rule the frame at each tick of y."""
        base = self.height - self.bottom
        for value, words in ticks(*self.x_range, self.frame[0]).items():
            at = float(self.x(value))
            self.label("path", d=f"M{at:.1f} {base:.1f}v3", stroke=GREY)
            self.text(words, at, base + 13)
        for value, words in ticks(
            min(self.y_range), max(self.y_range), self.frame[1], stacked=True
        ).items():
            if not whole_y or value == round(value):
                at = float(self.y(value))
                rule = f"M{self.left} {at:.1f}h{self.frame[0]:.1f}"
                self._marks.insert(0, tag("path", d=rule, stroke="#e6e9ed", stroke_width=0.7))
                self.text(f"{value:.0f}" if whole_y else words, self.left - 4, at + 3, **_END)
        middle = self.top + self.frame[1] / 2
        self.text(x_label, self.left + self.frame[0] / 2, base + 27)
        self.text(y_label, -middle, 9, transform="rotate(-90)")

    def key(self, entries: Sequence[tuple[str, str]]) -> None:
        """Name colours, as (name, colour), at the right above the frame."""
        room = (self.frame[0] - _TITLE_LETTER * len(self.title)) / _LETTER
        across = max(int(room // max(len(name) + 4 for name, _ in entries)), 1)
        spans = [
            tag("tspan", "●", fill=colour, dx=8) + tag("tspan", name, dx=2)
            for name, colour in entries
        ]
        rows = [Markup().join(spans[at : at + across]) for at in range(0, len(spans), across)]
        self._heading(rows, x=self.width - self.right, **_END)

    def svg(self) -> Markup:
        """The finished picture."""
        lines = textwrap.wrap(self.title, int((self.width - self.left) / _TITLE_LETTER))
        self._heading(lines, x=self.left, font_size=10.5, font_weight=600)
        width, height = self.frame
        box = {"x": self.left, "y": self.top, "width": width, "height": height}
        view = " ".join(f"{side:.1f}" for side in box.values())
        parts = (
            tag("svg", Markup().join(self._marks), viewBox=view, **box),
            tag("rect", fill="none", stroke=GREY, stroke_width=0.6, **box),
            *self._labels,
        )
        return tag(
            "svg",
            Markup().join(parts),
            viewBox=f"0 {-self._headroom} {self.width:.0f} {self.height + self._headroom:.0f}",
            role="img",
            aria_label=self.title,
            font_size=9,
            fill=INK,
        )

    def _heading(self, lines: Sequence[str], **style: str | float) -> None:
        """Lines above the frame. The picture grows upwards to hold long names."""
        self._headroom = max(self._headroom, _LINE * (len(lines) - 1))
        for above, words in enumerate(reversed(lines)):
            self._labels.insert(0, tag("text", words, y=self.top - 6 - _LINE * above, **style))
