"""Read the user's table of which sensor stood where, and when."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.errors import InputError
from rfmap.survey.crs import roughly_in_metres
from rfmap.survey.elevations import possible_elevations
from rfmap.survey.index.sensors.times import Calendar, read_times
from rfmap.survey.names import match_names, some
from rfmap.survey.tables.points import check_station_count
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_SENSOR_COLUMNS = ("sensor", "serial", "node")
_TEXTS = (*_SENSOR_COLUMNS, "start", "end", "channel")
_SHORTEST_SUFFIX = 4
_SPREADSHEET_MARKS = r"[., ](?=\d{3}(?!\d))|[.,]00?$"  # as in 453,001,234.00
_HOUR, _DAY = 3600, 86_400


def read_stays(path: Path, crs: str, calendar: Calendar) -> pd.DataFrame:
    """``name``, ``sensor``, ``x``, ``y``, ``elevation``, ``nominal``, ``start`` and ``end``."""
    optional = [*_TEXTS, "elevation_m", "inline_azimuth_deg", "azimuth_deg"]
    table = _read_named(path, optional, numbers=["x", "y"], crs=crs)
    # In a table with a row for each channel, an azimuth is that channel's and not the sensor's.
    own = table.azimuth_deg.where(table.channel == "")
    table = table.assign(nominal=table.inline_azimuth_deg.fillna(own))
    table = table.drop(columns=["channel", "azimuth_deg"]).drop_duplicates()
    if table.empty:
        raise InputError.at(path, "the table has no rows.", "Add one for each station.")
    check_station_count(table.station.nunique(), path)
    refuse_rows(
        path, table.station == "", "the station has no name.", "Name it, or remove the row."
    )
    elevation = table.elevation_m.to_numpy()
    if np.isfinite(elevation).any():
        xy, source = roughly_in_metres(table.x, table.y, crs), f"{path}, column elevation_m"
        elevation = possible_elevations(xy, elevation, list(table.station), source, "Correct it.")
    stays = pd.DataFrame(
        {
            "name": table.station,
            "sensor": table.sensor,
            "x": table.x,
            "y": table.y,
            "elevation": elevation,
            "nominal": table.nominal,
            "start": read_times(path, table.start, calendar, whole_day=0).fillna(-math.inf),
            "end": read_times(path, table.end, calendar, whole_day=_DAY),
        }
    ).sort_values("start", kind="stable")
    stays = _without_moving_days(path, stays, ~table.end.str.contains(r"\d:(?!00:00$|00$)"))
    following = stays.groupby("sensor").start.shift(-1).fillna(math.inf)
    stays["end"] = stays.end.fillna(following.where(following > stays.start, math.inf))
    refuse_rows(path, stays.end <= stays.start, "the end is not after the start.", "Correct it.")
    refuse_rows(
        path,
        stays.end > following,
        "this sensor is listed again for the same time.",
        "Keep one row for it or, where it moved, give each row a start and an end.",
    )
    return stays.sort_index()


def read_directions(path: Path, calendar: Calendar) -> pd.DataFrame:
    """The rows that name a ``channel``: its ``sensor``, ``azimuth``, ``dip`` and times."""
    optional = [*_TEXTS, "azimuth_deg", "dip_deg"]
    table = _read_named(path, optional)
    table = table[table.channel != ""]
    refuse_rows(
        path,
        (table.dip_deg.abs() > 90) | (table.azimuth_deg.abs() > 360),
        "the dip or the azimuth is impossible.",
        "Give degrees: the dip down from level (-90 is up), the azimuth clockwise from north.",
    )
    return table.rename(columns={"azimuth_deg": "azimuth", "dip_deg": "dip"}).assign(
        channel=table.channel.str.upper(),
        start=read_times(path, table.start, calendar, whole_day=0).fillna(-math.inf),
        end=read_times(path, table.end, calendar, whole_day=_DAY).fillna(math.inf),
    )


def _read_named(
    path: Path, optional: list[str], numbers: Sequence[str] = (), crs: str | None = None
) -> pd.DataFrame:
    """With a ``sensor`` in each row. Where numbers repeat by line, a station is ``line-point``."""
    names = ["station", "line", "point"]
    optional = [*names, *optional]
    table = read_table(path, texts=[*names, *_TEXTS], numbers=numbers, optional=optional, crs=crs)
    if not {"station", "point"} & set(found := table.attrs["found"]):
        raise InputError.at(path, "there is no column station.", "Add one that names the stations.")
    point = table.station if "station" in found else table.point
    column = next((key for key in _SENSOR_COLUMNS if key in found), "sensor")
    name = point
    if (table["line"].groupby(point.to_numpy()).nunique() > 1).any():
        name = point.where((point == "") | (table["line"] == ""), table["line"] + "-" + point)
    return table.assign(station=name, sensor=table[column].where(table[column] != "", name))


def _without_moving_days(path: Path, stays: pd.DataFrame, dated: pd.Series) -> pd.DataFrame:
    """A sensor that left one station and reached the next on one date is at neither that day."""
    following = stays.groupby("sensor").start.shift(-1)
    left = dated & (stays.end - following).between(_DAY - _HOUR, _DAY + _HOUR)
    if not left.any():
        return stays
    _LOG.warning(
        f"{path}: sensors {some(stays.sensor[left].unique())} moved at an unknown time of a day, "
        "so their records of that day are left out. To use them, give start and end a time of day."
    )
    reached = stays.end.where(left).groupby(stays.sensor).shift(1)
    stays = stays.assign(start=reached.fillna(stays.start), end=stays.end.mask(left, following))
    return stays[~((stays.end <= stays.start) & (left | reached.notna()))]


def stays_of_sensors(sensors: pd.DataFrame, stays: pd.DataFrame, path: Path) -> pd.DataFrame:
    """A row for each time that a row of ``sensors`` shares with a stay. Its index is kept."""
    listed = stays.sensor.unique()
    spellings = [
        sensors.serial,
        sensors.network + "." + sensors.code,
        sensors.network + "-" + sensors.code,
        sensors.code,
    ]
    # One way of naming serves all: a serial number may well be another node's station.
    rows = [match_names(names, listed, file=path) for names in spellings]
    rows.append(np.where(rows[1] >= 0, rows[1], rows[3]))
    rows.append(_by_last_digits(sensors.code, listed))
    row = max(rows, key=lambda found: len(np.unique(found[found >= 0])))
    if (row < 0).all():
        raise InputError.at(
            path,
            f"none of its stations is in the records, which name {some(sensors.code.unique())}.",
            "Use those names, or give them in a further column, sensor.",
        )
    if (row < 0).any():
        absent = sensors.code[row < 0].unique()
        _LOG.warning(f"{path}: {some(absent)} have no position, and are left out.")
    named = sensors.assign(sensor=np.where(row >= 0, listed[row], ""))
    named = named.rename(columns={key: f"{key}_own" for key in stays if key != "sensor"})
    both = named.join(stays.set_index("sensor"), on="sensor", how="inner")
    both["start"] = np.maximum(both.start, both.start_own)
    both["end"] = np.minimum(both.end, both.end_own)
    both["elevation"] = both.elevation.fillna(both.elevation_own)
    return both[both.start < both.end]


def _by_last_digits(codes: pd.Series, listed: np.ndarray) -> np.ndarray:
    """miniSEED has room for five characters, so nodes write the end of their serial number."""
    found = np.full(len(codes), -1)
    serials = pd.Index(listed).str.replace(_SPREADSHEET_MARKS, "", regex=True)
    for length in codes.str.len().unique():
        endings = pd.Series(np.arange(len(listed)), serials.str[-length:])
        endings = endings[~endings.index.duplicated(keep=False)]
        if length >= _SHORTEST_SUFFIX:
            found = np.maximum(found, codes.map(endings).fillna(-1).to_numpy(int))
    return found
