"""The stacked receiver functions along a receiver line, with their picks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats, Ints
from rfmap.estimates import distances
from rfmap.export.figures.colours import VERMILION
from rfmap.export.figures.lines import distance_unit, spaced_names
from rfmap.export.figures.svg import INK
from rfmap.export.figures.traces import Window, encode, largest, sheet, wiggles
from rfmap.rf.products import StationTraces
from rfmap.stations import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRACES = 400  # more than this are narrower than a printed line
_LETTERS_ACROSS = 90


@dataclass(frozen=True)
class SectionPicture:
    """All that the picture shows, and so the key under which a report keeps it."""

    title: str
    names: list[str]
    distance: Floats
    unit: str
    window: Window
    radial: Floats
    lag_ms: Floats
    lag_sd_ms: Floats
    is_ok: Bools

    @classmethod
    def of(
        cls, vintage: str, stations: GeoDataFrame, traces: StationTraces, rows: Ints
    ) -> "SectionPicture":
        """Take some rows of a vintage, in order along their line."""
        every = (len(rows) - 1) // _MOST_TRACES + 1
        distance = distances(positions(stations.iloc[rows]))[::every]
        line = stations.iloc[rows[::every]]
        names, window = line["station"].tolist(), Window.of(traces.times)
        metres, unit = distance_unit(distance[-1])
        thinned = f" (one station in {every})" if every > 1 else ""
        return cls(
            f"Radial receiver functions, {names[0]} to {names[-1]}, vintage {vintage}{thinned}",
            names,
            distance / metres,
            unit,
            window,
            traces.stack[rows[::every], 1],
            line["lag_ms"].to_numpy(float),
            line["lag_sd_ms"].to_numpy(float),
            (line["status"] == "ok").to_numpy(),
        )

    def draw(self, file_format: str = "png") -> bytes:
        """The content of a picture file."""
        spacing = largest(np.diff(self.distance), 0.5)
        peak = np.abs(self.radial).max(axis=1, keepdims=True)
        swings = (1.3 if len(peak) > 40 else 0.7) * spacing * self.radial / np.maximum(peak, 1e-30)
        with sheet(2.8) as figure:
            figure.text(0.08, 0.945, self.title, size=9, weight="bold")
            axes = figure.add_axes((0.08, 0.135, 0.9, 0.715))
            wiggles(axes, self.distance, self.window.times, swings, [INK] * len(swings))
            self._picks(axes)
            ends = axes.set_xlim(-spacing, self.distance[-1] + 1.5 * spacing)
            axes.set(xlabel=f"Distance along the line ({self.unit})", ylabel=self.window.label)
            for at, name in spaced_names(self.distance, self.names, np.ptp(ends) / _LETTERS_ACROSS):
                axes.text(at, 1.015, name, ha="center", transform=axes.get_xaxis_transform())
            return encode(figure, file_format)

    def _picks(self, axes: "Axes") -> None:
        lag, sd = self.lag_ms * self.window.per_ms, self.lag_sd_ms * self.window.per_ms
        size = 3.5 if len(lag) < 60 else 2.2
        axes.vlines(self.distance, lag - 2 * sd, lag + 2 * sd, color=VERMILION, linewidth=0.8)
        for chosen, face in ((self.is_ok, VERMILION), (~self.is_ok, "white")):
            at = self.distance[chosen], lag[chosen]
            axes.plot(*at, "o", ms=size, mfc=face, mec=VERMILION, mew=0.7)
