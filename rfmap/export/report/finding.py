"""The finding in plain words: what changed, where, by how much and how sure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame

from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.lines import positions
from rfmap.export.figures.scenes import numbers
from rfmap.export.figures.wording import area, counted, listed, number, plus_minus, with_unit
from rfmap.mapping.products import Change
from rfmap.results import Result, VintageResult

_ZONES_IN_WORDS = 3
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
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


def whereabouts(x: float, y: float, stations: GeoDataFrame) -> str:
    """The part of the survey in which a point lies, such as "north-east" or "middle"."""
    xy = positions(stations)
    low, high = xy.min(axis=0), xy.max(axis=0)
    east, north = (np.array([x, y]) - (low + high) / 2) / max(float((high - low).max()) / 2, 1e-9)
    if math.hypot(east, north) < 0.3:
        return "middle"
    return _COMPASS[round(math.degrees(math.atan2(east, north)) / 45) % 8]


def _about_change(change: Change, rate: float) -> Finding:
    between = f"between {change.baseline} and {change.monitor}"
    stations, zones = change.stations, change.zones
    tested = int(np.isfinite(numbers(stations, "p_value")).sum())
    if not tested or not math.isfinite(change.detectable_ms):
        why = "Too few places have a trusted lag, with its uncertainty, in both vintages."
        return Finding(f"Change {between} could not be tested.", [why])
    significant = int(np.nansum(numbers(stations, "significant")))
    sentences = [*_zones(change), *_shift(change), *_sureness(change, significant, tested, rate)]
    if len(zones):
        extent = f"{counted(len(zones), 'zone')} of {area(zones['area_m2'].sum())}"
        headline = f"The ground changed {between}, in {extent}{' in all' * (len(zones) > 1)}."
    elif significant > max(1, 0.02 * tested):
        where = f"{counted(significant, 'station')} that form no zone"
        headline = f"The lag changed {between} at {where}."
    elif change.shift_significant:
        shift = plus_minus(change.shift_ms, change.shift_sd_ms, "ms", signed=True)
        headline = f"The lag shifted by {shift} over the whole survey {between}."
        sentences.insert(0, "No local change was found beyond that shift.")
    else:
        headline = f"No change was found {between}."
    return Finding(headline, sentences)


def _zones(change: Change) -> Iterator[str]:
    for _, zone in change.zones.head(_ZONES_IN_WORDS).iterrows():
        inside = zone.geometry.representative_point()
        part = whereabouts(inside.x, inside.y, change.stations)
        mean = plus_minus(abs(zone["d_lag_ms"]), zone["d_lag_sd_ms"], "ms")
        size = f"{mean} on average, and by up to {number(abs(zone['peak_d_lag_ms']), 1)} ms"
        if change.shift_significant:
            local = number(zone["d_lag_local_ms"], 1, signed=True)
            size = f"{mean} on average, which is {local} ms from the survey-wide shift"
        yield (
            f"Zone {zone['zone']} lies in the {part} of the survey, around "
            f"x = {inside.x:.0f} m, y = {inside.y:.0f} m, and covers {area(zone['area_m2'])} "
            f"({counted(int(zone['n_stations']), 'station')}). There the S-wave lag "
            f"{_rose(zone['d_lag_ms'])} by {size}{_meaning(zone['d_vs_vp_pct'])}."
        )
    if (more := len(change.zones) - _ZONES_IN_WORDS) > 0:
        yield f"The table of zones lists {counted(more, 'smaller one')} too."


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
    of_all = f"of {counted(tested, 'station')} compared"
    if significant:
        passed = f"{significant:,} {of_all} changed by more than noise can explain"
        lone = (
            ""
            if len(change.zones)
            else f", but {'they form' if significant > 1 else 'it forms'} no zone"
        )
        yield f"{passed}{lone} (false discovery rate {100 * rate:g}%)."
    else:
        yield f"None {of_all} changed by more than noise can explain."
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
    stations = vintage.stations
    status, everyone = stations["status"], counted(len(stations), "station")
    ok, doubtful = int((status == "ok").sum()), int((status == "low_confidence").sum())
    if ok:
        headline = f"The S-wave lag was measured at {ok:,} of {everyone} in {vintage.name}."
    elif doubtful:
        headline = (
            f"No lag in {vintage.name} is sure: {doubtful:,} of {everyone} gave a doubtful one."
        )
    else:
        headline = f"No S-wave lag could be measured in {vintage.name}, at any of {everyone}."
    shown = stations[status == "ok"] if ok else stations
    columns = ("lag_ms", "thickness_m", "vs_mps", "vs_vp", "p_static_ms", "s_static_ms")
    sentences = [sentence for column in columns for sentence in _spread(shown, column)]
    if ok < len(stations):
        reason = stations.loc[status != "ok", "reason"].mode()
        counts = [f"{doubtful:,} doubtful"] * bool(doubtful)
        counts += [f"{len(stations) - ok - doubtful:,} with no data"] * (
            ok + doubtful < len(status)
        )
        why = f" The commonest reason: {reason.iloc[0]}." if len(reason) and reason.iloc[0] else ""
        sentences.append(f"Stations to treat with care: {listed(counts)}.{why}")
    return Finding(headline, [*sentences, *_statics(vintage)])


def _spread(stations: GeoDataFrame, column: str) -> Iterator[str]:
    values, sd = numbers(stations, column), numbers(stations, sd_column(column))
    known, sd = values[np.isfinite(values)], sd[np.isfinite(sd) & (sd > 0)]
    if not len(known):
        return
    name = quantity(column)
    low, middle, high = (number(value) for value in np.quantile(known, [0, 0.5, 1]))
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
