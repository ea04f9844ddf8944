"""The chapter on change: differences, their zones and the trend."""

from collections.abc import Iterator

import numpy as np

from rfmap.arrays import Floats
from rfmap.catalogue import quantity
from rfmap.export.figures import charts
from rfmap.export.figures.colours import series_colour
from rfmap.export.figures.traces import Window
from rfmap.export.figures.wording import area, number, plus_minus
from rfmap.export.report.atlas import Atlas
from rfmap.export.report.blocks import MOST_ROWS, Block, Figure, Table, rest_in
from rfmap.export.report.finding import whereabouts
from rfmap.mapping.products import Change
from rfmap.results import Result
from rfmap.stations import numbers, positions


def change_chapter(result: Result, atlas: Atlas) -> Iterator[Block]:
    """Nothing if there is one vintage."""
    changes, trend = atlas.only("change"), atlas.only("trend")
    if not changes.columns:
        return
    yield (
        "Each change is the monitor less the baseline. A lag that falls means that S waves cross "
        "the layer sooner, as when it stiffens or thins; a lag that rises means the reverse."
    )
    for change in result.changes:
        if len(change.zones):
            yield _zone_table(change)
    yield from changes.figures("d_lag_ms", with_sd=True)
    yield from changes.histograms("d_lag_ms")
    yield from _largest_change(result)
    for part in (changes, trend):
        for column in part.columns:
            if column != "d_lag_ms":
                yield from part.figures(column, with_sd=True)


def _zone_table(change: Change) -> Table:
    zones = change.zones.head(MOST_ROWS)
    lag, sd, peak, ratio = (
        numbers(zones, name) for name in ("d_lag_ms", "d_lag_sd_ms", "peak_d_lag_ms", "d_vs_vp_pct")
    )
    rows = [
        (
            str(zones["zone"].iloc[row]),
            whereabouts(zones.geometry.iloc[row], change.stations),
            f"{inside.x:.0f}, {inside.y:.0f}",
            area(zones["area_m2"].iloc[row]),
            f"{zones['n_stations'].iloc[row]:,}",
            plus_minus(lag[row], sd[row], signed=True),
            number(peak[row], 1, signed=True),
            number(ratio[row], 1, signed=True),
        )
        for row, inside in enumerate(zones.representative_point())
    ]
    header = ("Zone", "Where", "x, y (m)", "Area", "Stations", "Lag change (ms)", "Largest (ms)")
    caption = f"Zones of significant change, {change.monitor} less {change.baseline}."
    caption += rest_in(len(change.zones), "the GeoPackage")
    return Table(caption, (*header, quantity("d_vs_vp_pct").title), rows, words=3)


def _largest_change(result: Result) -> Iterator[Figure]:
    """The waveforms behind the map, at the station where the change is greatest."""
    change = max(result.changes, key=lambda change: _significant_sizes(change).max(initial=0))
    if not change.paired or not (sizes := _significant_sizes(change)).any():
        return
    row = int(sizes.argmax())
    place, station = positions(change.stations)[row], change.stations.iloc[row]
    pair = [v for v in result.vintages if v.name in (change.baseline, change.monitor)]
    rows = [int(np.hypot(*(positions(v.stations) - place).T).argmin()) for v in pair]
    lags = [numbers(v.stations, "lag_ms")[at] for v, at in zip(pair, rows, strict=True)]
    curves = []
    for index, (vintage, at, lag) in enumerate(zip(pair, rows, lags, strict=True)):
        if vintage.traces is None:
            return
        window = Window.of(vintage.traces, lags)
        radial = vintage.traces.stack[at, 1, window.samples]
        curve = charts.Curve(vintage.name, series_colour(index), window.times, radial)
        curves.append((curve, lag * window.per_ms))
    size = plus_minus(station["d_lag_ms"], station["d_lag_sd_ms"], "ms", signed=True)
    yield Figure(
        [charts.waveforms(f"Station {station['station']}", curves, window.label)],
        f"Radial receiver functions where the lag changed most, by {size}. Dashed: the Ps picks.",
        1,
    )


def _significant_sizes(change: Change) -> Floats:
    stations = change.stations
    return np.nan_to_num(np.abs(numbers(stations, "d_lag_ms")) * numbers(stations, "significant"))
