"""Index earthquake records: match traces to arrivals, and stations to the map."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from rfmap.errors import InputError
from rfmap.survey.formats.kinds import Format
from rfmap.survey.formats.listing import count_skipped
from rfmap.survey.index.earthquakes.arrivals import METRES_PER_DEGREE, Arrival, from_sac, predicted
from rfmap.survey.index.earthquakes.channels import Channel, list_channels, with_inventory
from rfmap.survey.index.earthquakes.events import is_xml, read_events
from rfmap.survey.index.earthquakes.sites import Sites, find_sites
from rfmap.survey.index.earthquakes.windows import (
    AFTER_P,
    BEFORE_P,
    Window,
    WindowBatch,
    axis_azimuths,
)
from rfmap.survey.records import Geometry, Points, Source
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.skipping import read_each

_LOG = logging.getLogger(__name__)
_LEAST_COVER = (1.0, 4.0)  # seconds before and after the arrival that a trace must hold
_ONE_EVENT_S = 900  # a P wave crosses the Earth in less
_BATCH_SAMPLES = 2_000_000
_UNROTATED = (("north", "east"), ("inline", "crossline"))
_ROTATED = (("radial", "transverse"),)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class _Sighting:
    """An arrival at a station, and the traces that may hold it."""

    event: str
    """The same for all arrivals from one place."""
    station: int
    arrival: Arrival
    channels: Sequence[Channel]


def open_earthquakes(
    survey: Survey,
    vintage: Vintage,
    by_component: Mapping[str, list[Path]],
    formats: Mapping[Path, Format],
    files: tuple[Path, ...],
    crs: str | None,
) -> Source:
    """Read the headers of all files, and find a window for each P arrival that they hold."""
    skipped: dict[str, int] = {}

    def scan(component: str, path: Path) -> list[tuple[Channel, dict[str, float]]]:
        return list_channels(path, formats[path], component)

    listed = [
        entry
        for component, paths in by_component.items()
        for entry in read_each(paths, partial(scan, component), skipped)
    ]
    channels = [channel for channel, _ in listed]
    if not any(channel.component == "vertical" for channel in channels):
        raise InputError.at(
            files[0],
            "no channel code ends in Z, so the vertical is not known.",
            'List them by component: files = { vertical = "...", north = "...", east = "..." }',
        )
    if vintage.stations and is_xml(vintage.stations):
        channels = with_inventory(channels, vintage.stations)
    sites = find_sites(channels, vintage, survey.crs, crs)
    if vintage.events:
        sightings = list(_listed_arrivals(channels, sites, vintage.events))
    else:
        sightings = list(_header_arrivals(channels, [header for _, header in listed], sites))
    count = Counter(channel.component for channel in channels)
    rotated = count["radial"] > count["north"] + count["inline"]
    windows, events = _windows(sightings, sites, rotated)
    if not windows:
        raise _no_arrivals(files[0], vintage)
    used = {channel for window in windows for channel in window.channels}
    count_skipped(skipped, {"no P arrival, or another channel": len(set(channels) - used)})
    offsets = [window.offset for window in windows if math.isfinite(window.offset)]
    return Source(
        geometry=_geometry(sites, events, windows, vintage),
        batches=_batches(windows, vintage),
        files=files,
        offset_quantiles=np.percentile(offsets or [math.nan], np.arange(101)),
        has_horizontals=any(len(window.channels) > 1 for window in windows),
        rotated=rotated,
        earthquakes=True,
        skipped=skipped,
    )


def _listed_arrivals(channels: list[Channel], sites: Sites, path: Path) -> Iterator[_Sighting]:
    by_station = defaultdict(list)
    for channel in channels:
        if channel.station in sites.row:
            by_station[sites.row[channel.station]].append(channel)
    spans = {row: np.array([(c.start, c.end) for c in held]).T for row, held in by_station.items()}
    for number, event in enumerate(read_events(path)):
        for row, (start, end) in spans.items():
            near = np.flatnonzero((end > event.time) & (start < event.time + _ONE_EVENT_S))
            if len(near):
                arrival = predicted(event, sites.latitude[row], sites.longitude[row])
                yield _Sighting(str(number), row, arrival, [by_station[row][i] for i in near])


def _header_arrivals(
    channels: list[Channel], headers: list[dict[str, float]], sites: Sites
) -> Iterator[_Sighting]:
    """One arrival for each vertical. Its horizontals may lack the picks, but not contradict it."""
    by_station = defaultdict(list)
    for channel, header in zip(channels, headers, strict=True):
        if channel.station in sites.row:
            by_station[sites.row[channel.station]].append((channel, header))
    for row, entries in by_station.items():
        origins = np.array([[h["evla"], h["evlo"], h["baz"]] for _, h in entries])
        starts = np.array([channel.start for channel, _ in entries])
        for (channel, header), origin in zip(entries, origins, strict=True):
            if channel.component == "vertical":
                alike = ~(np.abs(origins - origin) > 0.01).any(axis=1)
                near = np.flatnonzero(alike & (np.abs(starts - channel.start) < 86_400))
                arrival = from_sac(header, sites.latitude[row], sites.longitude[row])
                place = f"{header['evla']:.2f} {header['evlo']:.2f}"
                yield _Sighting(place, row, arrival, [entries[i][0] for i in near])


def _windows(
    sightings: list[_Sighting], sites: Sites, rotated: bool
) -> tuple[list[Window], list[str]]:
    """The records in order of time, and the name of each earthquake."""
    timed = [one for one in sightings if math.isfinite(one.arrival.time)]
    usable = [one for one in timed if rotated or math.isfinite(one.arrival.back_azimuth)]
    if 0 < len(usable) < len(sightings):
        _LOG.warning(
            f"{len(sightings) - len(usable):,} of {len(sightings):,} earthquake records are left "
            "out: they have no direct P wave, or nothing gives its time and back azimuth."
        )
    names: list[str] = []
    latest: dict[str, tuple[int, float]] = {}
    windows: dict[tuple[Channel, int], Window] = {}
    for one in sorted(usable, key=lambda one: (one.arrival.time, one.event, one.station)):
        if not (channels := _sensor(one, rotated)):
            continue
        arrival = one.arrival
        if one.event not in latest or arrival.time - latest[one.event][1] > _ONE_EVENT_S:
            latest[one.event] = len(names), arrival.time
            names.append(_event_name(arrival.time, names))
        windows[channels[0], round(arrival.time)] = Window(
            channels=channels,
            arrival=arrival.time,
            shot=latest[one.event][0],
            station=one.station,
            offset=arrival.distance * METRES_PER_DEGREE,
            azimuth=np.nan_to_num(arrival.back_azimuth + 180 + sites.north[one.station]) % 360,
            slowness=arrival.slowness,
        )
    return list(windows.values()), names


def _event_name(time: float, taken: list[str]) -> str:
    name = f"{_EPOCH + timedelta(seconds=time):%Y%m%dT%H%M%S}"
    return f"{name}-{len(taken) + 1}" if name in taken else name


def _sensor(sighting: _Sighting, rotated: bool) -> tuple[Channel, ...]:
    """The vertical and horizontals of the most complete sensor that holds the arrival."""
    before, after = _LEAST_COVER
    time = sighting.arrival.time
    sensors: defaultdict[str, dict[str, Channel]] = defaultdict(dict)
    for channel in sorted(sighting.channels, key=lambda channel: channel.samples):
        if channel.start <= time - before and channel.end >= time + after:
            sensors[channel.instrument][channel.component] = channel
    choices = [
        tuple(sensor[name] for name in ("vertical", *pair) if name in sensor)
        for _, sensor in sorted(sensors.items())
        for pair in (_ROTATED if rotated else _UNROTATED)
        if "vertical" in sensor
    ]
    return max(choices, key=len, default=())


def _geometry(sites: Sites, events: list[str], windows: list[Window], vintage: Vintage) -> Geometry:
    nominal = math.nan if vintage.inline_azimuth_deg is None else vintage.inline_azimuth_deg
    inline = np.full(len(sites.points), float(nominal))
    oriented = [window.station for window in windows if axis_azimuths(window.channels)]
    inline[oriented] = sites.north[oriented]
    off_the_map = (np.full(len(events), np.nan) for _ in range(3))
    shots = Points(np.array(events), *off_the_map)
    return Geometry(sites.crs, sites.points, shots, np.full(len(events), np.nan), inline % 360)


def _batches(windows: list[Window], vintage: Vintage) -> tuple[WindowBatch, ...]:
    interval = Counter(window.channels[0].interval for window in windows).most_common(1)[0][0]
    size = max(round(_BATCH_SAMPLES * interval / (3 * (BEFORE_P + AFTER_P))), 1)
    down = vintage.vertical_positive == "down"
    return tuple(
        WindowBatch(tuple(windows[first : first + size]), interval, down)
        for first in range(0, len(windows), size)
    )


def _no_arrivals(path: Path, vintage: Vintage) -> InputError:
    if vintage.events:
        return InputError.at(
            vintage.events,
            "no vertical trace holds the direct P wave of any of these events.",
            "Check that their times are in UTC, and that they are within 98° of the stations.",
        )
    return InputError.at(
        path,
        "no header gives a P arrival in its trace (SAC's a and baz, or o, evla, evlo and evdp).",
        f'List the earthquakes in vintage "{vintage.name}", as QuakeML or as a table:\n'
        '    events = "events.csv"  # time, latitude, longitude, depth_km',
    )
