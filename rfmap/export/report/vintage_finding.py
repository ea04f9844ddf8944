"""What was found in one vintage, in plain words."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from geopandas import GeoDataFrame

from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.wording import decimals_for, listed, number, texts, with_unit
from rfmap.results import VintageResult
from rfmap.stations import numbers
from rfmap.survey.names import counted, some

SURE_CLASS = 0.9
"""A site class that is less likely than this is called unsure."""
_DESCRIBED = (
    *("lag_ms", "delay_time_ms", "refractor_vp_mps", "thickness_m", "vs_mps", "vs_vp"),
    *("vs30_mps", "f0_hz", "p_static_ms", "s_static_ms"),
)


def about_vintage(vintage: VintageResult) -> tuple[str, list[str]]:
    """A headline, and the sentences that bear it out."""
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
    rest = _site_classes(shown), _unsure(stations), replanting(stations, name), _statics(vintage)
    return headline, [*spreads, *chain(*rest)]


def _site_classes(stations: GeoDataFrame) -> Iterator[str]:
    counts = texts(stations, "site_class").value_counts().drop("", errors="ignore")
    if len(counts):
        classes = [f"{name} at {counted(n, 'station')}" for name, n in counts.items()]
        unsure = int((numbers(stations, "site_class_probability") < SURE_CLASS).sum())
        doubt = f" At {unsure:,} of them it is under {SURE_CLASS:.0%} sure." * bool(unsure)
        yield f"Site class: {listed(classes)}.{doubt}"
    if noted := int((texts(stations, "vs30_note") != "").sum()):
        yield f"Vs30 rests on an assumption, or is not resolved, at {counted(noted, 'station')}."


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


def replanting(stations: GeoDataFrame, vintage: str) -> Iterator[str]:
    """A sentence on the sensors that need it, if any do."""
    names = stations["station"][texts(stations, "replant") != ""]
    if len(names):
        verb = "needs" if len(names) == 1 else "need"
        yield f"{counted(len(names), 'sensor')} of {vintage} {verb} replanting: {some(names)}."
