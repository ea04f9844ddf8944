"""The finding in plain words: what changed, where, by how much and how sure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.wording import (
    area,
    listed,
    number,
    plus_minus,
    texts,
)
from rfmap.export.parts import Part, parts_of
from rfmap.export.report.places import NEARLY_ALL, whereabouts
from rfmap.export.report.vintage_finding import about_vintage, replanting
from rfmap.mapping.products import Change
from rfmap.results import Result, VintageResult
from rfmap.stations import numbers
from rfmap.survey.names import counted

_ZONES_IN_WORDS = 3
_BEYOND_CHANCE = 1.5
"""Times the least detectable change: over six standard deviations."""
_DEPTH_UNKNOWN = (
    "These are differences of lags. Without a layered fit of both vintages' waveforms, they cannot "
    "tell how deep a change lies, nor whether Vs, Vp or a boundary's depth changed."
)


@dataclass(frozen=True)
class Finding:
    """A headline, and the sentences that bear it out."""

    headline: str
    sentences: list[str]


def findings(result: Result) -> list[Finding]:
    """One for each monitor, or one about the survey if there is no monitor."""
    rate = result.survey.change.false_discovery_rate
    vintages = {vintage.name: vintage for vintage in result.vintages}
    changes = [
        _about_change(change, rate, vintages.get(change.monitor)) for change in result.changes
    ]
    return changes or [Finding(*about_vintage(vintage)) for vintage in result.vintages]


def _about_change(change: Change, rate: float, monitor: VintageResult | None) -> Finding:
    between = f"between {change.baseline} and {change.monitor}"
    stations, zones = change.stations, change.zones
    tested = int(np.isfinite(numbers(stations, "p_value")).sum())
    if not tested or not math.isfinite(change.detectable_ms):
        why = "Too few places have a trusted lag, with its uncertainty, in both vintages."
        return Finding(f"Change {between} could not be tested.", [why])
    significant = int(np.nansum(numbers(stations, "significant")))
    parts = parts_of(change)
    lone = _lone_changes(stations, parts)
    sentences = [*_by_depth(change, parts), *_zones(change), *_name_stations(lone), *_shift(change)]
    sentences += _sureness(change, significant, tested, rate)
    sentences += [] if parts else [_DEPTH_UNKNOWN]
    sentences += replanting(monitor.stations, monitor.name) if monitor else []
    if found := [extent for part in parts if (extent := _extent_of(part))]:
        headline = f"The ground changed {between}: {'; and '.join(found)}."
    elif len(zones):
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


def _extent_of(part: Part) -> str:
    """Where the ground changed on one side of ``shallow_m``. Empty if in no zone."""
    if part.measured.sum() > 1 and (everywhere := _everywhere(part.significant.sum(), part)):
        return f"{part.where}, over {everywhere}"
    if part.zones is None or part.zones.empty:
        return ""
    extent = f"{counted(len(part.zones), 'zone')} of {area(part.zones['area_m2'].sum())}"
    return f"{part.where}, in {extent}{' in all' * (len(part.zones) > 1)}"


def _everywhere(count: int, part: Part) -> str:
    """Empty unless ``count`` is all, or nearly all, of the stations."""
    share = count / part.measured.sum()
    return "" if share < NEARLY_ALL else f"{'nearly ' * bool(share < 1)}the whole survey"


def _by_depth(change: Change, parts: list[Part]) -> Iterator[str]:
    for part in parts:
        count = f"{part.significant.sum():,}" if part.significant.any() else "none"
        yield (
            f"{part.where.capitalize()} ({part.name} change), the lag changed significantly at "
            f"{count} of {counted(int(part.measured.sum()), 'station')}."
        )
        zones = pd.DataFrame() if part.zones is None else part.zones
        for _, zone in zones.head(_ZONES_IN_WORDS).iterrows():
            name = f"{part.name.capitalize()} zone"
            place = _place(name, zone, change)
            if everywhere := _everywhere(zone["n_stations"], part):
                place = f"{name} {zone['zone']} covers {everywhere}."
            mean = plus_minus(abs(zone["d_lag_ms"]), zone["d_lag_sd_ms"], "ms")
            yield (
                f"{place} There the lag that arises {part.where} "
                f"{_rose(zone['d_lag_ms'])} by {mean} on average.{_explained(zone)}"
            )
        if (more := len(zones) - _ZONES_IN_WORDS) > 0:
            yield f"The table of {part.name} zones lists {counted(more, 'smaller one')} too."


def _place(name: str, zone: pd.Series, change: Change) -> str:
    inside = zone.geometry.representative_point()
    part = whereabouts(zone.geometry, change.stations)
    return (
        f"{name} {zone['zone']} lies {part}, around x = {inside.x:.0f} m, y = {inside.y:.0f} m. "
        f"It covers {area(zone['area_m2'])} and {counted(int(zone['n_stations']), 'station')}."
    )


def _explained(zone: pd.Series) -> str:
    """Further sentences: the times that changed, what that means and the causes that fit."""
    row = zone.to_frame().T
    times: list[str] = []
    for wave, column in (("S", "d_s_time_ms"), ("P", "d_p_time_ms")):
        value, sd = (numbers(row, name)[0] for name in (column, sd_column(column)))
        if math.isfinite(value):
            verb = "by" if times else "changed by"
            times.append(f"the {wave} time {verb} {plus_minus(value, sd, 'ms', signed=True)}")
    said = f" Measured vertically, {listed(times)}." if times else ""
    for column in ("changed", "causes"):
        if words := texts(row, column).iloc[0]:
            said += f" {quantity(column).label}: {words.rstrip('.')}."
    return said


def _zones(change: Change) -> Iterator[str]:
    """The zones of the whole lag. Where the depths have zones, these are left to their table."""
    if any(map(_extent_of, parts_of(change))):
        return
    for _, zone in change.zones.head(_ZONES_IN_WORDS).iterrows():
        extent = _place("Zone", zone, change)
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
        is_fitted = np.isfinite(numbers(zone.to_frame().T, "d_s_time_ms")[0])
        meaning = _explained(zone) if is_fitted else _meaning(zone["d_vs_vp_pct"])
        yield f"{extent} There the S-wave lag {_rose(zone['d_lag_ms'])} by {size}.{meaning}"
    if (more := len(change.zones) - _ZONES_IN_WORDS) > 0:
        yield f"The table of zones lists {counted(more, 'smaller one')} too."


def _stood_still(zone: pd.Series) -> bool:
    """Whether a zone stands out only because everything else has shifted."""
    return bool(
        abs(zone["d_lag_ms"]) < max(2 * zone["d_lag_sd_ms"], abs(zone["d_lag_local_ms"]) / 5)
    )


def _lone_changes(stations: GeoDataFrame, parts: list[Part]) -> GeoDataFrame:
    """Stations in no zone whose change is too large for a false alarm, the largest first."""
    size = np.abs(numbers(stations, "d_lag_local_ms"))
    strong = size > _BEYOND_CHANCE * numbers(stations, "detectable_ms")
    outside = np.isnan(numbers(stations, "zone"))
    unclaimed = np.ones(len(stations), bool)
    for part in parts:  # the deep one first: a soil that changed everywhere explains no deep change
        inside = stations.intersects(part.zones.union_all()) if part.zones is not None else False
        outside &= ~np.asarray(unclaimed & part.significant & inside)
        unclaimed &= ~part.significant
    rows = np.flatnonzero(strong & outside)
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
    return f" If the layer kept its thickness, its Vs/Vp {_rose(d_vs_vp_pct)} by {size}%."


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
    whole = " in their whole lag, beyond any survey-wide shift," * bool(parts_of(change))
    yield (
        f"Of {counted(tested, 'station')} compared, {count} "
        f"changed{whole} by more than noise can explain "
        f"(false discovery rate {100 * rate:g}%){lone}."
    )
    least = number(change.detectable_ms, digits=2)
    kind = "local change of the whole lag" if whole else "local change"
    yield f"At a typical station, a {kind} smaller than {least} ms could have been missed."
    if not change.paired:
        yield (
            "The stations of the two vintages are not in the same places, so two kriged maps "
            "were subtracted. That is less sure than comparing each station with itself."
        )
