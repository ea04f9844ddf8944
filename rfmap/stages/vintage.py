"""Take one vintage from its files to its station table."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from rfmap.results import VintageResult
from rfmap.rf.scan import REJECTIONS
from rfmap.running.job import Job
from rfmap.stages.lags import Measured, measure_vintage, station_table
from rfmap.stages.layer.solving import add_layer, solve_layer
from rfmap.stages.overrides import overrides_for, overrule, steer
from rfmap.stages.records import Scan, scan_vintage
from rfmap.survey.index.source import input_files
from rfmap.survey.settings import Vintage
from rfmap.survey.tables.lags import read_lags

_LOG = logging.getLogger(__name__)
_BY_EYE = 0.1
"""The standard deviation of a user's pick, in pulse widths."""


@dataclass(frozen=True)
class Processed:
    """A vintage's result and, if it had records, what a comparison with another needs."""

    result: VintageResult
    scan: Scan | None = None
    measured: Measured | None = None


def process_vintage(job: Job, vintage: Vintage, baseline: Processed | None = None) -> Processed:
    """Measure a vintage. A monitor is given the ``baseline``, whose CRS and windows it shares."""
    crs = baseline.result.stations.crs if baseline else None
    crs = crs and crs.to_string()
    if vintage.table:
        return Processed(_from_table(job, vintage, crs))
    scan = scan_vintage(
        job, vintage, crs, baseline.scan.plan if baseline and baseline.scan else None
    )
    return _from_records(job, vintage, scan)


def _from_table(job: Job, vintage: Vintage, crs: str | None) -> VintageResult:
    stations = read_lags(job.survey, vintage, crs)
    names = stations["station"].to_numpy(str)
    overrides = overrides_for(job.survey, vintage.name, names)
    needs_records = ["inline_azimuth_deg", "lag_min_ms", "lag_max_ms"]
    if overrides[needs_records].notna().any(axis=None):
        _LOG.warning(
            f"Vintage {vintage.name} is a table of lags, so overrides of its azimuths and search "
            "windows have no effect."
        )
    overrides = overrides.assign(**dict.fromkeys(needs_records, np.nan))
    stations = overrule(stations, overrides, stations["lag_sd_ms"].median())
    layer = solve_layer(job, names, None, None)
    files = input_files(job.survey, vintage)
    return VintageResult(
        vintage.name, add_layer(job, stations, layer), files, in_force=layer.in_force
    )


def _from_records(job: Job, vintage: Vintage, scan: Scan) -> Processed:
    source, geometry = scan.source, scan.source.geometry
    overrides = overrides_for(job.survey, vintage.name, geometry.stations.name)
    head_waves = None if source.earthquakes else scan.first_breaks
    layer = solve_layer(job, geometry.stations.name, geometry, head_waves)
    unedited = measure_vintage(job, vintage, scan, layer)
    measured = steer(scan, unedited, overrides)
    by_eye_ms = 1000 * _BY_EYE * scan.plan.pulse_width
    stations = add_layer(job, overrule(station_table(scan, measured), overrides, by_eye_ms), layer)
    _warn_of_failures(vintage.name, scan, stations)
    result = VintageResult(
        name=vintage.name,
        stations=stations,
        files=source.files,
        geometry=geometry,
        first_breaks=scan.first_breaks,
        traces=measured.lags.traces if source.has_horizontals else None,
        n_records=sum(map(len, source.batches)),
        rejected=_rejected(scan),
        in_force=_in_force(scan, measured) | layer.in_force,
    )
    if {"crs", "crg"} & set(job.survey.statics.methods):
        from rfmap.stages.statics.converted import add_converted_statics

        plain = add_layer(job, station_table(scan, unedited), layer) if len(overrides) else stations
        sensors = unedited.orientation.sensors
        result = add_converted_statics(job, source, result, layer, sensors, plain)
    return Processed(result, scan, measured)


def _rejected(scan: Scan) -> dict[str, int]:
    counts = dict(zip(REJECTIONS, scan.rejected.sum(axis=0).tolist(), strict=True))
    if not scan.source.has_horizontals:
        del counts["missing or dead horizontals"]
    return {reason: count for reason, count in {**scan.source.skipped, **counts}.items() if count}


def _in_force(scan: Scan, measured: Measured) -> dict[str, Any]:
    def rounded(*values: float) -> list[float]:
        return [float(f"{value:.4g}") for value in values]

    plan = scan.plan
    return {
        "first_arrival_hz": rounded(1 / scan.period)[0],
        "lag_range_ms": rounded(*(1000 * time for time in plan.lag_range)),
        "band_hz": rounded(*plan.band),
        "window_ms": rounded(-1000 * plan.lead, 1000 * (plan.length - plan.lead)),
        "pulse_width_ms": rounded(1000 * plan.pulse_width)[0],
        "offset_class_edges_m": rounded(*plan.offset_edges),
        "verticals_inverted": measured.orientation.vertical_down,
    }


def _warn_of_failures(name: str, scan: Scan, stations: GeoDataFrame) -> None:
    if not scan.source.has_horizontals:
        _LOG.warning(
            f"Vintage {name} has vertical records only. It gets the P-wave layer and statics; "
            "lags need horizontals."
        )
        return
    doubted = stations["reason"][stations["status"] != "ok"]
    if len(doubted) > len(stations) / 2:
        commonest = doubted.str.split("; ").explode().mode().iloc[0]
        _LOG.warning(
            f"In vintage {name}, {len(doubted):,} of {len(stations):,} stations have no sure lag. "
            f"The commonest reason: {commonest}. Look at a station with 'rfmap plot', and check "
            f"[rf] lag_range_ms (now up to {1000 * scan.plan.lag_range[1]:.4g} ms)."
        )
