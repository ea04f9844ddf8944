"""Put the stations of earthquake records on the map."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.crs import check_coordinates, map_crs, north_azimuth, parse_crs, to_map
from rfmap.survey.index.earthquakes.channels import Channel
from rfmap.survey.index.earthquakes.events import is_xml
from rfmap.survey.names import match_names, some
from rfmap.survey.records import Points
from rfmap.survey.settings import Vintage
from rfmap.survey.tables.points import read_points

_LOG = logging.getLogger(__name__)
_DEGREES = "EPSG:4326"


@dataclass(frozen=True)
class Sites:
    """The stations that have a position."""

    crs: str | None
    points: Points
    latitude: Floats
    longitude: Floats
    north: Floats
    """The direction of true north, in degrees clockwise from grid north."""
    row: Mapping[str, int]
    """By ``network.station``."""


def find_sites(
    channels: Sequence[Channel], vintage: Vintage, crs: str, target: str | None
) -> Sites:
    """From the channels' own positions, or from the vintage's table of stations."""
    file = vintage.stations or channels[0].path
    if parse_crs(crs) is None:
        raise InputError.at(
            file, "earthquake records cannot lie on a local grid.", f'Set crs = "{_DEGREES}".'
        )
    rows = [(c.station, c.longitude, c.latitude, c.elevation) for c in channels]
    table = pd.DataFrame(rows, columns=["code", "x", "y", "elevation_m"]).groupby("code").median()
    short = table.index.str.partition(".").get_level_values(2)
    table["name"] = short if short.is_unique and all(short) else table.index
    if vintage.stations and not is_xml(vintage.stations):
        given = read_points(vintage.stations, "station", crs, optional=["elevation_m"])
        row = np.maximum(*(match_names(n, given.station, file=file) for n in (table.index, short)))
        columns = ["x", "y", "elevation_m"]
        table[columns] = given[columns].reset_index(drop=True).reindex(row).to_numpy()
    else:
        table["x"], table["y"] = to_map(table.x, table.y, _DEGREES, crs)
    placed = table.x.notna() & (table.y.abs() <= (90 if crs == _DEGREES else np.inf))
    if not placed.any():
        raise InputError.at(
            file,
            f"there are no coordinates for {some(table.index)}.",
            f'Supply them in vintage "{vintage.name}", as StationXML or as a table:\n'
            '    stations = "stations.xml"',
        )
    if not placed.all():
        _LOG.warning(f"{file}: {some(table.index[~placed])} have no position, and are left out.")
    table = table[placed]
    check_coordinates(table.x, table.y, crs, file=file)
    target = target or map_crs(crs, table.x, table.y) or crs
    x, y = to_map(table.x, table.y, crs, target)
    longitude, latitude = to_map(table.x, table.y, crs, _DEGREES)
    points = Points(table.name.to_numpy(str), x, y, table.elevation_m.to_numpy(float))
    row_of = {code: row for row, code in enumerate(table.index)}
    return Sites(target, points, latitude, longitude, north_azimuth(x, y, target), row_of)
