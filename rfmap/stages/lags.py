"""From a vintage's sums to its station table: orientation, lags and the verdict on each."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
from pandas import DataFrame

from rfmap.arrays import Floats, Ints, Texts, join_rows, replace_rows, take_rows
from rfmap.rf.lags import Lags, Stations, measure_lags
from rfmap.rf.moveout import SLOWER, Rays
from rfmap.rf.orientation import Orientation, find_orientation, measure_axes
from rfmap.rf.phases import guide_by_neighbours
from rfmap.rf.scan import REJECTIONS
from rfmap.rf.slowness import class_slowness
from rfmap.rf.verdict import SENSOR_DOUBTS, doubts, stands_alone
from rfmap.running.runner import Runner
from rfmap.stages.layer.solving import Layer
from rfmap.stages.records import Scan
from rfmap.stations import from_si, status_of
from rfmap.survey.settings import Vintage

_LOG = logging.getLogger(__name__)

BLOCK = 64
"""Stations in one task: their traces stay in the processor's cache."""


@dataclass(frozen=True)
class Measured:
    """A vintage's lags, and what they were measured with. One row per station."""

    orientation: Orientation
    rays: Rays
    window: Floats
    lags: Lags
    guided: Texts
    """Says where the neighbours chose between two peaks."""


def measure_vintage(
    runner: Runner, vintage: Vintage, scan: Scan, layer: Layer, proven: Floats | float = np.nan
) -> Measured:
    """Orient the sensors and measure every lag, with no help from the user.

    ``proven`` is as in `rfmap.rf.orientation.find_orientation`.
    """
    inputs = scan.key, layer.thickness, layer.vp, layer.refractor_vp, proven
    measure = partial(_measure, runner, vintage, scan, layer, proven)
    return runner.cache.remember("lags", inputs, measure)


def warn_of_orientation(vintage: Vintage | None, scan: Scan, orientation: Orientation) -> None:
    """Say where the records contradict what was stated of the sensors, or could not check it."""
    source = scan.source
    if vintage and orientation.vertical_down and vintage.vertical_positive:
        _LOG.warning(
            f'Vintage {vintage.name} has vertical_positive = "{vintage.vertical_positive}", but '
            "its P waves show the opposite, and rfmap follows them. If the key is right, "
            "inline_azimuth_deg is 180° off."
        )
    if not orientation.checked and source.has_horizontals and not source.rotated:
        start = f"In vintage {vintage.name}, the" if vintage else "The"
        _LOG.warning(
            f"{start} orientation of the sensors was not checked: the first arrivals are too few, "
            "or are not clean P waves from the direction of the source. The sensors are taken to "
            f"stand as {'the survey' if vintage else 'inline_azimuth_deg'} says."
        )


def mostly_unsure(stations: DataFrame) -> str:
    """Words for a warning, if most stations have no sure lag."""
    if len(doubted := stations["reason"][stations["status"] != "ok"]) <= len(stations) / 2:
        return ""
    commonest = doubted.str.split("; ").explode().mode().iloc[0]
    share = f"{len(doubted):,} of {len(stations):,}"
    return f"{share} stations have no sure lag. The commonest reason: {commonest}."


def remeasure(scan: Scan, measured: Measured, rows: Ints) -> Measured:
    """Measure ``rows`` again, after their sensors or windows were changed."""
    if not len(rows):
        return measured
    stations = stations_of(scan, measured)
    blocks = np.split(rows, np.arange(BLOCK, len(rows), BLOCK))
    lags = join_rows([measure_lags(scan.plan, take_rows(stations, block)) for block in blocks])
    return replace(measured, lags=replace_rows(measured.lags, rows, lags))


def stations_of(scan: Scan, measured: Measured) -> Stations:
    """What the lags were measured from."""
    return Stations(scan.sums, measured.orientation.sensors, measured.rays, measured.window)


def station_table(scan: Scan, measured: Measured) -> gpd.GeoDataFrame:
    """One row for each station, measured or not."""
    geometry, lags, orientation = scan.source.geometry, measured.lags, measured.orientation
    points, empty = geometry.stations, lags.records == 0
    reason = _reasons(scan, measured)
    # Radial and transverse records say nothing of where the sensor pointed.
    unknown = np.nan if scan.source.rotated else 0.0
    sure = np.where(reason == "", 0, np.nan)
    resampled = np.where(lags.bundles >= 2, 0, np.nan)
    columns = {
        "station": points.name,
        "status": status_of(empty, reason),
        "reason": reason,
        "n_records": lags.records.round().astype(int),
        "n_rejected": scan.rejected.sum(axis=1),
        "elevation_m": points.elevation,
        **from_si(lag_ms=lags.lag, lag_sd_ms=lags.sd),
        "lag_source": np.where(np.isfinite(lags.lag), "pick", ""),
        **from_si(slowness_spkm=lags.slowness),
        **from_si(ppps_ms=lags.ppps + sure, ppps_sd_ms=lags.ppps_sd + sure),
        "inline_azimuth_deg": orientation.azimuth + unknown,
        "inline_azimuth_sd_deg": orientation.sd + unknown,
        "repair": orientation.repair,
        "override": "",
        "pick_note": measured.guided,
        "peak_snr": lags.phases.snr + resampled,
        "record_snr": lags.record_snr,
        "pulse_score": lags.pulse,
        "stack_agreement": lags.agreement + resampled,
        "transverse_ratio": lags.transverse,
    }
    return gpd.GeoDataFrame(
        columns, geometry=gpd.points_from_xy(points.x, points.y), crs=geometry.crs
    )


def _measure(
    runner: Runner, vintage: Vintage, scan: Scan, layer: Layer, proven: Floats | float
) -> Measured:
    source, plan = scan.source, scan.plan
    points = source.geometry.stations
    positions = points.xy
    nominal = np.zeros(len(points)) if source.rotated else source.geometry.inline_azimuth
    blocks = [slice(at, at + BLOCK) for at in range(0, len(points), BLOCK)]
    sums = [take_rows(scan.sums, block) for block in blocks]
    axes = join_rows(
        list(runner.map(f"Orienting {vintage.name}", partial(measure_axes, plan), sums))
    )
    orientation = find_orientation(
        axes, scan.sums, plan, nominal, positions, source.earthquakes, proven
    )
    rays, window = _rays(scan, layer), np.tile(plan.lag_range, (len(points), 1))
    stations = Stations(scan.sums, orientation.sensors, rays, window)
    parts = [take_rows(stations, block) for block in blocks]
    lags = join_rows(
        list(runner.map(f"Picking {vintage.name}", partial(measure_lags, plan), parts))
    )

    sure = doubts(lags, window, plan) == ""
    choice = guide_by_neighbours(lags.phases, sure, positions, plan.pulse_width)
    torn = np.flatnonzero(np.isfinite(choice))
    window[torn] = choice[torn, None] + plan.pulse_width * np.array([-0.5, 0.5])
    guided = np.where(np.isfinite(choice), "of two peaks, the one that the neighbours have", "")
    return remeasure(scan, Measured(orientation, rays, window, lags, guided), torn)


def _rays(scan: Scan, layer: Layer) -> Rays:
    """The slowness of each station's classes, and the one slowness that its lag refers to."""
    weight = scan.sums.bundles.weight.sum(axis=2)
    if scan.source.earthquakes:
        slowness = scan.sums.arrivals.slowness / np.where(weight > 0, weight, np.nan)
    else:
        by_class = class_slowness(scan.first_breaks, scan.source.geometry, scan.plan)
        slowness = np.tile(by_class, (len(weight), 1))
    known = slowness[np.isfinite(slowness)]
    main = float(np.median(known)) if len(known) else np.nan
    refractor = np.nan if scan.source.earthquakes else 1 / layer.refractor_vp
    reference = np.where(np.isfinite(refractor), refractor, np.full(len(weight), main))
    if not scan.source.earthquakes and abs(main / np.median(reference) - 1) < 0.05:
        # One slope serves the whole survey. Where it is the refractor's, the local value is better.
        slowness = slowness * reference[:, None] / main
    stated = np.isfinite(layer.given.refractor_vp.value).any() and not scan.source.earthquakes
    if stated and len(known) and known.min() > SLOWER * np.median(reference):
        _LOG.warning(
            f"The first arrivals travel at {1 / known.min():,.0f} m/s at most, and "
            f"refractor_vp_mps is {1 / np.median(reference):,.0f}. Lags and statics refer to the "
            "latter: check it."
        )
    slowness = np.where(np.isnan(slowness), reference[:, None], slowness)
    return Rays(slowness, reference, layer.thickness, layer.vp, not scan.source.earthquakes)


def _reasons(scan: Scan, measured: Measured) -> Texts:
    """Why each station has no sure lag, by its own evidence and then by its neighbours'."""
    lags, window = measured.lags, measured.window
    reason = np.where(lags.records == 0, _why_empty(scan), doubts(lags, window, scan.plan))
    reason = np.where(reason == "", sensor_doubts(measured.orientation), reason)
    if scan.source.earthquakes:  # their stations lie too far apart to vouch for each other
        return reason
    unaided = (window == scan.plan.lag_range).all(axis=1)
    alone = unaided & stands_alone(reason == "", lags, scan.source.geometry.stations.xy)
    return np.where(alone, "hardly a neighbour has a sure lag", reason)


def sensor_doubts(orientation: Orientation) -> Texts:
    """Why no lag of a station is sure, however it is measured; empty for a sound sensor."""
    return np.where(orientation.sign_in_doubt, np.where(orientation.unknown, *SENSOR_DOUBTS), "")


def _why_empty(scan: Scan) -> Texts:
    """For each station, the commonest reason why its records were rejected."""
    if not scan.source.has_horizontals:
        return np.full(len(scan.rejected), "lags need horizontal components")
    reasons = np.array([f"no usable record: {reason}" for reason in REJECTIONS])
    return np.where(scan.rejected.any(axis=1), reasons[scan.rejected.argmax(axis=1)], "no records")
