"""GPS time, which has no leap seconds, against UTC."""

import numpy as np

from rfmap.arrays import Floats

_GPS_EPOCH = 315_964_800
_LEAPS = np.array(
    [
        "1981-07",
        "1982-07",
        "1983-07",
        "1985-07",
        "1988-01",
        "1990-01",
        "1991-01",
        "1992-07",
        "1993-07",
        "1994-07",
        "1996-01",
        "1997-07",
        "1999-01",
        "2006-01",
        "2009-01",
        "2012-07",
        "2015-07",
        "2017-01",
    ],
    "datetime64[s]",
).astype(float)
"""When each leap second since the start of GPS time had passed."""


def leap_seconds(time: float) -> int:
    """How far GPS time is ahead of UTC at a POSIX time.

    >>> leap_seconds(1.6e9)
    18
    """
    return int(np.searchsorted(_LEAPS, time, "right"))


def gps_to_utc(seconds: Floats) -> Floats:
    """POSIX times of seconds since 6 January 1980."""
    ahead = seconds + _GPS_EPOCH
    return np.asarray(ahead - np.searchsorted(_LEAPS + np.arange(len(_LEAPS)) + 1, ahead, "right"))
