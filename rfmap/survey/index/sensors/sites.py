"""Put sensors on the map: which stood at each station, and when."""

import logging
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Bools, Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.crs import (
    check_coordinates,
    map_crs,
    north_azimuth,
    parse_crs,
    roughly_in_metres,
    to_map,
    warn_of_rough_conversion,
)
from rfmap.survey.elevations import possible_elevations
from rfmap.survey.formats.continuous.contents import ends
from rfmap.survey.formats.continuous.timeline import Timeline
from rfmap.survey.index.sensors.listing import SensorList
from rfmap.survey.index.sensors.rigs import turned
from rfmap.survey.index.sensors.stays import stays_of_sensors
from rfmap.survey.names import some
from rfmap.survey.paths import natural_key
from rfmap.survey.records import Points
from rfmap.survey.settings import Vintage
from rfmap.survey.tables.points import check_station_count

DEGREES = "EPSG:4326"

_LOG = logging.getLogger(__name__)
_SURVEYED_M, _BY_GPS_M = 0.5, 25.0
"""Places of one name that lie further apart are two stations: in a table, and in headers."""


@dataclass(frozen=True)
class Deployments:
    """One row for each span of time that a sensor spent at a station; by station, best first."""

    station: Ints
    sensor: Ints
    """The index of its row in the `SensorList`'s table."""
    start: Floats
    end: Floats
    channels: Ints
    matrix: Floats
    """Turns the three channels into the station's vertical, inline and crossline."""


@dataclass(frozen=True)
class Sites:
    """The stations that have a position."""

    crs: str | None
    points: Points
    north: Floats
    """The direction of true north, in degrees clockwise from grid north."""
    inline_azimuth: Floats
    deployments: Deployments

    def standing(self, station: Ints, time: Floats) -> Bools:
        """Whether some sensor was at each station at each time."""
        return self.recording(None, station, time, time) >= 0

    def recording(
        self, timeline: Timeline | None, station: Ints, first: Floats, last: Floats
    ) -> Ints:
        """The best deployment whose vertical has samples between the two times, or -1."""
        found, every, middle = np.full(len(station), -1), self.deployments, (first + last) / 2
        row, end = self._bounds[station], self._bounds[station + 1]
        while len(open_ := np.flatnonzero((found < 0) & (row < end))):
            own, time = row[open_], middle[open_]
            fits = (every.start[own] <= time) & (time < every.end[own])
            if timeline:
                fits &= timeline.fullest(every.channels[own, 0], first[open_], last[open_]) >= 0
            found[open_[fits]] = own[fits]
            row = row + 1
        return found

    def spans(self, timeline: Timeline) -> tuple[Floats, Floats]:
        """The times of the first and the last sample of each station's sensors."""
        segments, every = timeline.segments, self.deployments
        channels = pd.DataFrame({"first": segments["start"], "last": ends(segments)})
        bounds = {"first": "min", "last": "max"}
        channels = channels.groupby(segments["channel"]).agg(bounds)
        stations = channels.loc[every.channels[:, 0]].groupby(every.station).agg(bounds)
        return stations["first"].to_numpy(), stations["last"].to_numpy()

    @cached_property
    def _bounds(self) -> Ints:
        return np.searchsorted(self.deployments.station, np.arange(len(self.points) + 1))


def find_sites(
    sensors: SensorList,
    stays: pd.DataFrame | None,
    file: Path,
    vintage: Vintage,
    crs: tuple[str, str | None],
) -> Sites:
    """From ``stays``, as `read_stays` gives them, or else from the sensors' own positions.

    ``file`` is where those come from. ``crs`` is the survey's, and the map's if that is settled.
    """
    (survey_crs, target), own_crs = crs, vintage.crs or crs[0]
    if stays is None:
        table, apart = _self_placed(sensors.table, file, vintage, own_crs), _BY_GPS_M
    else:
        table, apart = stays_of_sensors(sensors.table, stays, file), _SURVEYED_M
        table["name"] = table.name.where(
            table.name != table.network + "." + table.code, _names(table)
        )
    table = table[table.x.notna() & table.y.notna()]
    if table.empty:
        problem = "no station has a position for the time of its records."
        raise InputError.at(file, problem, "Check its coordinates, and any start and end.")
    places = table[["x", "y"]].drop_duplicates()
    check_coordinates(places.x, places.y, own_crs, file=file)
    warn_of_rough_conversion(places.x, places.y, own_crs, survey_crs)
    target = target or map_crs(survey_crs, *to_map(places.x, places.y, own_crs, survey_crs))
    table["x"], table["y"] = to_map(table.x, table.y, own_crs, target)
    table["name"] = _parted(table.reset_index(drop=True), apart)
    stations = table.groupby("name")[["x", "y", "elevation"]].median()
    stations = stations.loc[sorted(stations.index, key=natural_key)]
    check_station_count(len(stations), file)
    table["station"] = stations.index.get_indexer(table.name)
    x, y, elevation = (stations[key].to_numpy(float, copy=True) for key in stations)
    if stays is None and np.isfinite(elevation).any():
        xy, names = roughly_in_metres(x, y, target or own_crs), list(stations.index)
        elevation = possible_elevations(xy, elevation, names, file, "Give a table of stations.")
    north = north_azimuth(x, y, target) if target else np.zeros(len(x))
    table = table.sort_values("station", kind="stable")
    inline, turn = _frames(table, north, vintage)
    sensor = table.index.to_numpy()
    deployments = Deployments(
        station=table.station.to_numpy(),
        sensor=sensor,
        start=table.start.to_numpy(float),
        end=table.end.to_numpy(float),
        channels=sensors.channels[sensor],
        matrix=turned(sensors.matrix[sensor], 0 * turn if sensors.rotated else turn),
    )
    points = Points(stations.index.to_numpy(str), x, y, elevation)
    return Sites(target, points, north, inline, deployments)


def _self_placed(sensors: pd.DataFrame, file: Path, vintage: Vintage, crs: str) -> pd.DataFrame:
    """Surveyed coordinates win over latitude and longitude."""
    table = sensors[(sensors.start <= sensors["last"]) & (sensors.end > sensors["first"])]
    table = table.assign(name=_names(table), nominal=math.nan)
    by_degrees = table.x.isna() & (table.latitude.abs() <= 90) & table.longitude.notna()
    if by_degrees.any():
        if parse_crs(crs) is None:
            problem = "its positions are latitudes and longitudes, which no local grid can hold."
            raise InputError.at(file, problem, f'Set crs = "{DEGREES}", or that of the shots.')
        own = table[by_degrees]
        table.loc[by_degrees, ["x", "y"]] = np.c_[to_map(own.longitude, own.latitude, DEGREES, crs)]
    if table.x.isna().all():
        raise InputError.at(
            file,
            f"there are no coordinates for {some(table.name.unique())}.",
            f'Supply them in vintage "{vintage.name}", as StationXML or as a table:\n'
            '    stations = "stations.csv"  # station, x, y',
        )
    if absent := sorted(set(table.name) - set(table.name[table.x.notna()])):
        _LOG.warning(f"{file}: {some(absent)} have no position, and are left out.")
    return table


def _names(table: pd.DataFrame) -> pd.Series:
    """The station code, or as much more as tells the stations apart."""
    whole = table.network + np.where(table.serial == "", ".", "-") + table.code
    spans = table.groupby([whole, table.serial]).agg({"first": "min", "last": "max"})
    spans = spans.sort_values("first")
    if (spans["first"] < spans["last"].groupby(level=0).shift()).any():
        return table.serial  # nodes that record side by side were never given their points
    distinct = whole.nunique() == table.code.nunique() and (table.code != "").all()
    return table.code if distinct else whole


def _parted(table: pd.DataFrame, apart: float) -> list[str]:
    """A name that is used again at another place becomes ``7-2``."""
    places: dict[str, list[complex]] = {}
    names = list(table.name)
    order = np.argsort(np.maximum(table.start, table["first"]).to_numpy(), kind="stable")
    for row, place in zip(order, (table.x + 1j * table.y).to_numpy()[order], strict=True):
        known = places.setdefault(names[row], [])
        turn = next((n for n, other in enumerate(known) if abs(other - place) <= apart), len(known))
        known += [place] * (turn == len(known))
        names[row] += f"-{turn + 1}" if turn else ""
    if moved := [name for name, known in places.items() if len(known) > 1]:
        _LOG.warning(
            f"Stations {some(moved)} are at more than one place. Each later place is a station of "
            f"its own, such as {moved[0]}-2."
        )
    return names


def _frames(table: pd.DataFrame, north: Floats, vintage: Vintage) -> tuple[Floats, Floats]:
    """Each station's inline azimuth, and the turn that brings each deployment to it."""
    stated = table.azimuth + north[table.station]
    planned = math.nan if vintage.inline_azimuth_deg is None else vintage.inline_azimuth_deg
    azimuth = stated.fillna(table.nominal).fillna(planned)
    inline = azimuth.groupby(table.station).first()
    nodes = (table.network + table.code + table.serial).groupby(table.station).nunique()
    if (mixed := (nodes > 1) & azimuth.isna().groupby(table.station).any()).any():
        _LOG.warning(
            f"Stations {some(table.name[mixed[table.station].to_numpy()].unique())} had several "
            "sensors in turn, whose directions are not given. They are taken to point the same "
            "way. If they did not, give inline_azimuth_deg for each in the table of stations."
        )
    turn = np.nan_to_num(inline.to_numpy()[table.station] - azimuth.to_numpy())
    return inline.to_numpy(float) % 360, turn
