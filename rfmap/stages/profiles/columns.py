"""Take the lag, the layer and the statics in the station table from the profiles."""

from dataclasses import replace

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Bools
from rfmap.estimates import Estimate
from rfmap.profiles.verdict import picks_mislead
from rfmap.stages.layer.solving import Layer
from rfmap.stages.profiles.fit import FEWEST_RECORDS
from rfmap.stages.profiles.judging import Judged, resolved
from rfmap.stations import (
    first_reason,
    from_si,
    numbers,
    status_of,
)


def with_profile_lags(stations: GeoDataFrame, judged: Judged) -> GeoDataFrame:
    """Take the lag and its verdict from the profile, wherever that knows better than the pick."""
    verdict, base = judged.verdict, judged.summary.base
    own = judged.spread(verdict.replaces_pick)
    fitted = from_si(lag_ms=judged.estimate(base.lag), slowness_spkm=judged.fit.soundings.reference)
    reason = np.where(own, judged.spread(verdict.reason), stations["reason"])
    reason = np.where(reason == "", judged.spread(verdict.pick_doubt), reason)
    positions, unaided = judged.fit.positions, np.isinf(judged.fit.window[:, 1])
    misled = picks_mislead(verdict, positions[judged.summary.station], positions) & unaided
    alone = misled & ~judged.spread(verdict.explains) & (reason == "")
    reason = np.where(
        alone, "no profile, and nearby the picked peak is not Ps from the base", reason
    )
    note = np.where(judged.fit.records < FEWEST_RECORDS, "too few records", "no model was found")
    note = np.where(
        judged.spread(np.ones(len(base.layers), bool)), judged.spread(verdict.note), note
    )
    # A pick's sd knows nothing of what flat layers miss, nor of arrivals merged into its peak.
    missed = stations["lag_sd_ms"] * judged.spread(judged.summary.misfit)
    least = np.fmax(np.abs(fitted["lag_ms"] - stations["lag_ms"]) / 2, missed)
    least = np.where(judged.spread(verdict.explains & verdict.same_arrival), least, 0)
    stale = {
        name: stations[name].where(~own | judged.spread(verdict.same_arrival & (base.layers == 1)))
        for name in ("ppps_ms", "ppps_sd_ms")
    }
    return stations.assign(
        status=status_of((reason != "") & ~own & (stations["status"] == "no_data"), reason),
        reason=reason,
        lag_ms=np.where(own, fitted["lag_ms"], stations["lag_ms"]),
        lag_sd_ms=np.where(own, fitted["lag_sd_ms"], np.maximum(stations["lag_sd_ms"], least)),
        lag_source=np.where(own, "profile", stations["lag_source"]),
        slowness_spkm=np.where(own, fitted["slowness_spkm"], stations["slowness_spkm"]),
        pick_ms=stations["lag_ms"],
        pick_sd_ms=stations["lag_sd_ms"],
        pick_note=np.where(own, "", stations["pick_note"]),
        profile_note=note,
        **stale,
    )


def with_profile_layer(stations: GeoDataFrame, judged: Judged, layer: Layer) -> GeoDataFrame:
    """Take the times, velocities and statics from the profile. The user's own values stand."""
    base, given = judged.summary.base, layer.given
    elsewhere = _of_another_boundary(given.thickness, judged)
    given = replace(given, thickness=given.thickness.scaled(np.where(elsewhere, np.nan, 1)))
    agrees = judged.spread(judged.verdict.sure) & (stations["lag_source"] == "pick")
    fitted = ((stations["lag_source"] == "profile") | agrees).to_numpy()
    # For one layer its equations serve as well, and rest on all that the user and first breaks say.
    rougher = numbers(stations, "thickness_sd_m") > judged.spread(base.depth.sd)
    solved = stations["vs_mps"].notna() & (np.isfinite(given.vp_vs.value) | ~rougher)
    own = fitted & ~(solved.to_numpy() & judged.spread(judged.verdict.plain) & ~elsewhere)
    depth = given.thickness.otherwise(judged.estimate(resolved(base.depth)))
    deeper = np.nan_to_num(depth.value / judged.spread(base.depth.value), nan=1)
    further, reference = (
        np.nan_to_num(depth.value - judged.spread(base.depth.value)),
        layer.reference,
    )
    height = reference.above_datum(numbers(stations, "elevation_m")) - further
    s_static = judged.estimate(base.s_delay).shifted(height / reference.vs)
    columns = from_si(
        thickness_m=depth,
        vs_mps=judged.estimate(resolved(base.vs)).scaled(deeper),
        vp_mps=judged.estimate(resolved(base.vp)).scaled(deeper),
        vs_vp=judged.estimate(resolved(base.vs_vp)),
        s_time_ms=judged.estimate(base.s_time),
        p_time_ms=judged.estimate(base.p_time),
    )
    if np.isnan(given.p_static.value).all():
        columns |= from_si(p_static_ms=judged.estimate(base.p_delay).shifted(height / reference.vp))
    if np.isnan(given.p_static.value).all() or np.isfinite(given.thickness.value).any():
        columns |= from_si(s_static_rf_ms=s_static, s_static_ms=s_static)
    gaps = {
        "the records do not fix the depth: give thickness_m or vp_mps": np.isnan(depth.value),
        "no elevation to refer to the datum": np.isnan(height),
        "no replacement velocity: give refractor_vp_mps or replacement_vp_mps": np.isnan(
            s_static.value
        ),
    }
    source = np.where(np.isfinite(given.thickness.value), "thickness given; velocities", "all")
    texts = {
        "thickness_source": np.where(np.isfinite(given.thickness.value), "given", "profile"),
        "layer_source": np.char.add(source, " from the profile"),
        "layer_reason": first_reason(gaps),
    }
    return stations.assign(
        **{name: np.where(own, new, stations[name]) for name, new in (columns | texts).items()}
    )


def _of_another_boundary(thickness: Estimate, judged: Judged) -> Bools:
    """Where a given ``thickness`` is of all the layers, and a higher boundary was asked for."""
    summary = judged.summary
    whole = summary.table.top.value[np.arange(len(summary.layers)), summary.layers]
    to_whole, to_asked = (
        np.abs(np.log(thickness.value / judged.spread(depth)))
        for depth in (whole, summary.base.depth.value)
    )
    return np.asarray(judged.spread(summary.base.layers < summary.layers) & (to_whole < to_asked))
