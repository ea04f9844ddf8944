"""What only a profile gives: the figures of a site, and the table of its layers."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.estimates import Estimate
from rfmap.profiles.planting import replanting
from rfmap.profiles.products import StationProfiles
from rfmap.profiles.site import site_classes
from rfmap.profiles.waveforms import waveform_times
from rfmap.rf.moveout import SLOWER
from rfmap.stages.profiles.judging import Judged, resolved, shown_models
from rfmap.stations import (
    column_pair,
    first_reason,
    from_si,
    numbers,
)
from rfmap.survey.settings.profiles import ProfileSettings
from rfmap.units import ms

_RESTS_ON_RECORDS = 0.5
"""The share of the half-space's prior variance that the records must remove."""


def with_site(stations: GeoDataFrame, judged: Judged, settings: ProfileSettings) -> GeoDataFrame:
    """Add what only a profile gives: Vs30, the resonance, splitting, and the sensor's state."""
    summary, fit, table = judged.summary, judged.fit, judged.summary.table
    shown = shown_models(stations, judged)
    vs30 = resolved(summary.vs30).scaled(np.where(shown, 1, np.nan))
    letter, chance = site_classes(
        vs30, table.thickness.value, table.vs.value, settings.site_classes
    )
    assumed = (summary.below_share > 0) & (summary.below_seen < _RESTS_ON_RECORDS)
    rests_on = [
        ""
        if not rests
        else f"the lowest {share:.0%} of the 30 m rests on an assumed Vs of the half-space"
        for rests, share in zip(assumed, summary.below_share, strict=True)
    ]
    basis = judged.spread(
        np.where(np.isnan(vs30.value), "the records do not resolve the top 30 m", rests_on), shown
    )
    lags = [
        ", ".join(f"{ms(lag):.4g}" for lag in row[:count])
        for row, count in zip(table.lag.value, summary.layers, strict=True)
    ]
    splitting, patterns = summary.splitting, fit.patterns
    tilt = Estimate(patterns.tilt, patterns.tilt_sd)
    coupling = judged.estimate(summary.coupling, shown & (not fit.space.tiling.coda))
    return stations.assign(
        n_layers=pd.array(judged.spread(summary.layers, shown), "Int64"),
        misfit=judged.spread(summary.misfit),
        boundaries_ms=judged.spread(np.array(lags), shown),
        **column_pair("vs30_mps", judged.estimate(vs30)),
        vs30_note=np.where(judged.spread(shown), basis, "no profile"),
        site_class=pd.Series(judged.spread(letter), stations.index).where(
            lambda found: found != ""
        ),
        site_class_probability=judged.spread(chance),
        **column_pair("f0_hz", judged.estimate(resolved(summary.resonance), shown)),
        **from_si(split_ms=judged.estimate(splitting.delay, shown)),
        **column_pair(
            "fast_azimuth_deg", judged.estimate(splitting.fast.scaled(180 / np.pi), shown)
        ),
        split_significant=judged.spread(splitting.significant, shown),
        split_note=np.where(patterns.allowed, "", "too few azimuths"),
        **column_pair("tilt_deg", tilt.scaled(180 / np.pi)),
        replant=replanting(tilt, coupling, fit.space.tiling),
    )


def station_profiles(stations: GeoDataFrame, judged: Judged) -> StationProfiles:
    """The table of layers and the arrays to draw."""
    summary, table, shown = judged.summary, judged.summary.table, shown_models(stations, judged)
    row, layer = np.nonzero(
        shown[:, None] & (np.arange(table.vs.value.shape[1]) <= summary.layers[:, None])
    )
    last = layer == summary.layers[row]
    above = np.where(last, np.nan, 1)

    def of(estimate: Estimate) -> Estimate:
        return Estimate(estimate.value[row, layer], estimate.sd[row, layer])

    thickness, vp, vs = (resolved(of(part)) for part in (table.thickness, table.vp, table.vs))
    refractor = Estimate(
        *(
            numbers(stations, name)[summary.station[row]]
            for name in ("refractor_vp_mps", "refractor_vp_sd_mps")
        )
    )
    above_it = SLOWER * judged.fit.soundings.reference[summary.station[row]] * refractor.value < 1
    refractor = refractor.scaled(np.where(above_it & (not judged.fit.space.tiling.coda), np.nan, 1))
    reasons = {
        "half-space; its Vs is assumed, and the records do not see its Vp": last
        & (summary.below_seen[row] < _RESTS_ON_RECORDS),
        "half-space; the records do not see its Vp": last,
        "the records do not fix all of this layer": np.isnan(thickness.value + vp.value + vs.value),
    }
    layers = pd.DataFrame(
        {
            "station": stations["station"].to_numpy()[summary.station[row]],
            "layer": layer + 1,
            **column_pair("top_m", of(table.top)),
            **column_pair("thickness_m", of(table.thickness).scaled(above)),
            **column_pair("vp_mps", of(table.vp).scaled(above).otherwise(refractor)),
            **column_pair("vs_mps", of(table.vs)),
            **from_si(lag_ms=of(table.lag).scaled(above)),
            **column_pair("f0_hz", of(table.resonance).scaled(above)),
            "status": stations["status"].to_numpy()[summary.station[row]],
            "reason": first_reason(reasons),
        }
    )
    times, waves = waveform_times(judged.fit.space.tiling), summary.waveforms
    traces = (judged.spread(part) for part in (waves.observed, waves.sd, waves.modelled))
    band = (
        judged.spread(part, shown) for part in (summary.depth, *summary.vs_band.transpose(1, 0, 2))
    )
    return StationProfiles(layers, float(times[0]), float(times[1] - times[0]), *traces, *band)
