"""Traces side by side, with time running down."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rfmap.arrays import Floats
from rfmap.drawing.axes import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AFTER_P = "Time after direct P (ms)"
_MOST_WIGGLES = 40
"""More traces than this are easier to read as colours."""
_MOST_LABELS = 12
_CLIP_PERCENTILE = 99.5


def draw_traces(ax: "Axes", time_ms: Floats, traces: Floats, names: Sequence[str]) -> None:
    """The k-th of ``traces`` (traces, samples) stands at x = k. All have one scale."""
    known = np.abs(traces[np.isfinite(traces)])
    clip = (float(np.percentile(known, _CLIP_PERCENTILE)) if known.size else 0) or 1.0
    if len(traces) > _MOST_WIGGLES:
        half = (time_ms[1] - time_ms[0]) / 2
        extent = -0.5, len(traces) - 0.5, time_ms[-1] + half, time_ms[0] - half
        style = {"aspect": "auto", "interpolation": "nearest", "vmin": -clip, "vmax": clip}
        image = ax.imshow(traces.T, "RdBu_r", extent=extent, **style)  # type: ignore[arg-type]
        ax.figure.colorbar(image, ax=ax, label="Amplitude")
    else:
        for at, trace in enumerate(0.8 * traces / clip):
            ax.plot(at + trace, time_ms, color="0.15", linewidth=0.6)
            ax.fill_betweenx(time_ms, at, at + np.maximum(trace, 0), color="0.6", linewidth=0)
        ax.set(xlim=(-1, len(traces)), ylim=(time_ms[-1], time_ms[0]))
    name_columns(ax, names)


def name_columns(ax: "Axes", names: Sequence[str]) -> None:
    """Label x = 0, 1, 2 and so on with as many of ``names`` as can be read."""
    at = range(0, len(names), -(-len(names) // _MOST_LABELS))
    ax.set_xticks(at, [literal(str(names[k])) for k in at], rotation=45, ha="right")
