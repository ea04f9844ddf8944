"""Read dates and times as people write them, into POSIX seconds."""

import logging
import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rfmap.errors import InputError
from rfmap.survey.formats.continuous.gps import gps_to_utc
from rfmap.survey.tables.numbers import BLANKS
from rfmap.survey.tables.reader import refuse_rows

_LOG = logging.getLogger(__name__)
_DAY = 86_400
_LATEST = 4e9
"""In 2096. A later time, such as the year 2599, stands for no end."""
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569
"""The number that a spreadsheet gives to 1 January 1970."""
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_YEAR, _MONTH = r"(?P<year>(?:19|20)\d\d)", r"(?P<name>[a-z]{3})[a-z]*\.?"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    rf"{_YEAR}[-/.:,+ ](?P<ordinal>\d{{3}})",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}(?P<ordinal>\d{{3}})",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
    r"(?P<one>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)[-/ .]*{_MONTH}[-/ ,]*(?P<year>\d{{4}}|\d\d)",
    rf"{_MONTH} *(?P<day>\d\d?),? +{_YEAR}",
    rf"{_YEAR}[-/ ]{_MONTH}[-/ ](?P<day>\d\d?)",
)
_CLOCKS = (
    r"[t _,:.-]+(?P<hour>\d\d?)[:.-](?P<minute>\d\d?)"
    r"(?:[:.-](?P<second>\d\d?)(?:[.,:](?P<part>\d+))?)?(?: ?(?P<half>[ap])m)?",
    r"[t _,:.-]*(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?:[.,](?P<part>\d+))?",
    "",
)
_ZONE = r"(?P<zone>(?:z|utc|gmt|ut)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)"
_FORMS = [re.compile(rf"{day}{clock} ?{_ZONE}") for clock in _CLOCKS for day in _DATES]
_ZONE_NAMES = {
    "wet": "+00", "west": "+01", "cet": "+01", "cest": "+02", "eet": "+02", "eest": "+03",
    "jst": "+09", "awst": "+08", "aest": "+10", "aedt": "+11", "nzst": "+12", "nzdt": "+13",
    "edt": "-04", "est": "-05", "cdt": "-05", "mdt": "-06", "mst": "-07", "pdt": "-07",
    "pst": "-08", "akdt": "-08", "akst": "-09",
}  # fmt: skip
"""Not CST, IST or BST, each of which is the name of several zones."""
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_LAST = re.compile(r"^([a-z]+ \d\d?) ([\d:.]+)( [a-z]+|) (\d{4})$")
"""As C and the shell write it: May 8 20:06:07 UTC 2021."""
_COUNT = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d+)?")


@dataclass(frozen=True)
class Calendar:
    """What settles a time that does not say everything."""

    zone: str | None
    """Of times that name none. By default UTC."""
    span: tuple[float, float]
    """Of the records. It tells 05/08 in May from 05/08 in August."""
    announces_utc: bool = True


class _Stamp(NamedTuple):
    day_first: float
    month_first: float
    """Seconds, as if the zone were UTC where none is named. They differ only for 05/08/2021."""
    zoned: bool
    has_clock: bool
    is_count: bool = False
    """Of seconds, from 1970 or from the start of GPS time."""


def read_times(
    path: Path, texts: pd.Series, calendar: Calendar, whole_day: float | None = None
) -> pd.Series:
    """Seconds for each text, NaN for an empty one.

    A date alone stands for ``whole_day`` seconds into that day, and by default is an error.
    """
    given = texts[~texts.str.lower().isin(BLANKS)]
    stamps = pd.DataFrame(map(_stamp, given), given.index, _Stamp._fields)
    if stamps.empty:
        return pd.Series(np.nan, texts.index)
    bad = stamps.day_first.isna() & stamps.month_first.isna()
    bad |= ~stamps.has_clock & (whole_day is None)
    refuse_rows(
        path,
        bad,
        f"{next(iter(given[bad]), '')[:40]!r} is not a date with a time of day.",
        "Write it as 2021-05-08 20:06:00.25, with Z or an offset such as -06:00 for its zone.",
    )
    times = _in_order(path, stamps, calendar.span) + np.where(stamps.has_clock, 0, whole_day or 0)
    if stamps.is_count.all():
        # GPS counts from 1980, so the records tell the two apart by ten years.
        by_gps = pd.Series(gps_to_utc(times.to_numpy()), times.index)
        times = max((times, by_gps), key=lambda each: _among_records(each, calendar.span))
    if not stamps.zoned.all():
        times[~stamps.zoned] = in_zone(path, times[~stamps.zoned], calendar)
    return times.reindex(texts.index)


def in_zone(path: Path, local: pd.Series, calendar: Calendar) -> pd.Series:
    """POSIX seconds of clock times that name no zone."""
    if calendar.zone is None:
        if calendar.announces_utc:
            _LOG.warning(
                f"{path}: times that name no zone are taken as UTC. For local times, set "
                'time_zone in the vintage; time_zone = "UTC" confirms this.'
            )
        return local
    if (offset := zone_offset(calendar.zone)) is not None:
        return local - offset
    whole = pd.to_datetime(np.floor(local.clip(0, _LATEST)), unit="s")
    zoned = whole.dt.tz_localize(ZoneInfo(calendar.zone), ambiguous="NaT", nonexistent="NaT")
    refuse_rows(
        path,
        zoned.isna(),
        f"the clocks of {calendar.zone} changed at this time, so it is not one moment.",
        "End it with its offset from UTC, such as -06:00.",
    )
    return local + (zoned.dt.tz_convert(None) - whole).dt.total_seconds()


def zone_offset(zone: str) -> float | None:
    """Seconds ahead of UTC, for a zone that is written as that.

    >>> zone_offset("UTC"), zone_offset("utc+5:30"), zone_offset("-06"), zone_offset("Asia/Tokyo")
    (0, 19800, -21600, None)
    """
    match = re.fullmatch(_ZONE, zone.strip().lower())
    return _offset(match.groupdict()) if match and match[0] else None


def _offset(parts: dict[str, str]) -> int:
    size = 3600 * int(parts["hours"] or 0) + 60 * int(parts["minutes"] or 0)
    return -size if parts["sign"] == "-" else size


def _stamp(text: str) -> _Stamp:
    text = " ".join(text.lower().replace("−", "-").split())
    text = _YEAR_LAST.sub(r"\1 \4 \2\3", _WEEKDAY.sub("", text))
    text = re.sub(r"(?<= )[a-z]+$", lambda word: _ZONE_NAMES.get(word[0], word[0]), text)
    for form in _FORMS:
        if (match := form.fullmatch(text)) and (stamp := _from_parts(match.groupdict())):
            return stamp
    count = float(text.replace(",", ".")) if _COUNT.fullmatch(text) else math.nan
    if 20_000 < count < 80_000:  # days, 1954 to 2119, which a spreadsheet keeps to the millisecond
        seconds = round((count - _SPREADSHEET_EPOCH) * _DAY, 3)
        return _Stamp(seconds, seconds, False, count % 1 > 0)
    counts = (count / 1000**power for power in range(4))  # seconds down to nanoseconds
    seconds = next((value for value in counts if 1e8 < value < _LATEST), math.nan)
    return _Stamp(seconds, seconds, True, True, True)


def _from_parts(parts: dict[str, str]) -> _Stamp | None:
    def number(key: str) -> int:
        return int(parts.get(key) or 0)

    hour, year = number("hour"), number("year")
    if parts.get("half"):
        hour = hour % 12 + 12 * (parts["half"] == "p")
    if hour > 24 or number("minute") > 59 or number("second") > 60 or number("hours") > 14:
        return None
    clock = 3600 * hour + 60 * number("minute") + number("second") - _offset(parts)
    clock += float(f"0.{parts.get('part') or 0}")  # type: ignore[assignment]
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    if "ordinal" in parts:
        days = [
            _day(year, 1, 1) + number("ordinal") - 1 if 0 < number("ordinal") < 367 else math.nan
        ]
    elif "one" in parts:
        days = [
            _day(year, number("other"), number("one")),
            _day(year, number("one"), number("other")),
        ]
    else:
        month = (
            _MONTHS.index(parts["name"]) + 1 if parts.get("name") in _MONTHS else number("month")
        )
        days = [_day(year, month, number("day"))]
    if all(map(math.isnan, days)):
        return None
    return _Stamp(
        days[0] * _DAY + clock, days[-1] * _DAY + clock, bool(parts["zone"]), "hour" in parts
    )


def _day(year: int, month: int, day: int) -> float:
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return math.nan


def _among_records(times: pd.Series, span: tuple[float, float]) -> int:
    return int(times.between(span[0] - _DAY, span[1] + _DAY).sum())


def _in_order(path: Path, stamps: pd.DataFrame, span: tuple[float, float]) -> pd.Series:
    """The reading of day and month that holds for every row; or else that fits the records."""
    readings = [times for times in (stamps.day_first, stamps.month_first) if times.notna().all()]
    if len(readings) == 2 and not readings[0].equals(readings[1]):
        fits = [_among_records(times, span) for times in readings]
        readings = [] if fits[0] == fits[1] else [readings[int(np.argmax(fits))]]
    if not readings:
        problem = "neither the dates nor the records tell whether the day or the month comes first."
        raise InputError.at(path, problem, "Write the year first, as 2021-05-08.")
    return readings[0].astype(float)
