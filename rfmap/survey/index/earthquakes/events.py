"""Read a list of earthquakes, from a table or from QuakeML."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rfmap.errors import InputError
from rfmap.survey.formats.obspy_files import read_with_obspy
from rfmap.survey.paths import reading
from rfmap.survey.tables.reader import read_table, refuse_rows

DEEPEST_KM = 800


@dataclass(frozen=True)
class Event:
    """An earthquake. Its time is in POSIX seconds."""

    time: float
    latitude: float
    longitude: float
    depth_km: float


def is_xml(path: Path) -> bool:
    """Whether a file is XML, as StationXML and QuakeML are, rather than a table."""
    with reading(path), path.open("rb") as file:
        return file.read(100).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")


def read_events(path: Path) -> list[Event]:
    """The earthquakes in order of time."""
    events = _from_quakeml(path) if is_xml(path) else _from_table(path)
    if not events:
        raise InputError.at(path, "there is no event with a time, place and depth.", "Add some.")
    return sorted(set(events), key=lambda event: (event.time, event.latitude))


def _from_quakeml(path: Path) -> list[Event]:
    catalogue = read_with_obspy(path, "QuakeML", "read_events", format="QUAKEML")
    origins = [event.preferred_origin() or event.origins[0] for event in catalogue if event.origins]
    return [
        Event(at.time.timestamp, float(at.latitude), float(at.longitude), float(at.depth) / 1e3)
        for at in origins
        if None not in (at.latitude, at.longitude, at.depth) and at.time
    ]


def _from_table(path: Path) -> list[Event]:
    table = read_table(path, texts=["time"], numbers=["latitude", "longitude", "depth_km"])
    time = pd.to_datetime(table.time, format="ISO8601", utc=True, errors="coerce")
    refuse_rows(
        path,
        time.isna() | ~table.time.str.contains(r"\d[T ]\d\d?:?\d\d:?\d\d"),
        "the time is not a date with hours, minutes and seconds.",
        "Write it in UTC, year first, as 2020-02-13T10:33:45.2.",
    )
    refuse_rows(
        path,
        ~(table.latitude.abs() <= 90) | ~(table.longitude.abs() <= 360),
        "the latitude or the longitude is missing or impossible.",
        "Give both in degrees.",
    )
    refuse_rows(
        path,
        ~table.depth_km.between(-10, DEEPEST_KM),
        "the depth is missing or impossible.",
        "Give it in kilometres.",
    )
    rows = zip(time, table.latitude, table.longitude, table.depth_km, strict=True)
    return [Event(moment.timestamp(), *place) for moment, *place in rows]
