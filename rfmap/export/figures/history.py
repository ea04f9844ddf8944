"""One station through the vintages: its receiver functions and profiles, and its lag's history.

The ``draw_`` functions take any matplotlib axes.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import sd_column
from rfmap.change.trend import date_in_name, years_since_first
from rfmap.export.figures.colours import GREEN, PURPLE, series_colour
from rfmap.export.figures.fit import StationFit, draw_vs, frame_vs
from rfmap.export.figures.svg import GREY, INK
from rfmap.export.figures.traces import Window, encode, frame, heading, sheet
from rfmap.export.figures.wording import texts
from rfmap.export.parts import depth_in_words
from rfmap.results import VintageResult
from rfmap.stations import numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CHANGES = {
    "d_lag_ms": ("Whole", INK, "o"),
    "d_lag_shallow_ms": ("Shallow", GREEN, "^"),
    "d_lag_deep_ms": ("Deep", PURPLE, "v"),
}
"""The name, colour and marker of each lag change."""


@dataclass(frozen=True)
class Sighting:
    """What one vintage saw at the station."""

    vintage: str
    colour: str
    window: Window
    radial: Floats
    lag_ms: float
    fit: StationFit | None
    """None where it has no profile."""


@dataclass(frozen=True)
class History:
    """The station's change since the baseline, which is the first of ``vintages``."""

    vintages: list[str]
    years: Floats | None
    """Since the baseline. None unless each vintage has a date of its own."""
    changes: dict[str, Floats]
    """By column: (2, vintages), the value and its sd."""
    is_ok: list[bool]
    shallow_m: float | None


@dataclass(frozen=True)
class HistoryPicture:
    """All that the picture shows, and so the key under which a report keeps it."""

    title: str
    visits: list[Sighting]
    history: History

    @classmethod
    def of(
        cls,
        station: str,
        vintages: Sequence[VintageResult],
        changes: Mapping[str, GeoDataFrame],
        dates: Mapping[str, datetime.date],
        shallow_m: float | None,
    ) -> "HistoryPicture":
        """Follow a station of the first vintage. ``changes`` are the monitors' change tables."""
        rows = {name: table[table["station"] == station] for name, table in changes.items()}
        names = {vintages[0].name: station} | {k: _name_in_monitor(v) for k, v in rows.items()}
        visits = [_visit(v, names.get(v.name, ""), index) for index, v in enumerate(vintages)]
        order = [vintages[0].name, *rows]
        known = [date for name in order if (date := dates.get(name) or date_in_name(name))]
        history = History(
            order,
            years_since_first(known) if len(set(known)) == len(order) else None,
            {column: _since_baseline(list(rows.values()), column) for column in CHANGES},
            [True, *((row["status"] == "ok").any() for row in rows.values())],
            shallow_m,
        )
        return cls(f"Station {station} in each vintage", list(filter(None, visits)), history)

    def draw(self, file_format: str = "png") -> bytes:
        """The content of a picture file."""
        has_history = len(self.history.vintages) > 2 or not self.visits
        has_fits = any(visit.fit for visit in self.visits)
        with sheet(0.4 + 2.4 * bool(self.visits) + 2.0 * has_history) as figure:
            heading(figure, self.title)
            if self.visits:
                draw_radials(
                    frame(figure, 0.08, 0.59 if has_fits else 0.9, 0.45, 1.85), self.visits
                )
            if has_fits:
                draw_profiles(frame(figure, 0.76, 0.22, 0.45, 1.85), self.visits)
            if has_history:
                top = 0.45 + 2.45 * bool(self.visits)
                draw_history(frame(figure, 0.08, 0.9, top, 1.5), self.history)
            return encode(figure, file_format)


def draw_radials(axes: "Axes", visits: Sequence[Sighting]) -> None:
    """The radial receiver functions over each other, whole, each with its lag dashed."""
    window = visits[0].window
    axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    for visit in visits:
        times = visit.window.times * window.per_ms / visit.window.per_ms
        axes.plot(times, visit.radial, color=visit.colour, lw=1.1, label=f" {visit.vintage}")
        if np.isfinite(lag := visit.lag_ms * window.per_ms):
            axes.axvline(lag, color=visit.colour, linewidth=0.7, linestyle=(0, (4, 2)))
    axes.set(title="Radial receiver functions", xlabel=window.label, ylabel="Amplitude")
    axes.margins(x=0)
    axes.legend(loc="upper right", ncols=1 + len(visits) // 7)


def draw_profiles(axes: "Axes", visits: Sequence[Sighting]) -> None:
    """The Vs profiles over each other, each in its band."""
    for visit in visits:
        if visit.fit is not None:
            draw_vs(axes, visit.fit, visit.colour)
    frame_vs(axes, [visit.fit for visit in visits if visit.fit])


def draw_history(axes: "Axes", history: History) -> None:
    """The lag change at each vintage, with bars of two sd each way. Open marks are doubtful."""
    at = np.arange(len(history.vintages)) if history.years is None else history.years
    order, is_ok = np.argsort(at), np.array(history.is_ok)
    axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    for column, (value, sd) in history.changes.items():
        if np.isfinite(value[1:]).any():
            _, colour, marker = CHANGES[column]
            name = change_label(column, history.shallow_m)
            axes.errorbar(at[order], value[order], 2 * sd[order], color=colour, lw=0.9)
            axes.plot(at[is_ok], value[is_ok], marker, color=colour, ms=4, label=name)
            axes.plot(at[~is_ok], value[~is_ok], marker, color=colour, ms=4, mfc="white")
    every = len(at) * max(map(len, history.vintages)) // 80 + 1
    axes.set_xticks(at[::every], history.vintages[::every])
    axes.set(title=f"Lag change since {history.vintages[0]}", ylabel="Lag change (ms)")
    axes.set_xlabel("Vintage" if history.years is None else "Vintage, at its date")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1.01, 0.97), ncols=3)


def change_label(column: str, shallow_m: float | None) -> str:
    """For a legend.

    >>> change_label("d_lag_deep_ms", 6.0), change_label("d_lag_ms", 6.0)
    ('Deep, below 6 m', 'Whole')
    """
    name = CHANGES[column][0]
    side = {"d_lag_shallow_ms": "above", "d_lag_deep_ms": "below"}.get(column)
    return f"{name}, {side} {depth_in_words(shallow_m)}" if side and shallow_m else name


def _name_in_monitor(row: GeoDataFrame) -> str:
    """Empty where the monitor has no station at this place."""
    stayed = row[numbers(row, "moved") != 1]
    return str(next(iter(texts(stayed, "monitor_station")), ""))


def _visit(vintage: VintageResult, station: str, index: int) -> Sighting | None:
    rows = np.flatnonzero(vintage.stations["station"] == station)
    if not len(rows):
        return None
    row = int(rows[0])
    if fit := StationFit.of(vintage.stations, vintage.profiles, row):
        window, radial = fit.window, fit.observed
    elif vintage.traces is not None and np.isfinite(vintage.traces.stack[row, 1]).all():
        window, radial = Window.of(vintage.traces.times), vintage.traces.stack[row, 1]
    else:
        return None
    lag = float(numbers(vintage.stations, "lag_ms")[row])
    return Sighting(
        vintage.name,
        series_colour(index),
        window,
        radial,
        lag,
        fit if fit and len(fit.layers) else None,
    )


def _since_baseline(rows: Sequence[GeoDataFrame], column: str) -> Floats:
    names = column, sd_column(column)
    return np.array([[0.0, *(next(iter(numbers(r, n)), np.nan) for r in rows)] for n in names])
