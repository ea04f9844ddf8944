"""Three-component records in memory."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rfmap.arrays import Floats
from rfmap.drawing.axes import axes_or_new, literal
from rfmap.drawing.traces import draw_traces
from rfmap.results.choosing import choose
from rfmap.survey.names import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMPONENTS = ("vertical", "inline", "crossline")


@dataclass(frozen=True, repr=False, eq=False)
class RecordSet:
    """Records as an array, and a table that says what each is. A record is one shot on one station.

    Attributes
    ----------
    samples
        (records, 3, samples): vertical (up), inline, and crossline (90° clockwise of inline).
        Traces that cannot be used are zero.
    interval_ms
        The sample interval.
    table
        A row for each record: ``station``, ``shot``, ``offset_m``, ``azimuth_deg`` (the way the
        wave travels), ``start_ms`` (of the first sample after the shot), ``inline_azimuth_deg``,
        and where the files give them ``onset_ms`` (on the clock of ``start_ms``) and
        ``slowness_spkm``.
    positions
        The stations as a GeoDataFrame; None where they are not known.
    earthquakes
        Whether the sources are earthquakes.
    rotated
        Whether the horizontals are radial and transverse already.

    Examples
    --------
    >>> import rfmap
    >>> records = rfmap.read_records(rfmap.sample_survey("small", "demo"))
    >>> records.samples.shape[:2] == (len(records.table), 3)
    True
    >>> records.plot(station="101001").get_xlabel()
    'Offset (m)'
    """

    samples: Floats
    interval_ms: float
    table: pd.DataFrame
    positions: pd.DataFrame | None = None
    earthquakes: bool = False
    rotated: bool = False

    def plot(
        self, ax: "Axes | None" = None, *, station: str | None = None, component: str = "vertical"
    ) -> "Axes":
        """Draw the records of one ``station`` (default: the first) by offset, each at its peak."""
        names = list(self.table["station"].unique())
        name = names[0 if station is None else choose("station", station, names)]
        own = self.table.reset_index(drop=True).query("station == @name").sort_values("offset_m")
        traces = self.samples[own.index, choose("component", component, _COMPONENTS)]
        traces = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)
        ax, step = axes_or_new(ax, (8, 5)), self.interval_ms * np.arange(traces.shape[1])
        time = own["start_ms"].min() + step
        starts = zip(own["start_ms"], traces, strict=True)
        traces = np.array([np.interp(time, start + step, trace, 0, 0) for start, trace in starts])
        draw_traces(ax, time, traces, [f"{offset:.0f}" for offset in own["offset_m"]])
        ax.set(title=f"{literal(name)}, {component}", xlabel="Offset (m)", ylabel="Time (ms)")
        return ax

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        stations = counted(self.table["station"].nunique(), "station")
        return (
            f"<RecordSet: {counted(len(self), 'record')} on {stations}, "
            f"{self.samples.shape[-1]:,} samples at {self.interval_ms:g} ms>"
        )
