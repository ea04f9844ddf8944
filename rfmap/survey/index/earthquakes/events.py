"""Read a list of earthquakes, from a table or from QuakeML."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.formats.kinds import is_xml
from rfmap.survey.formats.obspy_files import read_with_obspy
from rfmap.survey.index.sensors.time_columns import TIME_TEXTS, times_of_rows
from rfmap.survey.index.sensors.times import Calendar
from rfmap.survey.tables.reader import read_table, refuse_rows

DEEPEST_KM = 800

_LOG = logging.getLogger(__name__)
_SAME_SECONDS, _SAME_DEGREES = 5.0, 1.0
"""Agencies differ by less. Two true earthquakes so close would share their window anyway."""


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
    return _each_once(path, sorted(set(events), key=lambda event: (event.time, event.latitude)))


def _each_once(path: Path, events: list[Event]) -> list[Event]:
    """Listed twice, an earthquake would count twice, and its station would seem surer."""
    kept = events[:1]
    for event in events[1:]:
        last = kept[-1]
        east = (event.longitude - last.longitude + 180) % 360 - 180
        apart = math.hypot(
            event.latitude - last.latitude, east * math.cos(math.radians(last.latitude))
        )
        if event.time - last.time > _SAME_SECONDS or apart > _SAME_DEGREES:
            kept.append(event)
    if len(kept) < len(events):
        _LOG.warning(
            f"{path}: {len(events) - len(kept):,} events lie within {_SAME_SECONDS:g} s and "
            f"{_SAME_DEGREES:g}° of another, as when two agencies list one. They are left out."
        )
    return kept


def _warn_of_incomplete(path: Path, lacking: int, listed: int) -> None:
    if 0 < lacking < listed:
        _LOG.warning(
            f"{path}: {lacking:,} of {listed:,} events lack a time, a place or a depth, and are "
            "left out."
        )


def _from_quakeml(path: Path) -> list[Event]:
    catalogue = read_with_obspy(path, "QuakeML", "read_events", format="QUAKEML")
    origins = [event.preferred_origin() or event.origins[0] for event in catalogue if event.origins]
    events = [
        Event(at.time.timestamp, float(at.latitude), float(at.longitude), float(at.depth) / 1e3)
        for at in origins
        if None not in (at.latitude, at.longitude, at.depth) and at.time
    ]
    _warn_of_incomplete(path, len(catalogue) - len(events), len(catalogue))
    return events


def _from_table(path: Path, calendar: Calendar) -> list[Event]:
    # In a catalogue Ms is a magnitude, and no count of milliseconds.
    numbers = ["latitude", "longitude", "depth_km"]
    table = read_table(path, texts=TIME_TEXTS, numbers=numbers, optional=TIME_TEXTS)
    if (time := times_of_rows(path, table, calendar)) is None:
        raise InputError.at(path, "there is no column time.", "Add the origin times, in UTC.")
    refuse_rows(
        path,
        (table.latitude.abs() > 90) | (table.longitude.abs() > 360),
        "the latitude or the longitude is impossible.",
        "Give both in degrees.",
    )
    refuse_rows(
        path,
        (table.depth_km < -10) | (table.depth_km > DEEPEST_KM),
        "the depth is impossible.",
        "Give it in kilometres, not metres, and positive downwards.",
    )
    whole = table[numbers].assign(time=time).dropna()
    _warn_of_incomplete(path, len(table) - len(whole), len(table))
    return [Event(*row) for row in whole[["time", *numbers]].itertuples(index=False)]
