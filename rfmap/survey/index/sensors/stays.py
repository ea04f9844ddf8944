"""Read the user's table of which sensor stood where, and when."""

import logging
import math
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
_DAY = 86_400


def read_stays(path: Path, crs: str, calendar: Calendar) -> pd.DataFrame:
    """``name``, ``sensor``, ``x``, ``y``, ``elevation``, ``nominal``, ``start`` and ``end``."""
    optional = [*_TEXTS, "elevation_m", "inline_azimuth_deg", "azimuth_deg"]
    table = read_table(
        path, texts=["station", *_TEXTS], numbers=["x", "y"], optional=optional, crs=crs
    )
    # In a table with a row for each channel, an azimuth is that channel's and not the sensor's.
    own = table.azimuth_deg.where(table.channel == "")
    table = table.assign(sensor=_sensor(table), nominal=table.inline_azimuth_deg.fillna(own))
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
    table = read_table(path, texts=["station", *_TEXTS], optional=optional)
    table = table.assign(sensor=_sensor(table))[table.channel != ""]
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


def _sensor(table: pd.DataFrame) -> pd.Series:
    column = next((key for key in _SENSOR_COLUMNS if key in table.attrs["found"]), "station")
    return table[column].where(table[column] != "", table.station)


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
    for length in codes.str.len().unique():
        endings = pd.Series(np.arange(len(listed)), pd.Index(listed).str[-length:])
        endings = endings[~endings.index.duplicated(keep=False)]
        if length >= _SHORTEST_SUFFIX:
            found = np.maximum(found, codes.map(endings).fillna(-1).to_numpy(int))
    return found
