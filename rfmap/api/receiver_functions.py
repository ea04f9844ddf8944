"""`rfmap.receiver_functions`."""

import logging
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfmap.api._arguments import settings_of, worker_count
from rfmap.api._files import as_near_surface
from rfmap.api._records import as_record_set
from rfmap.api._source import as_source
from rfmap.arrays import take_rows
from rfmap.profiles.equivalent import StationSpectra
from rfmap.profiles.spectra import make_tiling, trimmed
from rfmap.results.receiver_functions import ReceiverFunctions
from rfmap.rf.products import StationTraces
from rfmap.rf.slowness import class_slowness
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.stages.lags import (
    Measured,
    measure_vintage,
    mostly_unsure,
    remeasure,
    sensor_doubts,
    station_table,
    warn_of_orientation,
)
from rfmap.stages.layer.solving import Layer, solve_layer
from rfmap.stages.layer.table import read_known
from rfmap.stages.profiles.fit import fit_vintage, ray_slownesses, rays_from_below
from rfmap.stages.profiles.records import Reading, gather_spectra
from rfmap.stages.profiles.signs import settle_signs
from rfmap.stages.records import Scan, scan_source
from rfmap.stations import from_si
from rfmap.survey.records import Source
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.settings.near_surface import NearSurface
from rfmap.survey.settings.rf import RfSettings
from rfmap.units import per_si_unit

_LOG = logging.getLogger(__name__)
_SLOPE_SCATTER = 0.1
"""Of the slowness. With no positions the shots' own delays stay in the first breaks, and tilt the
slope within one class of offset by up to about half of this."""
_SLOPES = (1 / 9000, 1 / 100)
"""In s/m: of first breaks along the mantle, and along the driest soil."""
_FLATTEST_DEG = 60.0
"""From the vertical. A P wave moves the surface at 2 asin(p Vs), which is less wherever the top
layer's Vs is under half of the refractor's Vp."""
_NAME = "receiver_functions"
_VINTAGE = Vintage(name="samples", files=[Path()])
"""What the stages' warnings call these records."""


def receiver_functions(
    samples: Any,
    *,
    interval_ms: float | None = None,
    station: ArrayLike | None = None,
    offset_m: ArrayLike | None = None,
    azimuth_deg: ArrayLike | None = None,
    inline_azimuth_deg: ArrayLike | None = None,
    positions: pd.DataFrame | None = None,
    start_ms: ArrayLike | None = None,
    onset_ms: ArrayLike | None = None,
    slowness_spkm: ArrayLike | None = None,
    earthquakes: bool | None = None,
    near_surface: Mapping[str, Any] | pd.DataFrame | None = None,
    fit_signs: bool = True,
    workers: int | None = None,
    **settings: Any,
) -> ReceiverFunctions:
    """Pick first breaks, orient the sensors, deconvolve, and stack each station's records.

    A record is one shot or earthquake on one station. Each argument that describes the records is
    one value for all, or one for each record; for a stream, also one for each trace.

    Parameters
    ----------
    samples
        An array of (records, 3, samples): vertical (up), inline, and crossline (90° clockwise of
        inline), such as Z, N, E. Records that differ in length go in a list, or end in NaN. Or
        what `read_records` gives. Or an ObsPy Stream, or a list of them, whose traces are sorted
        into records by their codes and times, or else taken three by three. The SAC headers of
        earthquakes (``a``, ``baz``, ``user1`` and the positions) stand for the arguments below.
    interval_ms
        The sample interval, in ms. Needed for an array.
    station
        The name of each record's station.
    offset_m
        From the shot to the station, in metres.
    azimuth_deg
        The way the wave travels, from source to station, in degrees clockwise from north. It is
        the back azimuth plus 180°.
    inline_azimuth_deg
        Where the inline component nominally points, in degrees; NaN if that is not known. The
        default is north. The true direction is measured where the records allow it.
    positions
        The stations: a GeoDataFrame with ``station``, or a DataFrame that also has ``x`` and ``y``
        in metres. With it, neighbours help each other, first breaks give delay times, and the
        results can be mapped with `krige`.
    start_ms
        The time of the first sample after the shot, in ms. Default: 0.
    onset_ms
        Your own P arrivals in ms, on the clock of ``start_ms``. Earthquakes need them.
    slowness_spkm
        The ray parameter, in s/km. For shots it comes from the first breaks by default.
    earthquakes
        Whether the sources are earthquakes. Default: if there are onsets, and no offsets are given.
    near_surface
        What you know of the weathered layer, as keys of ``[near_surface]``, such as
        ``{"vp_mps": 1800}``, or as a table by ``station``. It helps to tell Ps from its multiples,
        and `invert` uses it too.
    fit_signs
        Test each sensor's sign by fitting layers to its radial both ways up, as `run` does. Over
        thin soil nothing else can tell it. Without this, the call takes a fraction of the time.
    workers
        Cores to use. Default: all.
    **settings
        Keys of ``[rf]``, such as ``band_hz=(5, 60)`` or ``lag_range_ms=(15, 80)``.

    Examples
    --------
    >>> import rfmap
    >>> records = rfmap.read_records(rfmap.sample_survey("small", "demo"))
    >>> rfs = rfmap.receiver_functions(
    ...     records.samples,
    ...     interval_ms=2,
    ...     station=records.table["station"],
    ...     offset_m=records.table["offset_m"],
    ...     azimuth_deg=records.table["azimuth_deg"],
    ...     inline_azimuth_deg=records.table["inline_azimuth_deg"],
    ... )
    >>> len(rfs)
    25
    """
    rf = settings_of(RfSettings, settings, _NAME)
    given = {
        "station": station,
        "offset_m": offset_m,
        "azimuth_deg": azimuth_deg,
        "inline_azimuth_deg": inline_azimuth_deg,
        "start_ms": start_ms,
        "onset_ms": onset_ms,
        "slowness_spkm": slowness_spkm,
    }
    records = as_record_set(samples, interval_ms, given, earthquakes)
    if positions is not None:
        records = replace(records, positions=positions)
    source, placed = as_source(records), records.positions is not None
    stated = records.table["slowness_spkm"].dropna()
    with as_near_surface(near_surface) as known, start_workers(worker_count(workers)) as pool:
        if len(stated) and not (records.earthquakes or known.refractor_vp_mps):
            below = {"refractor_vp_mps": per_si_unit("slowness_spkm") / stated.median()}
            known = settings_of(NearSurface, known.model_dump() | below, "slowness_spkm")
        survey = Survey(
            name=_NAME, crs="local", rf=rf, near_surface=known, vintage=(), path=Path(_NAME)
        )
        found = _measure(Job(survey, workers=pool), source, placed, fit_signs)
    if known.table and not known.table.exists():  # a DataFrame, which invert must be given again
        keys = near_surface if isinstance(near_surface, Mapping) else {"table": near_surface}
        return replace(found, near_surface=known.model_dump() | {"table": deepcopy(keys["table"])})
    return found


def _measure(job: Job, source: Source, placed: bool, fit_signs: bool) -> ReceiverFunctions:
    survey, geometry = job.survey, source.geometry
    scan = scan_source(job.runner, survey.rf, Path(_NAME), _VINTAGE.name, "", source)
    given, timed = read_known(survey, geometry.stations.name, None), _without_false_slopes(scan)
    picks = timed.head_waves if placed and len(timed.first_breaks.time) else None
    layer = solve_layer(
        job.cache, survey.near_surface, survey.statics, given, geometry, picks, fitted=True
    )
    measured = measure_vintage(job.runner, _VINTAGE, timed, layer)
    if fit_signs and not source.earthquakes and measured.orientation.checked:
        fit = fit_vintage(job.runner, survey.profiles, _VINTAGE.name, scan, measured, layer, None)
        if fit:
            measured, _ = settle_signs(job.runner, _VINTAGE, timed, layer, measured, fit)
    warn_of_orientation(None, scan, measured.orientation)
    if not placed:
        measured = _unguided(scan, measured)
    table = station_table(scan, measured).assign(
        **from_si(delay_time_ms=layer.known.delay, refractor_vp_mps=layer.known.refractor_vp)
    )
    doubt = sensor_doubts(measured.orientation)
    if _lies_flat(measured.lags.traces):
        doubt = np.full(len(table), "the first component does not seem to be the vertical")
        table.loc[table["status"] != "no_data", ["status", "reason"]] = "low_confidence", doubt[0]
    if not placed:
        table = pd.DataFrame(table.drop(columns=["geometry", "elevation_m"]))
    if words := mostly_unsure(table):
        _LOG.warning(words)
    return ReceiverFunctions(
        table,
        measured.lags.traces,
        doubt,
        source.earthquakes,
        _spectra(job, scan, measured, layer, placed),
        scan.plan.settings.lag_range_ms and scan.plan.lag_range,
        survey.near_surface,
    )


def _without_false_slopes(scan: Scan) -> Scan:
    """With no first breaks, if no slowness is to be taken from them or none that a P wave has."""
    if scan.source.earthquakes:
        return scan
    slope = class_slowness(scan.first_breaks, scan.source.geometry, scan.plan)
    nearest, farthest = scan.source.offset_quantiles[[0, -1]]
    possible = ((slope > _SLOPES[0]) & (slope < _SLOPES[1])).any() and farthest > 1.01 * nearest
    if possible and not (scan.sums.arrivals.slowness > 0).any():
        return scan
    return replace(scan, first_breaks=take_rows(scan.first_breaks, slice(0)))


def _lies_flat(traces: StationTraces) -> bool:
    """ObsPy sorts components as E, N, Z, so an array may well have the vertical last."""
    incidence = traces.incidence[np.isfinite(traces.incidence)]
    return bool(len(incidence) and np.median(incidence) > _FLATTEST_DEG)


def _unguided(scan: Scan, measured: Measured) -> Measured:
    """With no positions there are no neighbours to choose between two peaks."""
    window = np.tile(scan.plan.lag_range, (len(measured.window), 1))
    alone = replace(measured, window=window, guided=np.full(len(window), ""))
    return remeasure(scan, alone, np.flatnonzero(measured.guided != ""))


def _spectra(
    job: Job, scan: Scan, measured: Measured, layer: Layer, placed: bool
) -> StationSpectra | None:
    source, rays = scan.source, rays_from_below(measured.rays, layer)
    tiling, sensors = make_tiling(scan.plan, source.earthquakes), measured.orientation.sensors
    reading = Reading(scan.plan, tiling, sensors, source.rotated, rays.through_the_base())
    if not (spectra := gather_spectra(job.runner, _NAME, scan, reading)).by_class.zz.any():
        return None
    tiling, spectra = trimmed(tiling, spectra)
    slowness, reference = ray_slownesses(spectra, rays, tiling)
    if not (placed or source.earthquakes):
        alike = np.abs(slowness / reference[:, None] - 1) < _SLOPE_SCATTER
        slowness = np.where(alike, reference[:, None], slowness)
    sums = spectra.by_class
    slowness = np.where(sums.stated > 0, sums.slowness / np.maximum(sums.stated, 1), slowness)
    return StationSpectra(tiling, spectra, slowness, reference)
