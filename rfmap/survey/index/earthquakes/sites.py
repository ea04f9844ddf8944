"""Put the stations of earthquake records on the map, and on the globe."""

from pathlib import Path

import numpy as np

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.survey.crs import parse_crs, to_map
from rfmap.survey.formats.kinds import inventory_format
from rfmap.survey.index.sensors.listing import SensorList
from rfmap.survey.index.sensors.sites import DEGREES, Sites, find_sites
from rfmap.survey.index.sensors.stays import read_stays
from rfmap.survey.index.sensors.times import Calendar
from rfmap.survey.settings import Vintage


def sites_on_the_globe(
    sensors: SensorList,
    calendar: Calendar,
    records: Path,
    vintage: Vintage,
    crs: tuple[str, str | None],
) -> tuple[Sites, Floats]:
    """The sites, as `find_sites` gives them, and (stations, 2): their latitudes and longitudes."""
    own_crs, file, stays = vintage.crs or crs[0], vintage.stations or records, None
    if parse_crs(own_crs) is None:
        problem = "with no shots these are earthquake records, which cannot lie on a local grid."
        raise InputError.at(file, problem, f'Give shots, or set crs = "{DEGREES}".')
    if vintage.stations and not inventory_format(file):
        stays = read_stays(file, own_crs, calendar)
    sites = find_sites(sensors, stays, file, vintage, crs)
    longitude, latitude = to_map(sites.points.x, sites.points.y, sites.crs or own_crs, DEGREES)
    return sites, np.column_stack([latitude, longitude])
