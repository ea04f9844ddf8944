"""Take one vintage from its files to its station table."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.arrays import Texts
from rfmap.results import VintageResult
from rfmap.rf.products import FirstBreaks
from rfmap.rf.scan import NO_HORIZONTALS, REJECTIONS
from rfmap.running.job import Job
from rfmap.stages.lags import (
    Measured,
    measure_vintage,
    mostly_unsure,
    sensor_doubts,
    station_table,
    warn_of_orientation,
)
from rfmap.stages.layer.solving import Layer, add_layer, solve_layer
from rfmap.stages.layer.table import read_known
from rfmap.stages.overrides import overrides_for, overrule, steer
from rfmap.stages.profiles.columns import with_profile_lags, with_profile_layer
from rfmap.stages.profiles.fit import Fit, fit_vintage, steer_fit
from rfmap.stages.profiles.judging import Judged, judge_fit
from rfmap.stages.profiles.signs import settle_signs
from rfmap.stages.profiles.site import station_profiles, with_site
from rfmap.stages.records import Scan, scan_vintage
from rfmap.survey.index.source import input_files
from rfmap.survey.possible import possible_results
from rfmap.survey.records import Geometry
from rfmap.survey.settings import Vintage
from rfmap.survey.tables.lags import read_lags
from rfmap.units import figures, ms

_LOG = logging.getLogger(__name__)
_BY_EYE = 0.1
"""The standard deviation of a user's pick, in pulse widths."""


@dataclass(frozen=True)
class Processed:
    """A vintage's result and, if it had records, what a comparison with another needs."""

    result: VintageResult
    scan: Scan | None = None
    measured: Measured | None = None
    judged: Judged | None = None


def process_vintage(job: Job, vintage: Vintage, baseline: Processed | None = None) -> Processed:
    """Measure a vintage. A monitor is given the ``baseline``, whose CRS and windows it shares."""
    crs = baseline.result.stations.crs if baseline else None
    crs = crs and crs.to_string()
    if vintage.table:
        return Processed(_from_table(job, vintage, crs))
    plan = baseline.scan.plan if baseline and baseline.scan else None
    fit = baseline.judged.fit if baseline and baseline.judged else None
    return _from_records(
        job, vintage, scan_vintage(job.runner, job.survey, vintage, crs, plan), fit
    )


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
    stations["lag_source"] = np.where(stations["lag_ms"].notna(), "pick", "")
    stations = overrule(stations, overrides, stations["lag_sd_ms"].median())
    layer = _layer(job, names, None, None, fitted=False)
    files = input_files(job.survey, vintage)
    stations = add_layer(stations, layer, job.survey.near_surface.equation)
    stations = possible_results(stations, job.survey.statics.datum_m)
    return VintageResult(vintage.name, stations, files, in_force=layer.in_force)


def _from_records(job: Job, vintage: Vintage, scan: Scan, baseline: Fit | None) -> Processed:
    source, geometry = scan.source, scan.source.geometry
    overrides = overrides_for(job.survey, vintage.name, geometry.stations.name)
    fitted = source.has_horizontals and job.survey.profiles.layers != 0
    layer = _layer(job, geometry.stations.name, geometry, scan.head_waves, fitted=fitted)
    unedited = measure_vintage(job.runner, vintage, scan, layer)
    own_fit = fit_vintage(
        job.runner, job.survey.profiles, vintage.name, scan, unedited, layer, baseline
    )
    if own_fit:
        unedited, own_fit = settle_signs(job.runner, vintage, scan, layer, unedited, own_fit)
    warn_of_orientation(vintage, scan, unedited.orientation)
    measured, sensors = steer(scan, unedited, overrides), unedited.orientation.sensors
    turn = measured.orientation.sensors.azimuth - sensors.azimuth
    fit = own_fit and steer_fit(job.runner, own_fit, overrides, turn)
    stations, judged = _stations(job, scan, measured, fit, layer, overrides)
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
        in_force=_in_force(scan, measured, fit) | layer.in_force,
        profiles=station_profiles(stations, judged) if judged else None,
    )
    if {"crs", "crg"} & set(job.survey.statics.methods):
        from rfmap.stages.statics.converted import add_converted_statics
        from rfmap.stages.statics.inputs import gather_inputs

        if len(overrides):
            stations, _ = _stations(job, scan, unedited, own_fit, layer, overrides[:0])
        settings, file = job.survey.statics, job.survey.path
        inputs = gather_inputs(settings, file, source, result, layer, sensors, stations)
        result = add_converted_statics(job.runner, inputs, result)
    return Processed(result, scan, measured, judged)


def _layer(
    job: Job, names: Texts, geometry: Geometry | None, picks: FirstBreaks | None, *, fitted: bool
) -> Layer:
    settings, given = job.survey, read_known(job.survey, names, geometry)
    return solve_layer(
        job.cache, settings.near_surface, settings.statics, given, geometry, picks, fitted=fitted
    )


def _stations(
    job: Job, scan: Scan, measured: Measured, fit: Fit | None, layer: Layer, overrides: pd.DataFrame
) -> tuple[GeoDataFrame, Judged | None]:
    """The picks, then the profiles over those, then the user's word over both."""
    stations, pulse_width = station_table(scan, measured), scan.plan.pulse_width
    doubt = sensor_doubts(measured.orientation)
    judged = judge_fit(job.runner, fit, layer, stations, doubt, pulse_width) if fit else None
    if judged:
        stations = with_profile_lags(stations, judged)
    stations = overrule(stations, overrides, ms(_BY_EYE * pulse_width))
    stations = add_layer(stations, layer, job.survey.near_surface.equation)
    if judged:
        stations = with_site(
            with_profile_layer(stations, judged, layer), judged, job.survey.profiles
        )
    return possible_results(stations, job.survey.statics.datum_m), judged


def _rejected(scan: Scan) -> dict[str, int]:
    counts = dict(zip(REJECTIONS, scan.rejected.sum(axis=0).tolist(), strict=True))
    if not scan.source.has_horizontals:
        del counts[NO_HORIZONTALS]
    return {reason: count for reason, count in {**scan.source.skipped, **counts}.items() if count}


def _in_force(scan: Scan, measured: Measured, fit: Fit | None) -> dict[str, Any]:
    def rounded(*values: float) -> list[float]:
        return [float(f"{value:.4g}") for value in values]

    plan = scan.plan
    return {
        "first_arrival_hz": rounded(1 / scan.period)[0],
        "lag_range_ms": rounded(*map(ms, plan.lag_range)),
        "band_hz": rounded(*plan.band),
        "window_ms": rounded(ms(-plan.lead), ms(plan.length - plan.lead)),
        "pulse_width_ms": rounded(ms(plan.pulse_width))[0],
        "offset_class_edges_m": rounded(*plan.offset_edges),
        "verticals_inverted": measured.orientation.vertical_down,
        "orientation_checked": measured.orientation.checked,
        **(
            {"profile_band_hz": rounded(fit.space.tiling.low, fit.space.tiling.high)} if fit else {}
        ),
    }


def _warn_of_failures(name: str, scan: Scan, stations: GeoDataFrame) -> None:
    if not scan.source.has_horizontals:
        _LOG.warning(
            f"Vintage {name} has vertical records only. It gets the P-wave layer and statics; "
            "lags need horizontals."
        )
    elif words := mostly_unsure(stations):
        _LOG.warning(
            f"In vintage {name}, {words} Look at a station with 'rfmap plot', and check "
            f"[rf] lag_range_ms (now up to {figures(ms(scan.plan.lag_range[1]))} ms)."
        )
