"""When, from where and how steeply the waves of an earthquake reach a station."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from pyproj import Geod

from rfmap.arrays import Floats
from rfmap.errors import MissingExtraError
from rfmap.survey.index.earthquakes.events import DEEPEST_KM, Event

METRES_PER_DEGREE = 111_194.93

_EARTH = Geod(ellps="WGS84")
_P_SLOWNESS_S_PER_DEG = (1.0, 20.0)  # from the inner core to the crust; 0 is a header never set
_USUAL_DEPTH_KM = 10.0
_DEPTH_STEP_KM = 0.5
"""Earthquakes this close in depth share their rays. It moves an arrival by under 0.05 s."""
_NEAR_DEGREES = 12.0
"""Further away, S comes over two minutes after P."""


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
    s_delay: float = math.nan
    """Seconds from P to S, where that is soon enough to matter."""
    picked: bool = False
    """The time is somebody's pick, and not a prediction."""


def predicted(event: Event, latitude: float, longitude: float) -> Arrival:
    """The arrival in the iasp91 model. Its time is NaN in the shadow of the core."""
    back_azimuth, distance = _bearing(event.latitude, event.longitude, latitude, longitude)
    delay, slowness = _first_ray("P", event.depth_km, distance)
    s_delay = _s_delay(event.depth_km, distance)
    return Arrival(event.time + delay, slowness, back_azimuth, distance, s_delay)


def from_sac(header: Mapping[str, float], latitude: float, longitude: float) -> Arrival:
    """The arrival that a SAC header gives in a, baz and user1, or else implies."""
    back_azimuth, distance = _bearing(header["evla"], header["evlo"], latitude, longitude)
    distance = _either(distance, header["gcarc"] or math.nan)
    lowest, highest = _P_SLOWNESS_S_PER_DEG
    stated = header["user1"] if lowest <= header["user1"] <= highest else math.nan
    time, slowness = header["a"], stated / METRES_PER_DEGREE
    # Old SAC files give the depth in metres.
    depth = header["evdp"] / 1e3 if header["evdp"] > DEEPEST_KM else header["evdp"]
    depth = _either(depth, _USUAL_DEPTH_KM)
    if math.isnan(time + slowness):
        delay, modelled = _first_ray("P", depth, distance)
        time, slowness = _either(time, header["o"] + delay), _either(slowness, modelled)
    s_delay = header.get("s", math.nan) - header["a"]
    return Arrival(
        time=time,
        slowness=slowness,
        # Like a slowness of 0, a bearing of exactly 0 may never have been set.
        back_azimuth=_either(header["baz"] or back_azimuth, _either(back_azimuth, header["baz"])),
        distance=distance,
        s_delay=s_delay if s_delay > 0 else _s_delay(depth, distance),
        picked=math.isfinite(header["a"]),
    )


def _either(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise


def _bearing(
    event_latitude: float, event_longitude: float, latitude: float, longitude: float
) -> tuple[float, float]:
    azimuth, _, metres = _EARTH.inv(longitude, latitude, event_longitude, event_latitude)
    return azimuth % 360, metres / METRES_PER_DEGREE


def _s_delay(depth_km: float, distance: float) -> float:
    if not distance < _NEAR_DEGREES:
        return math.nan
    return _first_ray("S", depth_km, distance)[0] - _first_ray("P", depth_km, distance)[0]


def _first_ray(wave: str, depth_km: float, distance: float) -> tuple[float, float]:
    """Travel time and slowness, between the two rays of the model that land on either side."""
    if not (depth_km <= DEEPEST_KM and 0 <= distance <= 180):
        return math.nan, math.nan
    depth = max(round(depth_km / _DEPTH_STEP_KM), 1) * _DEPTH_STEP_KM
    rays = _rays(wave, depth)
    rays = rays[:, :, (rays[0, 0] - distance) * (rays[0, 1] - distance) <= 0]
    if not rays.size:
        return math.nan, math.nan
    (near, far), (early, late), (one, other) = rays
    share = (distance - near) / (far - near)
    slowness = one + share * (other - one)
    # The slowness is the slope of the time, so its mean gives the time from either end.
    time = (1 - share) * (early + (distance - near) * (one + slowness) / 2)
    time += share * (late - (far - distance) * (other + slowness) / 2)
    first = time.argmin()
    return float(time[first]), float(slowness[first] / METRES_PER_DEGREE)


@lru_cache(maxsize=4096)
def _rays(wave: str, depth_km: float) -> Floats:
    """(3, 2, pairs): distance, time and slowness, in degrees, of neighbouring rays."""
    model = _model().depth_correct(depth_km)
    from obspy.taup.seismic_phase import SeismicPhase

    pairs = [np.zeros((3, 2, 0))]
    for phase in (SeismicPhase(name, model) for name in (wave.lower(), wave)):
        if phase.dist is not None and len(phase.dist) > 1:
            rays = np.array([np.degrees(phase.dist), phase.time, np.radians(phase.ray_param)])
            distinct = (np.diff(rays[0]) != 0) & (np.diff(rays[2]) != 0)  # not across a shadow
            pairs.append(np.stack([rays[:, :-1], rays[:, 1:]], axis=1)[..., distinct])
    return np.concatenate(pairs, axis=2)


@cache
def _model() -> Any:
    try:
        from obspy.taup.tau_model import TauModel
    except ImportError:
        raise MissingExtraError.of("obspy", "Predicting the waves of earthquakes") from None
    return TauModel.from_file("iasp91", cache=False)
