"""The finding in plain words: what changed, where, by how much and how sure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.lines import long_axes
from rfmap.export.figures.wording import (
    area,
    counted,
    decimals_for,
    listed,
    number,
    plus_minus,
    with_unit,
)
from rfmap.mapping.products import Change
from rfmap.results import Result, VintageResult
from rfmap.stations import numbers, positions

_ZONES_IN_WORDS = 3
_BEYOND_CHANCE = 1.5
"""Times the least detectable change: over six standard deviations."""
_DESCRIBED = (
    *("lag_ms", "delay_time_ms", "refractor_vp_mps", "thickness_m", "vs_mps", "vs_vp"),
    *("p_static_ms", "s_static_ms"),
)
_COMPASS = (
    *("north", "north-east", "east", "south-east"),
    *("south", "south-west", "west", "north-west"),
)


@dataclass(frozen=True)
class Finding:
    """A headline, and the sentences that bear it out."""

    headline: str
    sentences: list[str]


def findings(result: Result) -> list[Finding]:
    """One for each monitor, or one about the survey if there is no monitor."""
    rate = result.survey.change.false_discovery_rate
    changes = [_about_change(change, rate) for change in result.changes]
    return changes or [_about_vintage(vintage) for vintage in result.vintages]


def whereabouts(zone: shapely.Geometry, stations: GeoDataFrame) -> str:
    """Where a zone lies: "in the north-east", say, or "across the middle, from west to east"."""
    xy, outline = positions(stations), shapely.get_coordinates(zone)
    size = max(float(np.ptp(xy, axis=0).max()), 1e-9)
    offset = shapely.get_coordinates(zone.centroid)[0] - (xy.min(axis=0) + xy.max(axis=0)) / 2
    part = _compass(offset) if np.hypot(*offset) > 0.15 * size else "middle"
    axes = long_axes(outline)
    length, width = np.ptp(outline @ axes.T, axis=0)
    if length < 0.75 * size:
        return f"in the {part}"
    if width > 0.75 * length:
        return f"across the {part}"
    onward = axes[0] if axes[0] @ (1, 0.3) > 0 else -axes[0]
    return f"across the {part}, from {_compass(-onward)} to {_compass(onward)}"


def _compass(direction: Floats) -> str:
    return _COMPASS[round(math.degrees(math.atan2(*direction)) / 45) % 8]


def _about_change(change: Change, rate: float) -> Finding:
    between = f"between {change.baseline} and {change.monitor}"
    stations, zones = change.stations, change.zones
    tested = int(np.isfinite(numbers(stations, "p_value")).sum())
    if not tested or not math.isfinite(change.detectable_ms):
        why = "Too few places have a trusted lag, with its uncertainty, in both vintages."
        return Finding(f"Change {between} could not be tested.", [why])
    significant = int(np.nansum(numbers(stations, "significant")))
    lone = _lone_changes(stations)
    sentences = [*_zones(change), *_name_stations(lone), *_shift(change)]
    sentences += _sureness(change, significant, tested, rate)
    if len(zones):
        extent = f"{counted(len(zones), 'zone')} of {area(zones['area_m2'].sum())}"
        headline = f"The ground changed {between}, in {extent}{' in all' * (len(zones) > 1)}."
        if zones.apply(_stood_still, axis=1).all():
            headline = f"The ground changed {between}, except in {extent}."
    elif significant > max(1, 0.02 * tested):
        where = f"{counted(significant, 'station')} that form no zone"
        headline = f"The lag changed {between} at {where}."
    elif change.shift_significant:
        shift = plus_minus(change.shift_ms, change.shift_sd_ms, "ms", signed=True)
        headline = f"The lag shifted by {shift} over the whole survey {between}."
        if lone.empty:
            sentences.insert(0, "No local change was found beyond that shift.")
    elif len(lone):
        headline = f"No change was found {between}, except at {counted(len(lone), 'lone station')}."
    else:
        headline = f"No change was found {between}."
    return Finding(headline, sentences)


def _zones(change: Change) -> Iterator[str]:
    for _, zone in change.zones.head(_ZONES_IN_WORDS).iterrows():
        inside = zone.geometry.representative_point()
        part = whereabouts(zone.geometry, change.stations)
        extent = (
            f"Zone {zone['zone']} lies {part}, around x = {inside.x:.0f} m, y = {inside.y:.0f} m. "
            f"It covers {area(zone['area_m2'])} and {counted(int(zone['n_stations']), 'station')}."
        )
        if _stood_still(zone):
            yield (
                f"{extent} There the S-wave lag stayed as it was, while it shifted over the rest "
                "of the survey. If this is the stable ground, it is all the rest that changed."
            )
            continue
        mean = plus_minus(abs(zone["d_lag_ms"]), zone["d_lag_sd_ms"], "ms")
        size = f"{mean} on average, and by up to {number(abs(zone['peak_d_lag_ms']), 1)} ms"
        if change.shift_significant:
            local = number(zone["d_lag_local_ms"], 1, signed=True)
            size = f"{mean} on average ({local} ms net of the survey-wide shift)"
        yield (
            f"{extent} There the S-wave lag "
            f"{_rose(zone['d_lag_ms'])} by {size}{_meaning(zone['d_vs_vp_pct'])}."
        )
    if (more := len(change.zones) - _ZONES_IN_WORDS) > 0:
        yield f"The table of zones lists {counted(more, 'smaller one')} too."


def _stood_still(zone: pd.Series) -> bool:
    """Whether a zone stands out only because everything else has shifted."""
    return bool(
        abs(zone["d_lag_ms"]) < max(2 * zone["d_lag_sd_ms"], abs(zone["d_lag_local_ms"]) / 5)
    )


def _lone_changes(stations: GeoDataFrame) -> GeoDataFrame:
    """Stations in no zone whose change is too large for a false alarm, the largest first."""
    size = np.abs(numbers(stations, "d_lag_local_ms"))
    strong = size > _BEYOND_CHANCE * numbers(stations, "detectable_ms")
    rows = np.flatnonzero(strong & np.isnan(numbers(stations, "zone")))
    return stations.iloc[rows[np.argsort(-size[rows], kind="stable")]]


def _name_stations(lone: GeoDataFrame) -> Iterator[str]:
    for _, station in lone.head(_ZONES_IN_WORDS).iterrows():
        place, change = station.geometry, station["d_lag_ms"]
        size = plus_minus(abs(change), station["d_lag_sd_ms"], "ms")
        yield (
            f"At station {station['station']} alone (x = {place.x:.0f} m, y = {place.y:.0f} m), "
            f"the lag {_rose(change)} by {size}."
        )
    if len(lone):
        more = f"In all, {len(lone):,} stations stand out so. " * (len(lone) > _ZONES_IN_WORDS)
        yield f"{more}A lone change may be a small feature or a bad pick; the maps may not show it."


def _meaning(d_vs_vp_pct: float | None) -> str:
    if d_vs_vp_pct is None or not math.isfinite(d_vs_vp_pct):
        return ""
    size = number(abs(d_vs_vp_pct), 1)
    return f". If the layer kept its thickness, its Vs/Vp {_rose(d_vs_vp_pct)} by {size}%"


def _rose(change: float) -> str:
    return "rose" if change > 0 else "fell"


def _shift(change: Change) -> Iterator[str]:
    shift = plus_minus(change.shift_ms, change.shift_sd_ms, "ms", signed=True)
    if change.shift_significant:
        yield (
            f"The survey-wide shift of the lag, {shift}, is significant. It may come from the "
            "season, the water table or the acquisition; local change is tested beyond it."
        )
    elif math.isfinite(change.shift_ms):
        yield f"The survey-wide shift of the lag, {shift}, is not significant."


def _sureness(change: Change, significant: int, tested: int, rate: float) -> Iterator[str]:
    count = f"{significant:,}" if significant else "none"
    lone = ", too few together to form a zone" if significant and change.zones.empty else ""
    yield (
        f"Of {counted(tested, 'station')} compared, {count} "
        f"changed by more than noise can explain (false discovery rate {100 * rate:g}%){lone}."
    )
    yield (
        f"At a typical station, a local change smaller than {number(change.detectable_ms, 1)} ms "
        "could have been missed."
    )
    if not change.paired:
        yield (
            "The stations of the two vintages are not in the same places, so two kriged maps "
            "were subtracted. That is less sure than comparing each station with itself."
        )


def _about_vintage(vintage: VintageResult) -> Finding:
    stations, name = vintage.stations, vintage.name
    status, everyone = stations["status"], counted(len(stations), "station")
    ok, doubtful = int((status == "ok").sum()), int((status == "low_confidence").sum())
    shown = stations[status == "ok"] if ok else stations
    spreads = [sentence for column in _DESCRIBED for sentence in _spread(shown, column)]
    if ok:
        headline = f"The S-wave lag was measured at {ok:,} of {everyone} in {name}."
    elif doubtful:
        headline = f"No lag in {name} is sure: {doubtful:,} of {everyone} gave a doubtful one."
        spreads.insert(0, "The figures below rest on those doubtful lags.")
    elif np.isfinite(
        numbers(stations, "delay_time_ms") + numbers(stations, "refractor_vp_mps")
    ).any():
        headline = f"The first breaks of {name} give the P-wave layer, but there is no S-wave lag."
    else:
        headline = f"No S-wave lag could be measured in {name}, at any of {everyone}."
    return Finding(headline, [*spreads, *_unsure(stations), *_statics(vintage)])


def _unsure(stations: GeoDataFrame) -> Iterator[str]:
    unsure = stations[stations["status"] != "ok"]
    if len(unsure):
        counts = unsure["status"].value_counts().sort_index()
        words = {"low_confidence": "a doubtful lag", "no_data": "no lag"}
        parts = [f"{words[status]} at {counted(n, 'station')}" for status, n in counts.items()]
        reason = unsure["reason"].str.partition("; ")[0].mode().iloc[0]
        yield f"There is {listed(parts)}." + f" The commonest reason: {reason}." * bool(reason)


def _spread(stations: GeoDataFrame, column: str) -> Iterator[str]:
    values, sd = numbers(stations, column), numbers(stations, sd_column(column))
    known, sd = values[np.isfinite(values)], sd[np.isfinite(sd) & (sd > 0)]
    if not len(known):
        return
    name = quantity(column)
    decimals = decimals_for(float(np.abs(known).max()), 3)
    low, middle, high = (number(value, decimals) for value in np.quantile(known, [0, 0.5, 1]))
    words = with_unit(middle, name.unit)
    if low != high:
        words = f"{low} to {with_unit(high, name.unit)}, with a median of {words}"
    if len(sd):
        typical = with_unit(number(float(np.median(sd)), digits=2), name.unit)
        words += f"; typical uncertainty {typical}"
    yield f"{name.label}: {words}."


def _statics(vintage: VintageResult) -> Iterator[str]:
    gain = vintage.proof.power_gain.get("joint", math.nan) if vintage.proof else math.nan
    if math.isfinite(gain):
        verb = "raise" if gain > 1 else "lower"
        by = number(abs(100 * (gain - 1)), 0)
        yield f"The S statics {verb} the power of the converted-wave stack by {by}%."
