"""Apply the user's overrides: some change how a station is measured, some replace the result."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.arrays import Texts
from rfmap.rf.orientation import wiring_turn
from rfmap.stages.lags import Measured, remeasure
from rfmap.stages.records import Scan
from rfmap.stations import in_si
from rfmap.survey.names import match_names, some
from rfmap.survey.settings import Survey
from rfmap.survey.tables.overrides import read_overrides

_LOG = logging.getLogger(__name__)


def overrides_for(survey: Survey, vintage: str, names: Texts) -> pd.DataFrame:
    """The vintage's overrides, indexed by row of the station table."""
    table = read_overrides(survey)
    table = table[table["vintage"] == vintage]
    rows = match_names(table["station"], names, file=survey.overrides_path)
    if (rows < 0).any():
        _LOG.warning(
            f"{survey.overrides_path.name}: vintage {vintage} has no station "
            f"{some(table['station'][rows < 0])}, so that override is not applied."
        )
    return table.set_axis(rows)[rows >= 0]


def steer(scan: Scan, measured: Measured, overrides: pd.DataFrame) -> Measured:
    """Measure again the stations that were given an azimuth or a search window."""
    given = overrides[["inline_azimuth_deg", "lag_min_ms", "lag_max_ms"]].dropna(how="all")
    every = given.reindex(range(len(measured.window)))
    azimuth, earliest, latest = (in_si(every, name) for name in every)
    was, turned = measured.orientation, np.isfinite(azimuth)
    recorded_axis = np.where(turned, azimuth + wiring_turn(was), was.sensors.azimuth)
    orientation = replace(
        was,
        sensors=replace(was.sensors, azimuth=recorded_axis),
        azimuth=np.where(turned, azimuth % 360, was.azimuth),
        sd=np.where(turned, np.nan, was.sd),
        sign_in_doubt=was.sign_in_doubt & ~turned,
    )
    window = np.column_stack([earliest, latest])
    window = np.where(np.isfinite(window), window, scan.plan.lag_range)
    narrowed = np.isfinite(earliest) | np.isfinite(latest)
    steered = replace(
        measured,
        orientation=orientation,
        window=np.where(narrowed[:, None], window, measured.window),
        guided=np.where(narrowed, "", measured.guided),
    )
    return remeasure(scan, steered, given.index.to_numpy(int))


def overrule(stations: GeoDataFrame, overrides: pd.DataFrame, by_eye_ms: float) -> GeoDataFrame:
    """Put in the user's lags and rejections, and note every override in the table.

    A lag with no standard deviation of its own gets ``by_eye_ms``.
    """
    stations = stations.assign(override="")
    if overrides.empty:
        return stations
    rejected = overrides.index[overrides["reject"]]
    picked = overrides[overrides["lag_ms"].notna() & ~overrides["reject"]]
    stale = stations.columns.intersection(["ppps_ms", "ppps_sd_ms", "peak_snr"])
    stations.loc[rejected.union(picked.index), ["lag_ms", "lag_sd_ms", *stale]] = np.nan
    stations.loc[rejected, ["status", "reason"]] = "no_data", "rejected by the user"
    stations.loc[picked.index, ["status", "reason"]] = "ok", ""
    stations.loc[picked.index, "lag_ms"] = picked["lag_ms"]
    stations.loc[rejected.union(picked.index), "lag_source"] = "override"
    stations.loc[picked.index, "lag_sd_ms"] = picked["lag_sd_ms"].fillna(by_eye_ms)
    stations.loc[overrides.index, "override"] = [_in_words(row) for _, row in overrides.iterrows()]
    return stations


def _in_words(override: pd.Series) -> str:
    forms = {
        "lag_ms": "lag {:g} ms",
        "lag_min_ms": "search from {:g} ms",
        "lag_max_ms": "search to {:g} ms",
        "inline_azimuth_deg": "azimuth {:g}°",
    }
    parts = [form.format(override[key]) for key, form in forms.items() if pd.notna(override[key])]
    return "; ".join(
        filter(None, [*(["reject"] if override["reject"] else parts), override["note"]])
    )
