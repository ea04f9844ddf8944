"""Build the change table: a row for each baseline station, with its lag change and its doubts."""

import logging

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats
from rfmap.change.matching import Pairs, typical_slope
from rfmap.estimates import Estimate
from rfmap.mapping.field import Field
from rfmap.mapping.footprint import footprint
from rfmap.nearsurface.layer import LagEquation, vs_from_lag
from rfmap.results import VintageResult
from rfmap.running.cache import Cache
from rfmap.stages.maps.observations import kriging_method, observe
from rfmap.stations import (
    all_reasons,
    column_pair,
    estimate_in_si,
    estimate_of,
    from_si,
    in_si,
    numbers,
    positions,
    status_of,
)
from rfmap.survey.settings.maps import MapSettings

_LOG = logging.getLogger(__name__)
_PLAIN = {
    "d_s_time_ms": "s_time_ms",
    "d_p_time_ms": "p_time_ms",
    "d_s_static_ms": "s_static_rf_ms",
    "d_vs_vp_pct": "vs_vp",
}


def paired_differences(
    baseline: VintageResult, monitor: VintageResult, pairs: Pairs, measured: pd.DataFrame | None
) -> GeoDataFrame:
    """Differences at the stations that both vintages have, in which static ground cancels."""

    def by_baseline(table: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(table).set_axis(pairs.baseline).reindex(baseline.stations.index)

    before, after = baseline.stations, by_baseline(monitor.stations.iloc[pairs.monitor])
    measured = by_baseline(pd.DataFrame(index=pairs.baseline) if measured is None else measured)
    places = by_baseline(pd.DataFrame({"distance": pairs.distance, "moved": pairs.moved}))
    distance, moved = numbers(places, "distance"), numbers(places, "moved") == 1

    difference = numbers(after, "lag_ms") - numbers(before, "lag_ms")
    sd = _sd_of_difference(numbers(before, "lag_sd_ms"), numbers(after, "lag_sd_ms"))
    vouched, unlike = numbers(measured, "vouched") == 1, numbers(measured, "comparable") == 0
    correlated = np.isfinite(numbers(measured, "d_lag_ms")) & (np.isfinite(difference) | vouched)
    difference = np.where(correlated, numbers(measured, "d_lag_ms"), difference)
    sd = np.where(correlated, numbers(measured, "d_lag_sd_ms"), sd)
    sure_lag = np.where(before["status"] == "ok", numbers(before, "lag_ms"), np.nan)
    sd = np.hypot(sd, distance * typical_slope(positions(before), sure_lag))

    doubts = _doubts(baseline.name, before) | _doubts(monitor.name, after)
    doubts[f"no lag in {monitor.name}"] = doubts[f"no lag in {monitor.name}"] & ~np.isnan(distance)
    # Fitted together, a vintage that sees the base clearly vouches for one that does not.
    doubts = {text: applies & ~vouched for text, applies in doubts.items()}
    doubts["not comparable: the two vintages see different boundaries"] = unlike
    doubts |= {f"not in {monitor.name}": np.isnan(distance), "the station moved": moved}
    table = _table(before, difference, sd, doubts)
    table = table.assign(monitor_station=after["station"], moved=moved, moved_m=distance)
    measured = measured.drop(columns=["vouched", "comparable"], errors="ignore")
    table = table.join(measured[[column for column in measured if column not in table]])
    return _with_plain_times(table, before, after)


def _with_plain_times(
    table: GeoDataFrame, before: GeoDataFrame, after: pd.DataFrame
) -> GeoDataFrame:
    """With no joint fit, layered ground gets the differences of its two profiles' figures."""
    layered = np.minimum(numbers(before, "n_layers"), numbers(after, "n_layers")) > 1
    layered &= np.isnan(numbers(table, "d_s_time_ms")) & table["d_lag_ms"].notna().to_numpy()
    columns = {}
    for name, source in _PLAIN.items():
        was, now = estimate_in_si(before, source), estimate_in_si(after, source)
        plain = Estimate(now.value - was.value, _sd_of_difference(was.sd, now.sd))
        relative = 1 / was.value if source == "vs_vp" else 1
        columns[name] = plain.scaled(np.where(layered, relative, np.nan))
    return _with_gaps_filled(table, **columns)


def _with_gaps_filled(table: GeoDataFrame, **fallbacks: Estimate) -> GeoDataFrame:
    fallback = pd.DataFrame(from_si(**fallbacks))
    for name in fallbacks:
        filled = estimate_of(table, name).otherwise(estimate_of(fallback, name))
        table = table.assign(**column_pair(name, filled))
    return table


def kriged_differences(
    cache: Cache, settings: MapSettings, baseline: VintageResult, monitor: VintageResult
) -> GeoDataFrame:
    """Where stations do not repeat: the monitor's lag, kriged to the baseline's stations."""
    before, xy = baseline.stations, positions(baseline.stations)
    lags = observe(monitor.stations, "lag_ms", settings)
    method = kriging_method(settings, "lag_ms")

    def krige() -> Floats:
        answer = np.full((2, len(xy)), np.nan)
        if method.can_krige(lags):
            near = shapely.contains_xy(footprint(lags.xy[np.isfinite(lags.value)]), *xy.T)
            if near.any():
                answer[:, near] = Field(lags, method).at(xy[near])
        return answer

    lag, sd = cache.remember("lag-at-baseline", (xy, lags, method), krige)
    if np.isnan(lag).all():
        _LOG.warning(
            f"Too few lags of {monitor.name} lie near the stations of {baseline.name} to compare "
            "the two. Check that both have the same coordinates."
        )
    doubts = _doubts(baseline.name, before)
    doubts[f"too few lags of {monitor.name} nearby"] = np.isnan(lag)
    sd = _sd_of_difference(numbers(before, "lag_sd_ms"), sd)
    return _table(before, lag - numbers(before, "lag_ms"), sd, doubts).assign(moved=False)


def _sd_of_difference(first: Floats, second: Floats) -> Floats:
    """Where only one vintage states an error, the other is taken to be as good."""
    first, second = (np.where(sd > 0, sd, np.nan) for sd in (first, second))
    return np.where(
        np.isnan(first + second), 2**0.5 * np.fmax(first, second), np.hypot(first, second)
    )


def _doubts(name: str, stations: pd.DataFrame) -> dict[str, Bools]:
    missing = np.isnan(numbers(stations, "lag_ms"))
    doubtful = ~missing & np.asarray(stations["status"] != "ok")
    return {f"no lag in {name}": missing, f"low confidence in {name}": doubtful}


def _table(
    stations: GeoDataFrame, difference: Floats, sd: Floats, doubts: dict[str, Bools]
) -> GeoDataFrame:
    reason, missing = all_reasons(doubts), np.isnan(difference)
    columns = {
        "station": stations["station"],
        "status": status_of(missing, reason),
        "reason": reason,
        "d_lag_ms": difference,
        "d_lag_sd_ms": np.where(missing, np.nan, sd),
    }
    return GeoDataFrame(columns, geometry=stations.geometry)


def add_layer_change(
    table: GeoDataFrame, baseline: GeoDataFrame, equation: LagEquation
) -> GeoDataFrame:
    """Fill in the change of Vs/Vp and of the S static wherever no profiles gave them.

    A lag is one number, so all its change is put down to Vs, with the baseline's thickness and Vp
    held. Solving the P layer anew for each vintage would add that solution's noise to the change.
    """
    lag, thickness, vp = (in_si(baseline, name) for name in ("lag_ms", "thickness_m", "vp_mps"))
    slowness = in_si(baseline, "slowness_spkm")
    slowness = np.where(np.isnan(slowness), 1 / numbers(baseline, "refractor_vp_mps"), slowness)
    change, sd = in_si(table, "d_lag_ms"), in_si(table, "d_lag_sd_ms")

    def vs(d_lag: Floats | float) -> Floats:
        return vs_from_lag(lag + d_lag, thickness, vp, slowness, equation)

    before, after, slower = vs(0.0), vs(change), vs(change + sd)
    static = thickness * (1 / after - 1 / before)
    static_sd = thickness * (1 / slower - 1 / after)
    # With no layer, the S static is the P static plus the lag.
    by_lag = np.isnan(before) & np.isfinite(numbers(baseline, "s_static_rf_ms"))
    unknown = Estimate.of(count=len(table))
    table = _with_gaps_filled(
        table,
        d_vs_vp_pct=Estimate(after / before - 1, (after - slower) / before),
        d_s_static_ms=Estimate(np.where(by_lag, change, static), np.where(by_lag, sd, static_sd)),
        **dict.fromkeys(("d_s_time_ms", "d_p_time_ms", "d_thickness_m"), unknown),
    )
    return table.assign(boundary_probability=numbers(table, "boundary_probability"))
