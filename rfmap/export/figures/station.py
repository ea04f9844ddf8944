"""One station: its gather, its stack with the pick, its hodogram, and its fitted profile."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from geopandas import GeoDataFrame

from rfmap.catalogue import statuses
from rfmap.export.figures.colours import BLUE, GREEN, SKY, VERMILION
from rfmap.export.figures.fit import StationFit, draw_fit, draw_layer_table, draw_profile
from rfmap.export.figures.svg import GREY, INK, span
from rfmap.export.figures.traces import Window, encode, frame, heading, largest, sheet, wiggles
from rfmap.export.figures.wording import plus_minus, texts
from rfmap.profiles.products import StationProfiles
from rfmap.rf.products import StationTraces
from rfmap.survey.names import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMPONENTS = (("Vertical", GREY), ("Radial", BLUE), ("Transverse", GREEN))
_UNUSED = "#b9bfc7"


@dataclass(frozen=True)
class StationPicture:
    """All that the picture shows, and so the key under which a report keeps it."""

    title: str
    note: str
    lag_ms: float
    lag_sd_ms: float
    traces: StationTraces
    """Of this station alone: the arrays have lost their first axis."""
    fit: StationFit | None = None
    lag_source: str = ""

    @classmethod
    def of(
        cls,
        vintage: str,
        stations: GeoDataFrame,
        traces: StationTraces,
        row: int,
        profiles: StationProfiles | None = None,
    ) -> "StationPicture":
        """Take one row of a vintage."""
        station = stations.iloc[row]
        arrays = {k: v[row] for k, v in vars(traces).items() if isinstance(v, np.ndarray)}
        records = counted(int(station["n_records"]), "record")
        override = station.get("override") and f"override: {station['override']}"
        status = statuses()[station["status"]].label
        replant = texts(stations, "replant").iloc[row]
        replant = replant and f"needs replanting: {replant}"
        notes = (status, records, station["reason"], station.get("repair"), replant, override)
        return cls(
            f"Station {station['station']}, vintage {vintage}",
            "; ".join(note for note in notes if isinstance(note, str) and note),
            float(station["lag_ms"]),
            float(station["lag_sd_ms"]),
            dataclasses.replace(traces, **arrays),
            StationFit.of(stations, profiles, row),
            texts(stations, "lag_source").iloc[row],
        )

    def draw(self, file_format: str = "png") -> bytes:
        """The content of a picture file."""
        window = Window.of(self.traces.times)
        fitted = 0 if self.fit is None else 2.7 + 0.14 * len(self.fit.layers)
        with sheet(5.6 + fitted) as figure:
            heading(figure, self.title, self.note)
            if self.fit is not None:
                width = 0.59 if len(self.fit.layers) else 0.9
                draw_fit(frame(figure, 0.08, width, 0.6, 1.5), self.fit)
                draw_layer_table(frame(figure, 0.08, width, 2.62, fitted - 2.5), self.fit)
                if len(self.fit.layers):
                    draw_profile(frame(figure, 0.76, 0.22, 0.6, fitted - 0.65), self.fit)
            for component in range(3):
                axes = frame(figure, 0.08 + 0.305 * component, 0.29, fitted + 0.6, 1.6)
                self._gather(axes, window, component)
            self._stack(frame(figure, 0.08, 0.9, fitted + 2.78, 0.8), window)
            self._hodogram(frame(figure, 0.08, 0.15, fitted + 4.17, 1.06), 0)
            self._hodogram(frame(figure, 0.29, 0.15, fitted + 4.17, 1.06), 2)
            self._polarization(frame(figure, 0.54, 0.44, fitted + 4.17, 1.06))
            return encode(figure, file_format)

    def _gather(self, axes: "Axes", window: Window, component: int) -> None:
        """Classes of offset are drawn evenly spaced, since their offsets seldom are."""
        traces = self.traces
        classes = np.flatnonzero(traces.gather_count > 0)
        gather, used = traces.gather[classes], traces.gather_used[classes]
        alike = (gather[used] if used.any() else gather)[:, 1:] if component else gather[:, 0]
        swings = np.clip(0.9 * gather[:, component] / largest(alike), -1.5, 1.5)
        at = np.arange(len(classes), dtype=float)
        wiggles(axes, at, window.times, swings, [INK if is_used else _UNUSED for is_used in used])
        if component < 2:
            pick = self.lag_ms * window.per_ms if component else 0.0
            axes.axhline(pick, color=VERMILION if component else SKY, linewidth=0.9)
        offsets, every = traces.gather_offset[classes], len(classes) // 5 + 1
        metres, unit = (1000, "km") if largest(offsets) > 20_000 else (1, "m")
        labels = [f"{offset:.0f}" if np.isfinite(offset) else "" for offset in offsets / metres]
        axes.set_xticks(at[::every], labels[::every])
        axes.set(xlim=(-1.2, len(classes) + 0.2), xlabel=f"Offset ({unit})")
        axes.set_title(_COMPONENTS[component][0])
        if component:
            axes.set_yticks([])
        else:
            axes.set_ylabel(window.label)

    def _stack(self, axes: "Axes", window: Window) -> None:
        for trace, (name, colour) in zip(self.traces.stack, _COMPONENTS, strict=True):
            width = 1.4 if name == "Radial" else 0.8
            axes.plot(window.times, trace, color=colour, lw=width, label=name)
        axes.axhline(0, color=_UNUSED, linewidth=0.5, zorder=0)
        lag, sd = self.lag_ms * window.per_ms, self.lag_sd_ms * window.per_ms
        if np.isfinite(lag):
            axes.axvline(lag, color=VERMILION, linewidth=0.9)
        if np.isfinite(lag + sd):
            axes.axvspan(lag - 2 * sd, lag + 2 * sd, color=VERMILION, alpha=0.2, linewidth=0)
        pick = f"Ps at {plus_minus(lag, sd, window.unit)}" if np.isfinite(lag) else "no pick"
        pick += ", by the layered model" * (self.lag_source == "profile")  # so perhaps on no peak
        axes.set(title=f"Stack: {pick}", xlabel=window.label, ylabel="Amplitude")
        axes.set_xlim(window.times[0], window.times[-1])
        axes.legend(loc="lower right", bbox_to_anchor=(1.01, 0.97), ncols=3)

    def _hodogram(self, axes: "Axes", component: int) -> None:
        motion = self.traces.hodogram / largest(self.traces.hodogram)
        axes.axhline(0, color=_UNUSED, linewidth=0.5)
        axes.axvline(0, color=_UNUSED, linewidth=0.5)
        axes.plot(motion[1], motion[component], color=BLUE, lw=0.9, marker="o", ms=3, markevery=[0])
        axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xticks=[], yticks=[], xlabel="Radial")
        axes.set_ylabel("Transverse" if component else "Vertical (up)")
        axes.set_title("Hodogram, plan" if component else "Hodogram, side")

    def _polarization(self, axes: "Axes") -> None:
        traces = self.traces
        off_plane = (traces.polarization_azimuth - traces.source_azimuth + 180) % 360 - 180
        axes.axhline(0, color=_UNUSED, linewidth=0.5, zorder=0)
        size = 3 + 17 * np.nan_to_num(traces.linearity) ** 2
        axes.scatter(traces.source_azimuth % 360, off_plane, size, BLUE, linewidths=0)
        axes.set(xlim=(-8, 368), xticks=range(0, 361, 90), ylim=span(off_plane, [-20, 20]))
        axes.set(xlabel="Azimuth to the source (°)", ylabel="Off plane (°)")
        axes.set_title("P polarization")
