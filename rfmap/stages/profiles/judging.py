"""Set a vintage's fit against its picks."""

from dataclasses import dataclass, replace

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Texts, take_rows
from rfmap.estimates import Estimate
from rfmap.profiles.coherence import faces_sideways, follows_vertical
from rfmap.profiles.summary import Summary
from rfmap.profiles.verdict import Verdict, footprint_error, judge
from rfmap.running.runner import Runner
from rfmap.stages.layer.solving import Layer
from rfmap.stages.profiles.fit import Fit, summarize_fit
from rfmap.stations import (
    estimate_in_si,
    in_si,
)

_UNRESOLVED = 0.4
"""A depth or a velocity whose sd is this share of it is not known to a factor of two."""


@dataclass(frozen=True)
class Judged:
    """A fit, and its summary and verdict, which have a row for each station with a model."""

    fit: Fit
    summary: Summary
    verdict: Verdict
    replacement: tuple[float, float]
    """The Vp and Vs that the statics refer to."""

    def spread(self, values: np.ndarray, where: Bools | bool = True) -> np.ndarray:
        """``values`` in the rows of the station table; NaN, False or empty in the others."""
        blank = {"b": False, "U": ""}.get(values.dtype.kind, np.nan)
        kind = values.dtype if values.dtype.kind in "bUf" else float
        column = np.full((len(self.fit.positions), *values.shape[1:]), blank, kind)
        chosen = np.broadcast_to(where, len(values))
        column[self.summary.station[chosen]] = values[chosen]
        return column

    def estimate(self, estimate: Estimate, where: Bools | bool = True) -> Estimate:
        """As `spread`."""
        return Estimate(self.spread(estimate.value, where), self.spread(estimate.sd, where))


def judge_fit(
    runner: Runner, fit: Fit, layer: Layer, picks: GeoDataFrame, doubt: Texts, pulse_width: float
) -> Judged | None:
    """Set the fit against the ``picks``. ``doubt`` is any that holds for a station's sensor."""
    replacement = layer.reference.vp, layer.reference.vs
    if not (summary := summarize_fit(runner, fit, replacement)):
        return None
    rows, base = summary.station, summary.base
    pick = take_rows(estimate_in_si(picks, "lag_ms"), rows)
    sure = (picks["status"] == "ok").to_numpy()[rows]
    close = None if fit.space.tiling.coda else fit.positions[rows]
    # Some model fits any noise, and what it saves there is no evidence.
    sums = fit.spectra.by_class
    summary = replace(summary, evidence=summary.evidence * follows_vertical(sums)[rows])
    doubt = np.where(faces_sideways(sums), "the transverse is stronger than the radial", doubt)
    verdict = judge(summary, close, fit.records[rows], doubt[rows], pick, sure, pulse_width)
    lateral = footprint_error(base, verdict.sure, fit.positions[rows])
    widened = {name: getattr(base, name).widened(lateral) for name in ("lag", "s_time", "s_delay")}
    return Judged(fit, replace(summary, base=replace(base, **widened)), verdict, replacement)


def shown_models(stations: GeoDataFrame, judged: Judged) -> Bools:
    """The models that explain their records, unless the user's word on the lag is against them."""
    rows, lags = judged.summary.station, judged.summary.table.lag
    lag, sd = (in_si(stations, name)[rows, None] for name in ("lag_ms", "lag_sd_ms"))
    matches = (np.abs(lags.value - lag) <= 3 * np.hypot(lags.sd, sd)).any(axis=1)
    overruled = (stations["lag_source"] == "override").to_numpy()[rows]
    return np.asarray(judged.verdict.explains & (matches | ~overruled))


def resolved(estimate: Estimate) -> Estimate:
    """NaN where the error is so wide that the value says nothing."""
    return estimate.scaled(np.where(estimate.sd < _UNRESOLVED * estimate.value, 1, np.nan))
