"""Colour scales from the catalogue, and colours for lines. All are safe for colour-blind eyes."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from rfmap.arrays import Floats, Ints
from rfmap.catalogue import quantity
from rfmap.export.figures.svg import Range, span, ticks

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = SERIES = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)
"""Okabe and Ito's colours, to tell vintages or methods apart."""

_STOPS_IN_A_CLASS = 24  # so many of one colour make a ramp look like steps
_SHADES = 255  # a PNG palette has one more entry, which is kept for "unknown"


def series_colour(index: int) -> str:
    """The colour of the ``index``-th of several curves."""
    return SERIES[index % len(SERIES)]


@dataclass(frozen=True)
class Scale:
    """A ramp of colours between two values. Values past the ends take the ends' colours."""

    label: str
    ramp: tuple[str, ...]
    limits: Range
    classes: tuple[str, ...] = ()
    """The names of the values 0, 1, 2 and so on, if these stand for classes."""

    @classmethod
    def of(cls, column: str, limits: Range) -> "Scale":
        """The catalogue's scale for ``column``. That of a change is centred on zero."""
        known = quantity(column)
        if known.classes:
            steps = (colour for colour in known.classes.values() for _ in range(_STOPS_IN_A_CLASS))
            return cls(
                known.title, tuple(steps), (-0.5, len(known.classes) - 0.5), (*known.classes,)
            )
        reach = float(np.abs(limits).max())
        ends = (-reach, reach) if known.diverging else limits
        return cls(known.title, tuple(known.ramp), span(ends, margin=0))

    def ticks(self, pixels: float) -> dict[float, str]:
        """Labels for a colour bar of this length, by their values."""
        named = {float(value): name for value, name in enumerate(self.classes)}
        return named or ticks(*self.limits, pixels)

    @property
    def palette(self) -> Ints:
        """(shades, 3): red, green and blue, from the low end to the high one."""
        stops = np.array([list(bytes.fromhex(colour[1:7])) for colour in self.ramp])
        at = np.linspace(0, len(stops) - 1, _SHADES)
        channels = [np.interp(at, np.arange(len(stops)), channel) for channel in stops.T]
        return np.column_stack(channels).round().astype(np.uint8)

    def shades(self, values: Floats) -> Ints:
        """Rows of the palette. NaN gives the row after the last."""
        low, high = self.limits
        shade = np.clip((values - low) / (high - low), 0, 1) * (_SHADES - 1)
        rows: Ints = np.where(np.isnan(shade), _SHADES, shade.round()).astype(np.uint8)
        return rows

    def image(self, values: Floats) -> str:
        """A data address of a PNG with one pixel for each value, transparent where it is NaN."""
        picture = Image.fromarray(self.shades(values))
        picture.putpalette(self.palette.tobytes() + b"\xff\xff\xff")
        file = io.BytesIO()
        picture.save(file, "png", transparency=_SHADES, compress_level=3)
        return png_address(file.getvalue())


def png_address(content: bytes) -> str:
    """An address that holds the picture itself."""
    return "data:image/png;base64," + base64.b64encode(content).decode()
