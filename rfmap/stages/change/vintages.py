"""Compare monitors with the baseline: pair stations, test their differences, outline zones."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats
from rfmap.change.matching import Pairs, match_stations
from rfmap.change.significance import FEWEST_STABLE, Assessment, assess, discoveries, p_values
from rfmap.change.trend import date_in_name, fit_rates, years_since_first
from rfmap.change.zones import describe_zones, outline_zones
from rfmap.errors import InputError
from rfmap.mapping.products import Change
from rfmap.mapping.samples import SAME_PLACE, error_variance, spacing
from rfmap.results import VintageResult
from rfmap.running.job import Job
from rfmap.stages.change.differences import add_layer_change, kriged_differences, paired_differences
from rfmap.stages.maps.areas import read_area
from rfmap.stations import numbers, positions
from rfmap.survey.names import match_names, some

_LOG = logging.getLogger(__name__)
_MATCH_SHARE = 0.2
"""Of the station spacing: stations any closer are at the same place."""
_FIRST_COLUMNS = [
    *("station", "status", "reason", "d_lag_ms", "d_lag_sd_ms", "d_lag_local_ms", "significant"),
    *("p_value", "detectable_ms", "zone", "d_vs_vp_pct", "d_vs_vp_sd_pct"),
    *("d_s_static_ms", "d_s_static_sd_ms"),
]


def match_vintages(job: Job, baseline: VintageResult, monitor: VintageResult) -> Pairs:
    """Pair the stations of two vintages by name and place."""
    before, after = positions(baseline.stations), positions(monitor.stations)
    wanted, known = (vintage.stations["station"].tolist() for vintage in (baseline, monitor))
    namesake = match_names(wanted, known, file=f"vintage {monitor.name}")
    usual = float(np.fmax(_MATCH_SHARE * np.fmin(spacing(before), spacing(after)), SAME_PLACE))
    tolerance = job.survey.change.match_distance_m or usual
    pairs = match_stations(before, after, namesake, tolerance)
    if not pairs.repeated:
        _LOG.warning(
            f"Only {(~pairs.moved).sum():,} stations of {monitor.name} are within "
            f"{tolerance:.3g} m of one of {baseline.name}, so two kriged maps are subtracted, "
            "which is less precise. If they do repeat, raise match_distance_m under [change]."
        )
    elif pairs.moved.any():
        moved = baseline.stations["station"].iloc[pairs.baseline[pairs.moved]]
        _LOG.warning(
            f"Stations that moved by over {tolerance:.3g} m from {baseline.name} to "
            f"{monitor.name} are flagged, and not tested for change: {some(moved)}."
        )
    return pairs


def compare_vintages(
    job: Job,
    baseline: VintageResult,
    monitor: VintageResult,
    pairs: Pairs,
    measured: pd.DataFrame | None = None,
) -> Change:
    """The change at each of the baseline's stations, and what of it is significant.

    ``measured`` has a row for each pair. Where it has no ``d_lag_ms``, the lags are subtracted.
    """
    if pairs.repeated:
        table = paired_differences(baseline, monitor, pairs, measured)
    else:
        table = kriged_differences(job, baseline, monitor)
    tested = _tested(job, table)
    verdict = _assess(job, table, tested, numbers(baseline.stations, "lag_ms"))
    if tested.any():
        _warn_of_doubts(verdict, table["d_lag_sd_ms"].notna().any(), monitor.name, baseline.name)
    table = add_layer_change(job, _with_verdict(table, tested, verdict), baseline.stations)
    table, zones = _with_zones(job, table, tested)
    return Change(
        monitor=monitor.name,
        baseline=baseline.name,
        stations=table[list(dict.fromkeys([*_FIRST_COLUMNS, *table.columns]))],
        zones=zones,
        shift_ms=verdict.shift,
        shift_sd_ms=verdict.shift_sd,
        shift_significant=verdict.shift_significant,
        detectable_ms=float(table["detectable_ms"].dropna().median()),
        paired=pairs.repeated,
    )


def _tested(job: Job, table: GeoDataFrame) -> Bools:
    statuses = ["ok", "low_confidence"] if job.survey.map.keep_low_confidence else ["ok"]
    return np.asarray(table["status"].isin(statuses) & ~table["moved"])


def _assess(job: Job, table: GeoDataFrame, tested: Bools, lag: Floats) -> Assessment:
    xy, difference = positions(table)[tested], numbers(table, "d_lag_ms")[tested]
    sd = np.sqrt(error_variance(numbers(table, "d_lag_sd_ms")[tested]))
    stable = None
    if (path := job.survey.change.stable_area) is not None and tested.any():
        area = read_area(path, job.survey.crs, table.crs, positions(table))
        stable = shapely.intersects_xy(area, *xy.T)
        if stable.sum() < FEWEST_STABLE:
            raise InputError.at(
                path,
                f"only {stable.sum()} stations with a lag change lie in the stable area.",
                f"Draw it round at least {FEWEST_STABLE}, or leave stable_area out.",
            )
    rate = job.survey.change.false_discovery_rate
    return assess(xy, difference, sd, lag=lag[tested], rate=rate, stable=stable)


def _warn_of_doubts(verdict: Assessment, stated: bool, monitor: str, baseline: str) -> None:
    pair = f"{monitor} less {baseline}"
    if np.isnan(verdict.shift):
        outcome = (
            "Changes are tested against 0." if stated else "With no lag_sd_ms, none is tested."
        )
        _LOG.warning(f"{pair}: the stations are too few to find a survey-wide shift. {outcome}")
        return
    if stated and verdict.scale > 1.5:
        _LOG.warning(
            f"{pair}: unchanged ground scatters {verdict.scale:.1f} times more than the stations' "
            "errors say, so d_lag_sd_ms is raised by that factor."
        )
    if verdict.shift_significant and verdict.significant.mean() > 1 / 3:
        _LOG.warning(
            f"{pair}: {verdict.significant.mean():.0%} of the stations differ from the survey-wide "
            f"shift of {verdict.shift:+.2f} ms. If it is the other stations that changed, outline "
            "the stable ground and set stable_area under [change]."
        )


def _with_verdict(table: GeoDataFrame, tested: Bools, verdict: Assessment) -> GeoDataFrame:
    def spread(values: Floats) -> Floats:
        column = np.full(len(table), np.nan)
        column[tested] = values
        return column

    return table.assign(
        d_lag_sd_ms=np.where(tested, spread(verdict.sd), verdict.scale * table["d_lag_sd_ms"]),
        d_lag_local_ms=table["d_lag_ms"] - np.nan_to_num(verdict.shift),
        significant=spread(verdict.significant.astype(float)) == 1,
        p_value=spread(verdict.p_value),
        detectable_ms=spread(verdict.detectable),
    )


def _with_zones(job: Job, table: GeoDataFrame, tested: Bools) -> tuple[GeoDataFrame, GeoDataFrame]:
    xy, boundary = positions(table), None
    if (path := job.survey.map.boundary) is not None:
        boundary = read_area(path, job.survey.crs, table.crs, xy)
    sign = np.sign(table["d_lag_local_ms"].where(table["significant"], 0)).to_numpy(int)
    p_value, rate = numbers(table, "p_value"), job.survey.change.false_discovery_rate
    polygons, member = outline_zones(xy[tested], sign[tested], p_value[tested], rate, boundary)
    zone = np.zeros(len(table), int)
    zone[tested] = member + 1
    table = table.assign(zone=pd.Series(zone, table.index, "Int64").where(zone > 0))
    return table, describe_zones(polygons, table)


def fit_trend(
    job: Job, vintages: Sequence[VintageResult], changes: Sequence[Change]
) -> GeoDataFrame | None:
    """Each baseline station's rate of lag change, net of survey-wide shifts. None for two vintages.

    The rate is per year where the vintages have dates, and else per vintage.
    """
    if len(changes) < 2:
        return None
    times, unit = _times(job, [vintage.name for vintage in vintages])
    tables = [change.stations.where(change.stations["p_value"].notna()) for change in changes]
    local = np.column_stack([numbers(table, "d_lag_local_ms") for table in tables])
    sd = np.column_stack([numbers(table, "d_lag_sd_ms") for table in tables])
    rate, rate_sd = fit_rates(times, local, sd)
    known, significant = np.isfinite(rate), np.zeros(len(rate), bool)
    p_value = p_values(rate[known] / rate_sd[known])
    significant[known] = discoveries(p_value, job.survey.change.false_discovery_rate)
    stations = vintages[0].stations
    columns = {
        "station": stations["station"],
        "status": np.where(known, "ok", "no_data"),
        "reason": np.where(known, "", "a sure lag in fewer than three vintages"),
        f"lag_trend_{unit}": rate,
        f"lag_trend_sd_{unit}": rate_sd,
        "significant": significant,
    }
    return GeoDataFrame(columns, geometry=stations.geometry)


def _times(job: Job, names: list[str]) -> tuple[Floats, str]:
    """The time of each vintage, and the ending of a rate's name."""
    given = job.survey.change.dates or {}
    if unknown := [name for name in given if name not in names]:
        problem = f"there is no vintage {some(map(repr, unknown))}."
        mend = f"Give dates for {some(map(repr, names))}."
        raise InputError.at(job.survey.path, problem, mend, place="[change] dates")
    dates = [date for name in names if (date := given.get(name) or date_in_name(name))]
    if len(set(dates)) == len(names):
        return years_since_first(dates), "mspyr"
    _LOG.warning(
        "The vintages' names hold no distinct dates, so the trend is per vintage, in their order. "
        "For a trend per year, set dates under [change]."
    )
    return np.arange(float(len(names))), "ms"
