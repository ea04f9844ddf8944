"""Fit the profiles of repeated stations together, and say what a repeat survey could detect."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats, Ints, join_rows, take_rows
from rfmap.change.matching import Pairs
from rfmap.change.significance import detectable
from rfmap.estimates import Estimate
from rfmap.profiles.difference import (
    BASE,
    BOUNDARY,
    Difference,
    Measure,
    tell_stories,
    weigh_stories,
)
from rfmap.profiles.fitting import best_of
from rfmap.profiles.vintages import Repeat
from rfmap.results import VintageResult
from rfmap.rf.verdict import FEWEST_RECORDS
from rfmap.running.runner import Runner
from rfmap.stages.lags import BLOCK
from rfmap.stages.profiles.judging import Judged
from rfmap.stages.vintage import Processed
from rfmap.stations import from_si

_COLUMNS = {
    Measure.LAG: "d_lag_ms",
    Measure.SHALLOW: "d_lag_shallow_ms",
    Measure.DEEP: "d_lag_deep_ms",
    Measure.S_TIME: "d_s_time_ms",
    Measure.P_TIME: "d_p_time_ms",
    Measure.S_DELAY: "d_s_static_ms",
    Measure.SHALLOW_S: "d_s_time_shallow_ms",
    Measure.SHALLOW_P: "d_p_time_shallow_ms",
    Measure.DEEP_S: "d_s_time_deep_ms",
    Measure.DEEP_P: "d_p_time_deep_ms",
    Measure.DEPTH: "d_thickness_m",
}
_BELOW_THE_SOIL = 1.75
"""The default parting depth over that of the soil's base: deep enough where the soil is
thickest."""
_SHALLOW_SHARE = 0.25
"""Of the layers' depth, where there is no soil to go by."""
_APART = 4.0
"""Sds by which a vintage's sure lag may differ from its lag in the joint model."""
_WORSE = 2.5
"""How many times worse than its own model the joint one may fit a vintage."""
_WIDEST_SD = 0.05
"""Of the lag: a change that is known no better than this borrows nothing from the other vintage."""


def parting_depth(given: float | None, baseline: Judged) -> float:
    """The user's ``shallow_m``, or else a round depth a little below the soil."""
    if given:
        return given
    sure = baseline.verdict.sure | ~baseline.verdict.sure.any()
    top, base = (
        baseline.summary.table.thickness.value[sure, 0],
        baseline.summary.base.depth.value[sure],
    )
    depth = min(_BELOW_THE_SOIL * np.median(top), 2 * _SHALLOW_SHARE * np.median(base))
    if np.median(top / base) > 2 * _SHALLOW_SHARE:
        depth = _SHALLOW_SHARE * np.median(base)
    return float(f"{depth:.{1 if depth < 10 else 2}g}")


def with_detectable(
    runner: Runner, baseline: Processed, shallow: float | None, rate: float
) -> VintageResult:
    """With the least change of Vs, shallow and deep, that a repeat like the baseline would show."""
    result, stations, judged = baseline.result, baseline.result.stations, baseline.judged
    if not (judged and shallow):
        return result
    rows = np.flatnonzero(_usable(judged) & judged.spread(judged.verdict.sure))
    sd = np.full((len(stations), 2), np.nan)
    if len(rows):
        found = _difference(runner, (judged, judged), (rows, rows), shallow, fit=False)
        sd[rows[found.station]] = found.change.sd[:, [Measure.SHALLOW, Measure.DEEP]]
    least = detectable(sd, len(rows), rate)
    least[stations["status"] != "ok"] = np.nan
    stations = stations.assign(
        **from_si(shallow_detectable_ms=least[:, 0], deep_detectable_ms=least[:, 1])
    )
    return replace(result, stations=stations, in_force={**result.in_force, "shallow_m": shallow})


def fit_change(
    runner: Runner,
    vintages: tuple[Judged, Judged],
    tables: tuple[GeoDataFrame, GeoDataFrame],
    pairs: Pairs,
    shallow: float,
) -> pd.DataFrame:
    """A row for each pair that has a joint model, indexed by the pair."""
    rows = pairs.baseline, pairs.monitor
    own = [
        (_usable(judged) & (table["lag_source"] != "override").to_numpy())[at]
        for judged, table, at in zip(vintages, tables, rows, strict=True)
    ]
    sure = np.array(
        [judged.spread(judged.verdict.sure)[at] for judged, at in zip(vintages, rows, strict=True)]
    )
    chosen = np.flatnonzero(own[0] & own[1] & sure.any(axis=0) & ~pairs.moved)
    if not len(chosen) or vintages[0].fit.space != vintages[1].fit.space:
        return pd.DataFrame()
    found = _difference(runner, vintages, (rows[0][chosen], rows[1][chosen]), shallow, fit=True)
    chosen = chosen[found.station]

    def measure(which: Measure) -> Estimate:
        return Estimate(found.change.value[:, which], found.change.sd[:, which])

    ratio = measure(Measure.VS_VP)
    columns = from_si(
        **{name: measure(which) for which, name in _COLUMNS.items()},
        d_vs_vp_pct=Estimate(np.expm1(ratio.value), ratio.sd),
    )
    comparable = _comparable(found, vintages, (rows[0][chosen], rows[1][chosen]), sure[:, chosen])
    precise = found.change.sd[:, Measure.LAG] < _WIDEST_SD * found.lag[:, 0]
    table = pd.DataFrame(columns, chosen).assign(
        boundary_probability=found.chance[:, [BOUNDARY, BASE]].max(axis=1),
        comparable=comparable,
        vouched=comparable & precise,
    )
    return table[sure[:, chosen].all(axis=0) | table["vouched"]]


def _usable(judged: Judged) -> Bools:
    """Stations with a model, enough records and a sound sensor, that report their base."""
    at_base = judged.summary.base.layers == best_of(judged.fit.finalists).cover
    return np.asarray(
        judged.spread(at_base & judged.verdict.sound) & (judged.fit.records >= FEWEST_RECORDS)
    )


def _difference(
    runner: Runner,
    vintages: tuple[Judged, Judged],
    rows: tuple[Ints, Ints],
    shallow: float,
    *,
    fit: bool,
) -> Difference:
    first, second = (judged.fit for judged in vintages)
    best, space = (best_of(first.finalists), best_of(second.finalists)), first.space
    blocks = [slice(at, at + BLOCK) for at in range(0, len(rows[0]), BLOCK)]

    def repeat(block: slice) -> Repeat:
        at = rows[0][block], rows[1][block]
        before, after = (
            take_rows(own, np.searchsorted(own.station, each))
            for own, each in zip(best, at, strict=True)
        )
        return Repeat(
            (take_rows(first.soundings, at[0]), take_rows(second.soundings, at[1])),
            (before, after),
            shallow,
        )

    repeats, replacement_vs = [repeat(block) for block in blocks], vintages[0].replacement[1]
    task = f"Fitting the change in {second.name}" if fit else f"Detectable change from {first.name}"
    keys = [(space, replacement_vs, fit, each) for each in repeats]
    parts = runner.map_kept(
        task,
        "stories",
        partial(tell_stories, space, replacement_vs, fit=fit),
        keys,
        repeats.__getitem__,
    )
    stories = join_rows(
        [
            replace(part, station=part.station + block.start)
            for part, block in zip(parts, blocks, strict=True)
        ]
    )
    return weigh_stories(stories, 1 / space.tiling.reference, only_vs=not fit)


def _comparable(
    found: Difference, vintages: tuple[Judged, Judged], rows: tuple[Ints, Ints], sure: Bools
) -> Bools:
    """The joint model fits each vintage, keeps its sure lag, and has one boundary as the base."""
    comparable = np.ones(len(found.station), bool)
    for k, (judged, at) in enumerate(zip(vintages, rows, strict=True)):
        summary = take_rows(judged.summary, np.searchsorted(judged.summary.station, at))
        lag, inner = summary.base.lag, summary.table.lag
        comparable &= found.misfit[:, k] < _WORSE * np.maximum(summary.misfit**2, 1)
        comparable &= ~sure[k] | (np.abs(found.lag[:, k] - lag.value) < _APART * lag.sd)
        # What the other vintage takes for the base is a boundary higher up in this one.
        off: Floats = np.abs(inner.value - found.lag[:, 1 - k, None])
        higher = np.arange(off.shape[1]) < summary.base.layers[:, None] - 1
        moved = np.abs(found.lag[:, 1 - k] - lag.value)[:, None]
        comparable &= ~(higher & (off < 2 * inner.sd) & (moved > _APART * inner.sd + off)).any(
            axis=1
        )
    return comparable
