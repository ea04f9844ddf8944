"""Read a list of earthquakes, from a table or from QuakeML."""

from dataclasses import dataclass
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.formats.kinds import is_xml
from rfmap.survey.formats.obspy_files import read_with_obspy
from rfmap.survey.index.sensors.time_columns import TIME_TEXTS, times_of_rows
from rfmap.survey.index.sensors.times import Calendar
from rfmap.survey.tables.reader import read_table, refuse_rows

DEEPEST_KM = 800


@dataclass(frozen=True)
class Event:
    """An earthquake. Its time is in POSIX seconds."""

    time: float
    latitude: float
    longitude: float
    depth_km: float


def read_events(path: Path, calendar: Calendar) -> list[Event]:
    """The earthquakes in order of time."""
    events = _from_quakeml(path) if is_xml(path) else _from_table(path, calendar)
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


def _from_table(path: Path, calendar: Calendar) -> list[Event]:
    # In a catalogue Ms is a magnitude, and no count of milliseconds.
    numbers = ["latitude", "longitude", "depth_km"]
    table = read_table(path, texts=TIME_TEXTS, numbers=numbers, optional=TIME_TEXTS)
    if (time := times_of_rows(path, table, calendar)) is None:
        raise InputError.at(path, "there is no column time.", "Add the origin times, in UTC.")
    refuse_rows(path, time.isna(), "the time is missing.", "Write it as 2020-02-13T10:33:45.2.")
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
    return [Event(*row) for row in rows]
