"""Index earthquake records: match sensors to arrivals, and stations to the map."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints, take_rows
from rfmap.errors import InputError
from rfmap.survey.formats.continuous.archive import Archive, join_files
from rfmap.survey.formats.continuous.contents import Contents, utc, utc_text
from rfmap.survey.formats.listing import count_skipped
from rfmap.survey.index.earthquakes.arrivals import METRES_PER_DEGREE, Arrival, from_sac, predicted
from rfmap.survey.index.earthquakes.channels import by_earthquake
from rfmap.survey.index.earthquakes.events import Event, read_events
from rfmap.survey.index.earthquakes.sites import sites_on_the_globe
from rfmap.survey.index.earthquakes.windows import AFTER_P, BEFORE_P, EventWindows, WindowBatch
from rfmap.survey.index.sensors.listing import SensorList, list_sensors
from rfmap.survey.index.sensors.sites import Sites
from rfmap.survey.index.sensors.times import Calendar
from rfmap.survey.records import Geometry, Points, Source
from rfmap.survey.settings import Survey, Vintage

_LOG = logging.getLogger(__name__)
_ONE_EVENT_S = 900  # a P wave crosses the Earth in less
_BATCH_SAMPLES = 2_000_000
_PREDICTION_S = 4.0
"""How far an onset may lie from its prediction, for the model's error and the catalogue's."""
_LONGEST_SEARCH_S = 900
"""A longer trace was not cut for one earthquake, so its first clear onset may be another's."""


@dataclass(frozen=True)
class _Sighting:
    """An arrival at a station."""

    event: str
    """The same for all arrivals from one place."""
    deployment: int
    arrival: Arrival
    search: tuple[float, float]


def open_earthquakes(
    survey: Survey,
    vintage: Vintage,
    contents: Mapping[Path, Contents],
    skipped: dict[str, int],
    files: tuple[Path, ...],
    crs: str | None,
) -> Source:
    """Find a window for each P arrival that the files hold. No samples are read."""
    cut, headers = ({}, []) if vintage.events else by_earthquake(contents)
    archive = join_files(cut or contents)
    sensors = list_sensors(archive, vintage, skipped)
    calendar = Calendar(vintage.time_zone, archive.span, announces_utc=False)
    sites, places = sites_on_the_globe(sensors, calendar, files[0], vintage, (survey.crs, crs))
    events = read_events(vintage.events, calendar) if vintage.events else []
    if vintage.events:
        sightings = list(_listed_arrivals(archive, sensors, sites, places, events, skipped))
    else:
        count_skipped(skipped, {"file that names no earthquake": len(contents) - len(cut)})
        sightings = list(_header_arrivals(sensors, sites, places, headers)) if cut else []
    if not (sightings := _usable(sightings, archive, sites, sensors.rotated, skipped)):
        raise _no_arrivals(files[0], vintage, archive, events)
    windows, names = _windows(sightings, sites)
    sensor = sites.deployments.sensor[[one.deployment for one in sightings]]
    offsets = windows.offset[np.isfinite(windows.offset)]
    off_the_map = Points(np.array(names), *(np.full(len(names), np.nan) for _ in range(3)))
    return Source(
        geometry=Geometry(
            sites.crs, sites.points, off_the_map, off_the_map.x, sites.inline_azimuth
        ),
        batches=_batches(archive, windows, float(sensors.table.interval[sensor].mode().iloc[0])),
        files=files,
        offset_quantiles=np.percentile(offsets if len(offsets) else [math.nan], np.arange(101)),
        has_horizontals=bool((windows.channels[:, 1:] >= 0).any()),
        rotated=sensors.rotated,
        earthquakes=True,
        skipped=skipped,
    )


def search_span(arrival: Arrival) -> tuple[float, float]:
    """A late pick could land on S."""
    if arrival.picked:
        return arrival.time, arrival.time
    return arrival.time - _PREDICTION_S, arrival.time + np.fmin(_PREDICTION_S, arrival.s_delay / 2)


def _listed_arrivals(
    archive: Archive,
    sensors: SensorList,
    sites: Sites,
    places: Floats,
    events: list[Event],
    skipped: dict[str, int],
) -> Iterator[_Sighting]:
    stations, timeline = np.arange(len(sites.points)), archive.timeline
    first, last = sensors.table["first"].min(), sensors.table["last"].max()
    verticals, unplaced = np.unique(sites.deployments.channels[:, 0]), 0
    for number, event in enumerate(events):
        if not first - _ONE_EVENT_S < event.time < last:
            continue
        origin = np.full(len(stations), event.time)
        near = stations[sites.recording(timeline, stations, origin, origin + _ONE_EVENT_S) >= 0]
        span = (np.full(len(verticals), event.time + late) for late in (0, _ONE_EVENT_S))
        unplaced += _unplaced(sites, verticals[timeline.fullest(verticals, *span) >= 0], event.time)
        arrivals = [predicted(event, *places[station]) for station in near]
        times = np.array([arrival.time for arrival in arrivals], float)
        direct = np.isfinite(times)
        rows = sites.recording(timeline, near, *[np.where(direct, times, -np.inf)] * 2)
        lost = {"no direct P wave": (~direct).sum(), "no samples at P": (direct & (rows < 0)).sum()}
        count_skipped(skipped, lost)
        for arrival, row in zip(arrivals, rows, strict=True):
            if row >= 0:
                yield _Sighting(str(number), row, arrival, search_span(arrival))
    count_skipped(skipped, {"sensor at no station": unplaced})
    if unplaced:
        _LOG.warning(
            f"{unplaced:,} earthquake records are left out, since their sensor has no position at "
            "that time. Check the start and end of the stations."
        )


def _unplaced(sites: Sites, verticals: Ints, time: float) -> int:
    """How many of these channels stand at no station while an earthquake's waves are under way."""
    every = sites.deployments
    standing = (every.start <= time + _ONE_EVENT_S) & (time < every.end)
    return int(np.count_nonzero(~np.isin(verticals, every.channels[standing, 0])))


def _header_arrivals(
    sensors: SensorList, sites: Sites, places: Floats, headers: list[dict[str, float]]
) -> Iterator[_Sighting]:
    """One arrival for each take, on the best of its sensors."""
    every = sites.deployments
    table = sensors.table.loc[every.sensor].assign(row=np.arange(len(every.sensor)))
    middle = (table["first"] + table["last"]).to_numpy() / 2
    table = table[(every.start <= middle) & (middle < every.end)].drop_duplicates("take")
    for take, row, first, last in table[["take", "row", "first", "last"]].itertuples(index=False):
        header = headers[take]
        arrival = from_sac(header, *places[every.station[row]])
        search = search_span(arrival)
        if math.isnan(arrival.time):
            whole = math.isnan(header["o"]) and last - first < _LONGEST_SEARCH_S
            search = (first, last) if whole else (math.nan, math.nan)
        yield _Sighting(f"{header['evla']:.2f} {header['evlo']:.2f}", row, arrival, search)


def _usable(
    sightings: list[_Sighting],
    archive: Archive,
    sites: Sites,
    rotated: bool,
    skipped: dict[str, int],
) -> list[_Sighting]:
    """In order of time."""
    timed = [one for one in sightings if math.isfinite(one.search[0])]
    usable = [one for one in timed if rotated or math.isfinite(one.arrival.back_azimuth)]
    if 0 < len(usable) < len(sightings):
        _LOG.warning(
            f"{len(sightings) - len(usable):,} of {len(sightings):,} earthquake records are left "
            "out: they have no direct P wave, or nothing gives its time and back azimuth."
        )
    vertical = sites.deployments.channels[[one.deployment for one in usable], 0]
    search = np.array([one.search for one in usable]).reshape(-1, 2)
    held = archive.timeline.fullest(vertical, search[:, 0] - 1, search[:, 1] + 1) >= 0
    lost = {"no direct P wave": len(sightings) - len(usable), "no samples at P": (~held).sum()}
    count_skipped(skipped, lost)
    kept = [one for one, is_held in zip(usable, held, strict=True) if is_held]
    return sorted(kept, key=lambda one: (one.search[0], one.event, one.deployment))


def _windows(sightings: list[_Sighting], sites: Sites) -> tuple[EventWindows, list[str]]:
    """The records, and the name of each earthquake."""
    names: list[str] = []
    latest: dict[str, tuple[int, float]] = {}
    shots = []
    for one in sightings:
        time = one.arrival.time if math.isfinite(one.arrival.time) else one.search[0]
        if one.event not in latest or time - latest[one.event][1] > _ONE_EVENT_S:
            latest[one.event] = len(names), time
            name = f"{utc(time):%Y%m%dT%H%M%S}"
            names.append(f"{name}-{len(names) + 1}" if name in names else name)
        shots.append(latest[one.event][0])
    every = take_rows(sites.deployments, np.array([one.deployment for one in sightings]))
    found = pd.DataFrame([vars(one.arrival) for one in sightings])
    time, slowness, back_azimuth, distance, s_delay, _ = found.to_numpy(float).T.copy()
    windows = EventWindows(
        channels=every.channels,
        matrix=every.matrix,
        arrival=time,
        search=np.array([one.search for one in sightings]),
        s_delay=s_delay,
        shot=np.array(shots),
        station=every.station,
        offset=distance * METRES_PER_DEGREE,
        azimuth=np.nan_to_num(back_azimuth + 180 + sites.north[every.station]) % 360,
        slowness=slowness,
    )
    return windows, names


def _batches(archive: Archive, windows: EventWindows, interval: float) -> tuple[WindowBatch, ...]:
    size = max(round(_BATCH_SAMPLES * interval / (3 * (BEFORE_P + AFTER_P))), 1)

    def batch(part: EventWindows) -> WindowBatch:
        first, last = np.repeat(part.search, 3, axis=0).T
        needed = archive.timeline.only(
            part.channels.ravel(), first - 2 * BEFORE_P, last + 2 * AFTER_P
        )
        return WindowBatch(needed, part, interval)

    starts = range(0, len(windows.shot), size)
    return tuple(batch(take_rows(windows, slice(first, first + size))) for first in starts)


def _no_arrivals(path: Path, vintage: Vintage, archive: Archive, events: list[Event]) -> InputError:
    if vintage.events:
        return InputError.at(
            vintage.events,
            "no vertical trace holds the direct P wave of any of these events. They run from "
            f"{utc_text(events[0].time)} to {utc_text(events[-1].time)}, and the records from "
            f"{' to '.join(map(utc_text, archive.span))}.",
            "Check that their times are in UTC, and that they are within 98° of the stations.",
        )
    return InputError.at(
        path,
        "no header gives a P arrival in its trace (SAC's a and baz, or evla and evlo).",
        f'List the shots in vintage "{vintage.name}", or the earthquakes as QuakeML or a table:\n'
        '    shots = "shots.csv"    # shot, x, y, time\n'
        '    events = "events.csv"  # time, latitude, longitude, depth_km',
    )
