"""Turn a sensor's three components into vertical, radial and transverse."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats, Ints


@dataclass(frozen=True)
class Sensors:
    """How each station's sensor really stands."""

    azimuth: Floats
    """Of the inline axis, in degrees clockwise from grid north."""
    vertical_sign: Floats
    """-1 where the vertical is reversed, otherwise 1."""
    crossline_sign: Floats
    """-1 where the crossline axis lies 90° anticlockwise of the inline one, otherwise 1."""


def to_radial(samples: Floats, station: Ints, azimuth: Floats, sensors: Sensors) -> Floats:
    """Rotate (records, 3, samples) for waves that travel towards ``azimuth`` (degrees).

    The radial points away from the shot, and the transverse 90° clockwise of it.

    >>> facing_east = Sensors(np.array([90.0]), np.ones(1), np.ones(1))
    >>> southward_motion = np.array([[[0.0], [0.0], [1.0]]])
    >>> to_radial(southward_motion, np.array([0]), np.array([180.0]), facing_east).round().ravel()
    array([0., 1., 0.])
    """
    angle = np.radians(azimuth - sensors.azimuth[station])
    cos, sin, hand = np.cos(angle), np.sin(angle), sensors.crossline_sign[station]
    matrix = np.zeros((len(station), 3, 3), samples.dtype)
    matrix[:, 0, 0] = sensors.vertical_sign[station]
    matrix[:, 1, 1], matrix[:, 1, 2] = cos, hand * sin
    matrix[:, 2, 1], matrix[:, 2, 2] = -sin, hand * cos
    return matrix @ samples
