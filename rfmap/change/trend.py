"""The rate at which each station's lag changes over three or more vintages."""

import datetime
import re

import numpy as np

from rfmap.arrays import Floats

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-_.](0[1-9]|1[0-2])(?:[-_.](\d\d))?)?(?!\d)")


def fit_rates(times: Floats, change: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The slope of a weighted straight line through each station's lags, and its sd.

    ``change`` and ``sd`` are (stations, monitors), less the baseline; ``times`` has the baseline
    first. All of a station's changes share the baseline's error, so the baseline enters as a point
    of its own, with half the variance of the best change. With under three vintages, NaN.

    >>> rate, _ = fit_rates(np.array([0.0, 1, 3]), np.array([[2.0, 6]]), np.ones((1, 2)))
    >>> rate.round(6).tolist()
    [2.0]
    """
    known = np.isfinite(change) & np.isfinite(sd)
    rate, rate_sd = np.full((2, len(change)), np.nan)
    rows = known.sum(axis=1) >= 2
    variance = np.where(known, sd**2, np.inf)[rows]
    shared = variance.min(axis=1, keepdims=True) / 2
    weight = 1 / np.hstack([shared, variance - shared])
    value = np.hstack([np.zeros_like(shared), np.where(known, change, 0)[rows]])
    time = times - (weight @ times / weight.sum(axis=1))[:, None]
    spread = np.vecdot(weight, time**2)
    rate[rows], rate_sd[rows] = np.vecdot(weight * time, value) / spread, spread**-0.5
    return rate, rate_sd


def date_in_name(name: str) -> datetime.date | None:
    """The one date that a vintage's name holds. A year or a month stands for its first day.

    >>> [str(date_in_name(name)) for name in ("2019", "monitor 2021-06", "M2", "2019 to 2020")]
    ['2019-01-01', '2021-06-01', 'None', 'None']
    """
    found = _DATE.findall(name)
    if len(found) != 1:
        return None
    try:
        return datetime.date(*(int(part or 1) for part in found[0]))
    except ValueError:
        return None


def years_since_first(dates: list[datetime.date]) -> Floats:
    """Calendar years, so that vintages named 2019 and 2021 are exactly two apart."""
    years: Floats = np.array([d.year + (d.timetuple().tm_yday - 1) / 365.25 for d in dates])
    return years - float(years[0])
