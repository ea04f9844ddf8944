"""The receiver functions of some stations, with what the next steps need of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Texts, take_rows
from rfmap.drawing.axes import axes_or_new, literal
from rfmap.drawing.labelled import labelled_array
from rfmap.drawing.traces import AFTER_P, draw_traces
from rfmap.profiles.equivalent import StationSpectra
from rfmap.results.choosing import choose, choose_several
from rfmap.rf.products import StationTraces
from rfmap.stations import numbers
from rfmap.survey.names import counted
from rfmap.survey.settings.near_surface import NearSurface
from rfmap.units import figures, ms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray

COMPONENTS = ("vertical", "radial", "transverse")
_MARKS = {"ok": ("o", "#009e73", "Ps"), "low_confidence": ("^", "#e69f00", "Ps, doubtful")}


@dataclass(frozen=True, repr=False, eq=False)
class ReceiverFunctions:
    """Each station's stacked receiver function.

    Time zero is the direct P wave, where the vertical is 1. The radial points away from the source,
    and the transverse 90° clockwise of it. A station with no usable record is NaN.

    Attributes
    ----------
    stations
        A row for each station, with its pick. It is a GeoDataFrame where positions are known.
    traces
        The stacks, the partial stacks by class of offset, and the polarization, in seconds.
    sensor_doubt
        For each station, why no lag of it can be sure, such as a sensor of unknown direction.
    earthquakes
        Whether the sources were earthquakes, and not shots.
    spectra
        The records' cross-spectra, which `invert` fits. None where only the traces were kept.
    lag_range
        Where the user asked for Ps to be sought, in seconds, if they did.
    near_surface
        What the user said of the layer.

    Examples
    --------
    >>> import rfmap
    >>> rfs = rfmap.receiver_functions(rfmap.read_records(rfmap.sample_survey("small", "demo")))
    >>> rfs.radial.shape == (25, len(rfs.time_ms))
    True
    >>> rfs.select(["101001", "101002"]).plot().get_xlabel()
    'Station'
    """

    stations: pd.DataFrame
    traces: StationTraces
    sensor_doubt: Texts
    earthquakes: bool = False
    spectra: StationSpectra | None = None
    lag_range: tuple[float, float] | None = None
    near_surface: NearSurface | Mapping[str, Any] = field(default_factory=NearSurface)

    @property
    def time_ms(self) -> Floats:
        """Of each sample after the direct P wave, in ms."""
        return ms(self.traces.times)

    @property
    def vertical(self) -> Floats:
        """(stations, samples): the pulse that every arrival has."""
        return self._component(0)

    @property
    def radial(self) -> Floats:
        """(stations, samples), as a share of the vertical's peak."""
        return self._component(1)

    @property
    def transverse(self) -> Floats:
        """(stations, samples), as a share of the vertical's peak."""
        return self._component(2)

    def select(self, stations: str | int | Iterable[str | int]) -> Self:
        """Those of one station or of several, by name and in the order given."""
        rows = choose_several("station", stations, list(self.stations["station"]))
        table = self.stations.iloc[rows].reset_index(drop=True)
        return replace(take_rows(self, rows), stations=table)

    def to_xarray(self) -> "DataArray":
        """The stacks, by ``station``, ``component`` and ``time_ms``."""
        axes = {
            "station": self.stations["station"].to_numpy(str),
            "component": list(COMPONENTS),
            "time_ms": self.time_ms,
        }
        return labelled_array("receiver_function", self.traces.stack, axes)

    def plot(
        self, ax: "Axes | None" = None, *, station: str | None = None, component: str = "radial"
    ) -> "Axes":
        """Draw one ``component`` of all stations side by side, or all three of one ``station``."""
        which = choose("component", component, COMPONENTS)
        if station is not None or len(self) == 1:
            row = choose("station", station, list(self.stations["station"]))
            return self._plot_one(axes_or_new(ax, (7, 3.5)), row)
        ax = axes_or_new(ax, (9, 4.5))
        draw_traces(ax, self.time_ms, self.traces.stack[:, which], list(self.stations["station"]))
        lag = numbers(self.stations, "lag_ms")
        for status, (marker, colour, label) in _MARKS.items():
            if len(at := np.flatnonzero((self.stations["status"] == status) & np.isfinite(lag))):
                size = np.clip(400 / len(self), 1.5, 5)
                ax.plot(at, lag[at], marker, color=colour, markersize=size, label=label)
                ax.legend(loc="lower right")
        title = f"{COMPONENTS[which].capitalize()} receiver functions"
        ax.set(title=title, xlabel="Station", ylabel=AFTER_P)
        return ax

    def __len__(self) -> int:
        return len(self.stations)

    def __repr__(self) -> str:
        first, last = self.time_ms[[0, -1]]
        return f"<ReceiverFunctions: {counted(len(self), 'station')}, {first:.0f} to {last:.0f} ms>"

    def _component(self, which: int) -> Floats:
        """Read-only, since `invert` would not see an edit."""
        view = self.traces.stack[:, which].view()
        view.flags.writeable = False
        return view

    def _plot_one(self, ax: "Axes", row: int) -> "Axes":
        station = self.stations.iloc[row]
        styles = (("0.65", 0.8), ("0.1", 1.4), ("#0072b2", 0.8))
        for trace, name, (colour, width) in zip(
            self.traces.stack[row], COMPONENTS, styles, strict=True
        ):
            ax.plot(self.time_ms, trace, color=colour, linewidth=width, label=name)
        if np.isfinite(lag := numbers(self.stations, "lag_ms")[row]):
            _, colour, label = _MARKS.get(station["status"], _MARKS["low_confidence"])
            ax.axvline(lag, color=colour, linestyle="--", label=f"{label}: {figures(lag)} ms")
        ax.set(title=literal(station["station"]), xlabel=AFTER_P, ylabel="Amplitude")
        ax.set_xlim(*self.time_ms[[0, -1]])
        ax.legend(loc="upper right", fontsize="small")
        return ax
