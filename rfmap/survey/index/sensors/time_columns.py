"""Put together the time of each row of a table, from however many columns hold it."""

from pathlib import Path

import pandas as pd

from rfmap.survey.formats.continuous.gps import gps_to_utc
from rfmap.survey.index.sensors.times import Calendar, read_times

_TIMES = ("time", "shot_time", "date_time", "timestamp", "time_break", "gps_time", "local_time")
_IN_UTC = ("time_utc", "utc_time", "shot_time_utc", "utc")
_ORDINALS = ("day_of_year", "julian_day", "doy", "jday", "jd")
_FRACTIONS = {"millisecond": 1e-3, "msec": 1e-3, "ms": 1e-3, "microsecond": 1e-6, "usec": 1e-6}
_PARTS = ("date", "year", "month", "day", *_ORDINALS, "hour", "minute", "second")
TIME_TEXTS = (*_TIMES, *_IN_UTC, *_PARTS)
_GPS_WEEK, _WEEK_S = ("gps_week", "gps_second"), 604_800
TIME_COLUMNS = (*TIME_TEXTS, *_FRACTIONS, *_GPS_WEEK)
"""To be read as optional columns: the former as text, and the rest as numbers."""


def times_of_rows(path: Path, table: pd.DataFrame, calendar: Calendar) -> pd.Series | None:
    """POSIX seconds, NaN in a row that gives none. None if the table has no column of times."""
    found = set(table.attrs["found"])
    if (stamps := _stamps(table, found)) is None:
        if not found.issuperset(_GPS_WEEK):
            return None
        seconds = table.gps_week * _WEEK_S + table.gps_second
        return pd.Series(gps_to_utc(seconds.to_numpy()), table.index)
    times = read_times(path, stamps, calendar)
    if (times % 1 > 0).any():  # otherwise a further column may hold the parts of a second
        return times
    parts = table.columns.intersection(list(_FRACTIONS))
    return times + sum(table[key].fillna(0) * _FRACTIONS[key] for key in parts)


def _stamps(table: pd.DataFrame, found: set[str]) -> pd.Series | None:
    column = next((key for key in (*_IN_UTC, *_TIMES) if key in found), None)
    ordinal = next((key for key in _ORDINALS if key in found), None)
    clock = table[column] if column else None
    if clock is None and {"hour", "minute", "second"} <= found:
        clock = table.hour + ":" + table.minute + ":" + table.second
    day = table.date.str.removesuffix(" 00:00:00")  # as a spreadsheet gives a date
    if {"year", "month", "day"} <= found:
        day = table.year + "-" + table.month + "-" + table.day
    elif "year" in found and (ordinal or "day" in found):
        day = table.year + "-" + table[ordinal or "day"].str.zfill(3)
    if clock is None:
        return day if "date" in found else None
    dated = clock.str.contains(r"^\d{7}|^\d+[-/]|^\d{4}[:.]\d{3}|[A-Za-z]{3}\W*\d|\d[ T]\d")
    stamps = clock.where(dated | (clock == ""), (day + " " + clock).str.strip())
    if column in _IN_UTC:
        bare = stamps.str.contains(r":[\d.,]+$") & ~stamps.str.contains(r":\d\d.*[-+]\d")
        return stamps.where(~bare, stamps + "Z")
    return stamps
