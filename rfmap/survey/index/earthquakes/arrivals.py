"""When, from where and how steeply the P wave of an earthquake reaches a station."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from pyproj import Geod

from rfmap.survey.index.earthquakes.events import DEEPEST_KM, Event

METRES_PER_DEGREE = 111_194.93

_EARTH = Geod(ellps="WGS84")
_P_SLOWNESS_S_PER_DEG = (1.0, 20.0)  # from the inner core to the crust


@dataclass(frozen=True)
class Arrival:
    """The direct P wave at one station. Unknown is NaN."""

    time: float
    """POSIX seconds."""
    slowness: float
    """s/m."""
    back_azimuth: float
    """Degrees clockwise from true north."""
    distance: float
    """Degrees."""


def predicted(event: Event, latitude: float, longitude: float) -> Arrival:
    """The arrival in the iasp91 model. Its time is NaN in the shadow of the core."""
    back_azimuth, distance = _bearing(event.latitude, event.longitude, latitude, longitude)
    delay, slowness = _travel(event.depth_km, distance)
    return Arrival(event.time + delay, slowness, back_azimuth, distance)


def from_sac(header: Mapping[str, float], latitude: float, longitude: float) -> Arrival:
    """The arrival that a SAC header gives in a, baz and user1, or else implies."""
    back_azimuth, distance = _bearing(header["evla"], header["evlo"], latitude, longitude)
    lowest, highest = _P_SLOWNESS_S_PER_DEG
    arrival = Arrival(
        time=header["a"],
        slowness=header["user1"] / METRES_PER_DEGREE
        if lowest <= header["user1"] <= highest
        else math.nan,
        back_azimuth=_either(header["baz"], back_azimuth),
        distance=_either(distance, header["gcarc"]),
    )
    if math.isfinite(arrival.time + arrival.slowness):
        return arrival
    # Old SAC files give the depth in metres.
    depth = header["evdp"] / 1e3 if header["evdp"] > DEEPEST_KM else header["evdp"]
    if math.isfinite(arrival.time):  # the slowness hardly depends on the depth
        depth = _either(depth, 10.0)
    delay, slowness = _travel(depth, arrival.distance)
    time = _either(arrival.time, header["o"] + delay)
    return replace(arrival, time=time, slowness=_either(arrival.slowness, slowness))


def _either(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise


def _bearing(
    event_latitude: float, event_longitude: float, latitude: float, longitude: float
) -> tuple[float, float]:
    azimuth, _, metres = _EARTH.inv(longitude, latitude, event_longitude, event_latitude)
    return azimuth % 360, metres / METRES_PER_DEGREE


def _travel(depth_km: float, distance: float) -> tuple[float, float]:
    """Travel time and slowness. Nearby stations share one ray, and follow its tangent."""
    if not (depth_km <= DEEPEST_KM and 0 <= distance <= 180):
        return math.nan, math.nan
    nearby = round(distance * 2) / 2
    time, slowness = _ray(max(depth_km, 0.0), nearby)
    return time + slowness * (distance - nearby), slowness / METRES_PER_DEGREE


@lru_cache(maxsize=4096)
def _ray(depth_km: float, distance: float) -> tuple[float, float]:
    rays = _model().get_travel_times(depth_km, distance, ["p", "P"])
    return (rays[0].time, rays[0].ray_param_sec_degree) if rays else (math.nan, math.nan)


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")
