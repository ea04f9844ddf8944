"""Test the shallow and the deep part of a change, and name what changed."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats, Texts
from rfmap.change.causes import PARTS, TIMES, what_changed
from rfmap.change.significance import assess, discoveries, p_values
from rfmap.change.zones import zone_means
from rfmap.estimates import Estimate
from rfmap.stations import column_pair, estimate_of, numbers, positions


def with_part_tests(table: GeoDataFrame, tested: Bools, lag: Floats, rate: float) -> GeoDataFrame:
    """Each part is tested against zero: a season that changes all the soil is a change too."""
    significant = {}
    for part in PARTS:
        change, p_value = estimate_of(table, f"d_lag_{part}_ms"), np.full(len(table), np.nan)
        rows, significant[part] = tested & np.isfinite(change.value), np.zeros(len(table), bool)
        if rows.any():
            xy, value = positions(table)[rows], change.value[rows]
            scale = assess(xy, value, change.sd[rows], lag=lag[rows], rate=rate).scale
            change = Estimate(change.value, scale * change.sd)
            p_value[rows] = p_values(value / change.sd[rows])
            significant[part][rows] = discoveries(p_value[rows], rate)
        verdict = {f"significant_{part}": significant[part], f"{part}_p_value": p_value}
        table = table.assign(**column_pair(f"d_lag_{part}_ms", change), **verdict)
    changed, causes = what_changed(table, significant, table["significant"].to_numpy(bool))
    any_change = np.any([table["significant"], *significant.values()], axis=0)
    return table.assign(
        changed=np.where(any_change, _or_why_not(changed, table), ""), causes=causes
    )


def with_zone_causes(zones: GeoDataFrame, members: pd.DataFrame, part: str | None) -> GeoDataFrame:
    """Name what changed in each zone, within one ``part`` or in both, from its stations' means."""
    lags = [f"d_lag_{own}_ms" for own in PARTS]
    means = pd.concat(
        [zone_means(members, name) for name in (*TIMES, *lags, "d_thickness_m")], axis=1
    )
    shares = members.groupby("zone")[
        ["boundary_probability", *(f"significant_{own}" for own in PARTS)]
    ].mean()
    means["boundary_probability"] = numbers(shares, "boundary_probability")
    significant = {
        own: numbers(shares, f"significant_{own}") >= 0.5 for own in PARTS if part in (None, own)
    }
    changed, causes = what_changed(means, significant, whole=part is None)
    ending = f"_{part}" if part else ""
    for wave in "sp":
        own = estimate_of(means, f"d_{wave}_time{ending}_ms")
        zones = zones.assign(**column_pair(f"d_{wave}_time_ms", own))
    return zones.assign(changed=_or_why_not(changed, means), causes=causes)


def _or_why_not(changed: Texts, table: pd.DataFrame) -> Texts:
    fitted = np.isfinite(numbers(table, "d_lag_deep_ms"))
    why = np.where(fitted, "the records cannot tell", "unknown without profiles of both vintages")
    return np.where(changed == "", why, changed)
