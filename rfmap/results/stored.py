"""Take a run's receiver functions apart from what its later steps made of them."""

import logging

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Texts
from rfmap.results.receiver_functions import ReceiverFunctions
from rfmap.rf.products import StationTraces
from rfmap.rf.verdict import SENSOR_DOUBTS
from rfmap.stations import first_reason, numbers
from rfmap.survey.settings import Survey
from rfmap.units import figures, seconds

_LOG = logging.getLogger(__name__)
_OF_THE_RECORDS = (
    *("station", "status", "reason", "n_records", "n_rejected", "elevation_m", "lag_ms"),
    *("lag_sd_ms", "lag_source", "slowness_spkm", "ppps_ms", "ppps_sd_ms", "inline_azimuth_deg"),
    *("inline_azimuth_sd_deg", "repair", "override", "pick_note", "peak_snr", "record_snr"),
    *("pulse_score", "stack_agreement", "transverse_ratio", "delay_time_ms", "delay_time_sd_ms"),
    *("refractor_vp_mps", "refractor_vp_sd_mps"),
)
_FARTHEST_SHOT_M = 10_000
"""A run does not store what its sources were. Near-surface shots lie within this distance."""
_AGREEING_SDS = 3


def stored_receiver_functions(
    stations: GeoDataFrame, traces: StationTraces, survey: Survey
) -> ReceiverFunctions:
    """Where the run took its lag from the profile, the pick is sure only if the two agree."""
    lag, sd = numbers(stations, "lag_ms"), numbers(stations, "lag_sd_ms")
    pick, pick_sd = numbers(stations, "pick_ms"), numbers(stations, "pick_sd_ms")
    source = _lag_source(stations)
    fitted, sure = np.asarray(source == "profile"), np.asarray(stations["status"] == "ok")
    agrees = np.abs(pick - lag) <= _AGREEING_SDS * np.hypot(sd, pick_sd)
    belied, reason = fitted & sure & ~agrees, stations["reason"].fillna("")
    elsewhere = [f"the profile puts Ps at {figures(own)} ms" for own in lag]
    table = stations.assign(
        status=np.where(belied, "low_confidence", stations["status"]),
        reason=np.where(belied, elsewhere, reason),
        lag_ms=np.where(fitted, pick, lag),
        lag_sd_ms=np.where(fitted, pick_sd, sd),
        lag_source=np.where(fitted, np.where(np.isfinite(pick), "pick", ""), source),
    )
    offsets = traces.gather_offset[np.isfinite(traces.gather_offset)]
    asked, known = survey.rf.lag_range_ms, survey.near_surface
    if known.table and not known.table.is_file():
        _LOG.warning(f"{known.table} is no longer there, so a new fit will do without it.")
        known = known.model_copy(update={"table": None})
    return ReceiverFunctions(
        stations=table.filter([*_OF_THE_RECORDS, stations.geometry.name]),
        traces=traces,
        sensor_doubt=first_reason(
            {
                doubt: reason.str.contains(doubt, regex=False).to_numpy(bool)
                for doubt in SENSOR_DOUBTS
            }
            | {"rejected by the user": np.asarray((source == "override") & np.isnan(lag))}
        ),
        earthquakes=not len(offsets) or bool(np.median(offsets) > _FARTHEST_SHOT_M),
        lag_range=asked and (seconds(asked[0]), seconds(asked[1])),
        near_surface=known,
    )


def _lag_source(stations: GeoDataFrame) -> Texts:
    """The first release did not store it. There, the user's word took the peak's score away."""
    if "lag_source" in stations:
        return np.asarray(stations["lag_source"].fillna(""), str)
    edited = (stations["override"].fillna("") != "") & (stations["status"] != "low_confidence")
    overruled = edited & stations["peak_snr"].isna()
    return first_reason(
        {"override": overruled.to_numpy(), "pick": stations["lag_ms"].notna().to_numpy()}
    )
