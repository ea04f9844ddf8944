"""Compare a monitor with the baseline: test the stations' differences, and outline zones."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats
from rfmap.change.causes import PARTS
from rfmap.change.matching import Pairs
from rfmap.change.significance import FEWEST_STABLE, Assessment, assess
from rfmap.change.zones import describe_zones, outline_zones
from rfmap.errors import InputError
from rfmap.mapping.products import Change
from rfmap.mapping.samples import error_variance
from rfmap.nearsurface.layer import LagEquation
from rfmap.results import VintageResult
from rfmap.running.cache import Cache
from rfmap.stages.change.depths import with_part_tests, with_zone_causes
from rfmap.stages.change.differences import add_layer_change, kriged_differences, paired_differences
from rfmap.stages.maps.areas import read_area
from rfmap.stations import numbers, positions
from rfmap.survey.settings import Survey
from rfmap.survey.settings.maps import ChangeSettings, MapSettings

_LOG = logging.getLogger(__name__)
_FIRST_COLUMNS = [
    *("station", "status", "reason", "d_lag_ms", "d_lag_sd_ms", "d_lag_local_ms", "significant"),
    *("p_value", "detectable_ms", "zone", "d_vs_vp_pct", "d_vs_vp_sd_pct"),
    *("d_s_static_ms", "d_s_static_sd_ms"),
]


@dataclass(frozen=True)
class ChangeRules:
    """The settings that a comparison follows."""

    change: ChangeSettings
    map: MapSettings
    equation: LagEquation
    crs: str
    """Of the polygons in a file that names none."""

    @classmethod
    def of(cls, survey: Survey) -> "ChangeRules":
        """Those in a survey file."""
        return cls(survey.change, survey.map, survey.near_surface.equation, survey.crs)


def compare_vintages(
    cache: Cache,
    rules: ChangeRules,
    baseline: VintageResult,
    monitor: VintageResult,
    pairs: Pairs,
    measured: pd.DataFrame | None = None,
    shallow_m: float | None = None,
) -> Change:
    """The change at each of the baseline's stations, and what of it is significant.

    ``measured`` has a row for each pair. Where it has no ``d_lag_ms``, the lags are subtracted.
    ``shallow_m`` is the depth at which it parts the change, if it does.
    """
    if pairs.repeated:
        table = paired_differences(baseline, monitor, pairs, measured)
    else:
        table = kriged_differences(cache, rules.map, baseline, monitor)
    tested = _tested(rules, table)
    verdict = _assess(rules, table, tested, numbers(baseline.stations, "lag_ms"))
    parted = bool(np.isfinite(numbers(table, "d_lag_deep_ms")).any())
    if tested.any():
        pair = f"{monitor.name} less {baseline.name}"
        _warn_of_doubts(verdict, pair, stated=table["d_lag_sd_ms"].notna().any(), parted=parted)
    table = add_layer_change(
        _with_verdict(table, tested, verdict), baseline.stations, rules.equation
    )
    rate = rules.change.false_discovery_rate
    table = with_part_tests(table, tested, numbers(baseline.stations, "lag_ms"), rate)
    table, zones = _with_zones(rules, table, tested, None)
    shallow, deep = (
        _with_zones(rules, _as_whole(table, part), tested, part)[1] if parted else None
        for part in PARTS
    )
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
        shallow_m=shallow_m if parted else None,
        shallow_zones=shallow,
        deep_zones=deep,
    )


def _as_whole(table: GeoDataFrame, part: str) -> GeoDataFrame:
    """The table with one part of the change in the columns of the whole."""
    return table.assign(
        d_lag_ms=table[f"d_lag_{part}_ms"],
        d_lag_local_ms=table[f"d_lag_{part}_ms"],
        d_lag_sd_ms=table[f"d_lag_{part}_sd_ms"],
        significant=table[f"significant_{part}"],
        p_value=table[f"{part}_p_value"],
    )


def _tested(rules: ChangeRules, table: GeoDataFrame) -> Bools:
    statuses = ["ok", "low_confidence"] if rules.map.keep_low_confidence else ["ok"]
    return np.asarray(table["status"].isin(statuses) & ~table["moved"])


def _assess(rules: ChangeRules, table: GeoDataFrame, tested: Bools, lag: Floats) -> Assessment:
    xy, difference = positions(table)[tested], numbers(table, "d_lag_ms")[tested]
    sd = np.sqrt(error_variance(numbers(table, "d_lag_sd_ms")[tested]))
    stable = None
    if (path := rules.change.stable_area) is not None and tested.any():
        area = read_area(path, rules.crs, table.crs, positions(table))
        stable = shapely.intersects_xy(area, *xy.T)
        if stable.sum() < FEWEST_STABLE:
            raise InputError.at(
                path,
                f"only {stable.sum()} stations with a lag change lie in the stable area.",
                f"Draw it round at least {FEWEST_STABLE}, or leave stable_area out.",
            )
    rate = rules.change.false_discovery_rate
    return assess(xy, difference, sd, lag=lag[tested], rate=rate, stable=stable)


def _warn_of_doubts(verdict: Assessment, pair: str, *, stated: bool, parted: bool) -> None:
    if np.isnan(verdict.shift):
        outcome = (
            "Changes are tested against 0." if stated else "With no lag_sd_ms, none is tested."
        )
        _LOG.warning(f"{pair}: the stations are too few to find a survey-wide shift. {outcome}")
        return
    if parted:  # a season changes all the soil, unevenly; the deep part has a test of its own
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


def _with_zones(
    rules: ChangeRules, table: GeoDataFrame, tested: Bools, part: str | None
) -> tuple[GeoDataFrame, GeoDataFrame]:
    xy, boundary = positions(table), None
    if (path := rules.map.boundary) is not None:
        boundary = read_area(path, rules.crs, table.crs, xy)
    sign = np.sign(table["d_lag_local_ms"].where(table["significant"], 0)).to_numpy(int)
    p_value, rate = numbers(table, "p_value"), rules.change.false_discovery_rate
    polygons, member = outline_zones(xy[tested], sign[tested], p_value[tested], rate, boundary)
    zone = np.zeros(len(table), int)
    zone[tested] = member + 1
    table = table.assign(zone=pd.Series(zone, table.index, "Int64").where(zone > 0))
    return table, with_zone_causes(describe_zones(polygons, table), table[zone > 0], part)
