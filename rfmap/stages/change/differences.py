"""Build the change table: a row for each baseline station, with its lag change and its doubts."""

import logging

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats
from rfmap.change.matching import Pairs, typical_slope
from rfmap.mapping.field import Field
from rfmap.mapping.footprint import footprint
from rfmap.nearsurface.layer import vs_from_lag
from rfmap.results import VintageResult
from rfmap.running.job import Job
from rfmap.stages.maps.observations import kriging_method, observe
from rfmap.stations import numbers, positions

_LOG = logging.getLogger(__name__)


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
    correlated = np.isfinite(numbers(measured, "d_lag_ms")) & np.isfinite(difference)
    difference = np.where(correlated, numbers(measured, "d_lag_ms"), difference)
    sd = np.where(correlated, numbers(measured, "d_lag_sd_ms"), sd)
    sure_lag = np.where(before["status"] == "ok", numbers(before, "lag_ms"), np.nan)
    sd = np.hypot(sd, distance * typical_slope(positions(before), sure_lag))

    doubts = _doubts(baseline.name, before) | _doubts(monitor.name, after)
    doubts[f"no lag in {monitor.name}"] = doubts[f"no lag in {monitor.name}"] & ~np.isnan(distance)
    doubts |= {f"not in {monitor.name}": np.isnan(distance), "the station moved": moved}
    table = _table(before, difference, sd, doubts)
    table = table.assign(monitor_station=after["station"], moved=moved, moved_m=distance)
    return table.join(measured[[column for column in measured if column not in table]])


def kriged_differences(job: Job, baseline: VintageResult, monitor: VintageResult) -> GeoDataFrame:
    """Where stations do not repeat: the monitor's lag, kriged to the baseline's stations."""
    before, xy = baseline.stations, positions(baseline.stations)
    lags = observe(monitor.stations, "lag_ms", job.survey.map)
    method = kriging_method(job.survey.map, "lag_ms")

    def krige() -> Floats:
        answer = np.full((2, len(xy)), np.nan)
        if method.can_krige(lags):
            near = shapely.contains_xy(footprint(lags.xy[np.isfinite(lags.value)]), *xy.T)
            if near.any():
                answer[:, near] = Field(lags, method).at(xy[near])
        return answer

    lag, sd = job.cache.remember("lag-at-baseline", (xy, lags, method), krige)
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
    reason = np.full(len(stations), "", dtype=object)
    for clause, applies in doubts.items():
        reason[applies] = [f"{text}; {clause}" if text else clause for text in reason[applies]]
    missing = np.isnan(difference)
    columns = {
        "station": stations["station"],
        "status": np.select([missing, reason != ""], ["no_data", "low_confidence"], "ok"),
        "reason": reason,
        "d_lag_ms": difference,
        "d_lag_sd_ms": np.where(missing, np.nan, sd),
    }
    return GeoDataFrame(columns, geometry=stations.geometry)


def add_layer_change(job: Job, table: GeoDataFrame, baseline: GeoDataFrame) -> GeoDataFrame:
    """Add the change of Vs/Vp and of the S static, with the baseline's thickness and Vp held.

    A lag is one number, so all its change is put down to Vs. Solving the P layer anew for each
    vintage would add that solution's noise to the change.
    """
    lag, thickness, vp = (numbers(baseline, name) for name in ("lag_ms", "thickness_m", "vp_mps"))
    slowness = numbers(baseline, "slowness_spkm") / 1000
    slowness = np.where(np.isnan(slowness), 1 / numbers(baseline, "refractor_vp_mps"), slowness)
    equation = job.survey.near_surface.equation
    change, sd = numbers(table, "d_lag_ms"), numbers(table, "d_lag_sd_ms")

    def vs(d_lag: Floats | float) -> Floats:
        return vs_from_lag((lag + d_lag) / 1000, thickness, vp, slowness, equation)

    before, after, slower = vs(0.0), vs(change), vs(change + sd)
    static = 1000 * thickness * (1 / after - 1 / before)
    static_sd = 1000 * thickness * (1 / slower - 1 / after)
    # With no layer, the S static is the P static plus the lag.
    by_lag = np.isnan(before) & np.isfinite(numbers(baseline, "s_static_rf_ms"))
    return table.assign(
        d_vs_vp_pct=100 * (after / before - 1),
        d_vs_vp_sd_pct=100 * (after - slower) / before,
        d_s_static_ms=np.where(by_lag, change, static),
        d_s_static_sd_ms=np.where(by_lag, sd, static_sd),
    )
