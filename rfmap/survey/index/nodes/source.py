"""Index a survey of shots whose records are timed: find its sensors, stations and shots."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.errors import InputError
from rfmap.survey.crs import check_coordinates, to_map
from rfmap.survey.formats.continuous.archive import Archive, join_files
from rfmap.survey.formats.continuous.contents import Contents
from rfmap.survey.formats.kinds import inventory_format
from rfmap.survey.formats.listing import count_skipped
from rfmap.survey.geometry.positions import sps_points
from rfmap.survey.index.nodes.shots import (
    named_apart,
    shots_of_headers,
    shots_of_sps,
    shots_of_table,
)
from rfmap.survey.index.nodes.spread import Clocks, Spread
from rfmap.survey.index.sensors.listing import SensorList, list_sensors
from rfmap.survey.index.sensors.sites import Sites, find_sites
from rfmap.survey.index.sensors.stays import read_stays
from rfmap.survey.index.sensors.times import Calendar
from rfmap.survey.names import some
from rfmap.survey.paths import expanded
from rfmap.survey.records import Geometry, Points, Source
from rfmap.survey.settings import Survey, Vintage

ClockFinder = Callable[[Spread], Clocks]

_LOG = logging.getLogger(__name__)


def as_stated(spread: Spread) -> Clocks:
    """Take the shot times on trust, and read no sample."""
    return Clocks(spread.stated)


def open_node_records(
    survey: Survey,
    vintage: Vintage,
    contents: Mapping[Path, Contents],
    skipped: dict[str, int],
    files: tuple[Path, ...],
    crs: str | None,
    find_clocks: ClockFinder,
) -> Source:
    """A record for each shot on each station that was recording then."""
    archive, own_crs = join_files(contents), vintage.crs or survey.crs
    calendar = Calendar(vintage.time_zone, archive.span)
    sensors = list_sensors(archive, vintage, skipped)
    shots, shot_file, stays, station_file = shots_of_headers(contents), files[0], None, files[0]
    if vintage.sps:
        sps = sps_points(expanded(vintage.sps), vintage, own_crs, "R" if vintage.shots else "S")
        if not vintage.shots:
            shots, shot_file = shots_of_sps(sps.sources, sps.source_file, calendar), sps.source_file
        if len(sps.receivers):
            stays, station_file = _stays_of_sps(sps.receivers, sensors), sps.receiver_file
    if vintage.shots:
        shots, shot_file = shots_of_table(vintage.shots, own_crs, calendar, shots), vintage.shots
    if vintage.stations:
        station_file = vintage.stations
        is_table = not inventory_format(station_file)
        stays = read_stays(station_file, own_crs, calendar) if is_table else None
    sites = find_sites(sensors, stays, station_file, vintage, (survey.crs, crs))
    shots = _complete(named_apart(shots), shot_file, vintage, skipped)
    check_coordinates(shots.x, shots.y, own_crs, file=shot_file)
    x, y = to_map(shots.x, shots.y, own_crs, sites.crs)
    geometry = Geometry(
        crs=sites.crs,
        stations=sites.points,
        shots=Points(shots.name.to_numpy(str), x, y, shots.elevation.to_numpy(float, copy=True)),
        shot_depth=shots.depth.fillna(0).to_numpy(float, copy=True),
        inline_azimuth=sites.inline_azimuth,
        **_lines_and_points(sensors, sites),
    )
    stated = shots.time.to_numpy(float) + (vintage.clock_offset_s or 0.0)
    interval = _common_interval(archive, sensors, sites)
    spread = Spread(archive, sites, geometry, stated, shot_file, interval, vintage)
    clocks = find_clocks(spread)
    _count_unplaced(sensors, sites, clocks, skipped)
    return replace(spread.source(clocks, sensors.rotated, skipped), files=files)


def _stays_of_sps(receivers: pd.DataFrame, sensors: SensorList) -> pd.DataFrame:
    """SEG-D names a node by its line and point; miniSEED has room for the point alone."""
    point = receivers.point.map("{:.10g}".format)
    sensor = receivers.line_name + "-" + point
    if not sensor.isin(sensors.table.network + "-" + sensors.table.code).any():
        joined = receivers.line_name + point
        sensor = joined if joined.isin(sensors.table.code).any() else receivers.name
    stays = receivers[["name", "x", "y", "elevation"]].assign(sensor=sensor, nominal=np.nan)
    return stays.assign(start=-np.inf, end=np.inf).drop_duplicates("sensor")


def _complete(
    shots: pd.DataFrame, file: Path, vintage: Vintage, skipped: dict[str, int]
) -> pd.DataFrame:
    known = shots[["x", "y", "time"]].notna().all(axis=1)
    if not known.any():
        raise InputError.at(
            file,
            f"there are no coordinates for shots {some(shots.name)}.",
            f'Supply them in vintage "{vintage.name}":\n    shots = "shots.csv"  # shot, x, y',
        )
    if not known.all():
        count_skipped(skipped, {"shot with no time or no position": (~known).sum()})
        _LOG.warning(f"{file}: shots {some(shots.name[~known])} have no time or no position.")
    shots = shots[known]
    # Times that are given to the minute may well be the same.
    if (same := shots.time.duplicated(keep=False)).any() and (shots.time % 60).any():
        _LOG.warning(
            f"{file}: shots {some(shots.name[same])} share their time, and so their samples. "
            "Unless they were fired together, correct the time or remove the row."
        )
    return shots


def _lines_and_points(sensors: SensorList, sites: Sites) -> dict[str, np.ndarray]:
    """Where SEG-D headers give them."""
    every = sites.deployments
    first = every.sensor[np.unique(every.station, return_index=True)[1]]
    table = sensors.table.loc[first]
    if (table.serial == "").any():
        return {}
    columns = {"station_line": table.network, "station_point": table.code}
    return {key: names.to_numpy(float) for key, names in columns.items()}


def _common_interval(archive: Archive, sensors: SensorList, sites: Sites) -> float:
    """That of most stations' best sensor. The others are resampled to it."""
    every = sites.deployments
    best = np.unique(every.station, return_index=True)[1]
    common = float(sensors.table.interval[every.sensor[best]].mode().iloc[0])
    segments = archive.timeline.segments
    used = segments[np.isin(segments["channel"], every.channels[best])]
    if len(others := used[np.abs(used["interval"] / common - 1) > 1e-3]):
        _LOG.warning(
            f"{archive.timeline.paths[others['file'][0]]}: it is sampled at "
            f"{others['interval'][0] * 1e3:g} ms, and most stations of the vintage at "
            f"{common * 1e3:g} ms. Traces like these are resampled."
        )
    return common


def _count_unplaced(
    sensors: SensorList, sites: Sites, clocks: Clocks, skipped: dict[str, int]
) -> None:
    """Shots that a sensor recorded while it was at no station."""
    times, table = np.sort(clocks.zero[np.isfinite(clocks.zero)]), sensors.table.sort_index()
    first = np.maximum(table.start, table["first"]).to_numpy()
    last = np.minimum(table.end, table["last"]).to_numpy()

    def shots(start: np.ndarray, end: np.ndarray) -> int:
        return int((np.searchsorted(times, end) - np.searchsorted(times, start)).clip(0).sum())

    every = sites.deployments
    placed = np.maximum(every.start, first[every.sensor]), np.minimum(every.end, last[every.sensor])
    count_skipped(skipped, {"sensor at no station": max(shots(first, last) - shots(*placed), 0)})
