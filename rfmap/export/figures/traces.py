"""What the pictures of receiver functions share: the sheet, the time window and wiggles."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rfmap.arrays import Floats
from rfmap.export.figures.svg import GREY, INK
from rfmap.units import ms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHEET_WIDTH = 7.1
"""Inches: the width of the report's text."""

_DOTS_PER_INCH = 200
_STYLE: dict[Any, Any] = {
    "font.size": 7,
    "text.parse_math": False,  # a $ in a station's name is a $
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.5,
    "axes.titlesize": 7.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.4,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.0,
    "xtick.major.width": 0.5,
    "ytick.major.width": 0.5,
}


@dataclass(frozen=True)
class Window:
    """The times of a whole trace, in the unit that suits them."""

    times: Floats
    unit: str
    per_ms: float
    """What a millisecond is in that unit."""

    @classmethod
    def of(cls, seconds: Floats) -> "Window":
        """Never cropped round a pick: a wrong pick shows only beside the peaks that it missed."""
        unit, per_ms = ("s", 1e-3) if seconds[-1] > 2 else ("ms", 1.0)
        return cls(per_ms * ms(seconds), unit, per_ms)

    @property
    def label(self) -> str:
        """For the time axis."""
        return f"Time after direct P ({self.unit})"


@contextmanager
def sheet(height: float) -> Iterator["Figure"]:
    """A figure in the house style, whatever the user's own matplotlib settings are."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcParams.update(matplotlib.rcParamsDefault | _STYLE | {"backend": "agg"})
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(SHEET_WIDTH, height), dpi=_DOTS_PER_INCH)


def frame(figure: "Figure", left: float, width: float, top: float, height: float) -> "Axes":
    """Add axes. Across in shares of the sheet's width; down in inches, since its height varies."""
    whole = figure.get_figheight()
    return figure.add_axes((left, 1 - (top + height) / whole, width, height / whole))


def heading(figure: "Figure", title: str, note: str = "", letters: int = 125) -> None:
    """A title, and up to two lines under it, in the top half inch of a sheet."""
    inch = 1 / figure.get_figheight()
    figure.text(0.08, 1 - 0.14 * inch, title, size=9, weight="bold")
    figure.text(0.08, 1 - 0.19 * inch, textwrap.fill(note, letters, max_lines=2), va="top")


def encode(figure: "Figure", file_format: str) -> bytes:
    """The content of a picture file. Call it before leaving the `sheet`."""
    file = io.BytesIO()
    quick = {"pil_kwargs": {"compress_level": 3}} if file_format == "png" else {}
    figure.savefig(file, format=file_format, **quick)  # type: ignore[arg-type]
    return file.getvalue()


def wiggles(axes: "Axes", at: Floats, times: Floats, swings: Floats, colours: list[str]) -> None:
    """Draw (traces, samples) with time downwards, each about its place in ``at``, peaks filled."""
    from matplotlib.collections import LineCollection, PolyCollection

    live = np.isfinite(swings).all(axis=1)
    shown = np.array(colours, str)[live].tolist()
    base, swings = at[live, None], swings[live]
    down = np.broadcast_to(times, swings.shape)
    peaks = np.pad(np.maximum(swings, 0), ((0, 0), (1, 1)))
    outlines = np.stack([base + peaks, np.pad(down, ((0, 0), (1, 1)), "edge")], axis=-1)
    curves = np.stack([base + swings, down], axis=-1)
    axes.add_collection(PolyCollection(list(outlines), facecolors=shown, linewidths=0, alpha=0.8))
    axes.add_collection(LineCollection(list(curves), colors=shown, linewidths=0.45))
    axes.set_ylim(times[-1], times[0])


def largest(values: Floats, share: float = 1.0) -> float:
    """The size that ``share`` of the known, non-zero values stay within; 1 if there are none."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, share)) if sizes.size else 1.0
