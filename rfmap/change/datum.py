"""Notice that a monitor's stations are the baseline's, all moved by one vector.

Ground does not do that, but coordinates do when they are given on another geodetic datum: NAD27
and NAD83 differ by up to some 200 m. Paired by place, each station would then be compared with
one of its neighbours.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from rfmap.arrays import Floats, Ints
from rfmap.estimates import spacing

_FEWEST = 3
_MOST = 0.8  # of the stations; a few may have been moved as well
_SMALLEST_M = 1.0  # two surveys of the same pegs differ by less
_SCATTERS = 3.0
_LARGEST_M = 1000.0  # datums in use lie closer than this to one another
_CLEARLY = 1.5
"""Times the scatter of the lags. A smaller ratio may be chance."""


@dataclass(frozen=True)
class CommonShift:
    """The vector from the baseline's stations to the monitor's, in metres."""

    east: float
    north: float
    same_ground: bool
    """The lags moved with the coordinates, so the stations themselves stayed where they were."""

    def undone(self, monitor: Floats) -> Floats:
        """The positions at which to pair the monitor's stations."""
        return monitor - [self.east, self.north] if self.same_ground else monitor

    def warning(self, baseline: str, monitor: str) -> str:
        """What was found, what was done, and the mend."""
        done = (
            "They are paired as if they had not moved, but its own maps are offset."
            if self.same_ground
            else "Nothing shows that they are on the same ground, so the coordinates are followed."
        )
        is_near = np.hypot(self.east, self.north) <= _LARGEST_M
        cause = "datum, such as NAD27 for NAD83" if is_near else "zone or false origin"
        return (
            f"The stations of {monitor} are those of {baseline}, all offset by one vector: "
            f"{self.east:+,.1f} m east and {self.north:+,.1f} m north. Unless they were moved, the "
            f"likely cause is another {cause}: then set crs in the vintage. {done}"
        )


def common_shift(
    baseline: Floats,
    monitor: Floats,
    namesake: Ints,
    tolerance: float,
    lags: tuple[Floats, Floats] | None = None,
) -> CommonShift | None:
    """The one vector that lays the monitor's stations on the baseline's, if they need one.

    The arguments are those of `match_stations`, and the lags of both vintages.

    >>> line = np.array([[0.0, 0], [10, 0], [20, 0], [30, 0]])
    >>> common_shift(line, line + [10, -40], np.arange(4), tolerance=2)
    CommonShift(east=10.0, north=-40.0, same_ground=True)
    """
    fewer, tree = min(len(baseline), len(monitor)), KDTree(monitor)
    partner = namesake
    if (namesake >= 0).sum() < max(_FEWEST, fewer / 3):  # as where positions name the stations
        distance, nearest = tree.query(baseline + monitor.mean(axis=0) - baseline.mean(axis=0))
        partner = np.where(distance <= 2 * tolerance, nearest, -1)
        if (partner >= 0).sum() < max(_FEWEST, _MOST * max(len(baseline), len(monitor))):
            return None
    rows = np.flatnonzero(partner >= 0)
    moves = monitor[partner[rows]] - baseline[rows]
    vector = np.median(moves, axis=0)
    misfit, length = np.hypot(*(moves - vector).T), float(np.hypot(*vector))
    alike = misfit <= tolerance
    if alike.mean() < _MOST or length <= max(_SMALLEST_M, _SCATTERS * np.median(misfit)):
        return None
    same_ground = True
    if length > tolerance:
        distance, nearest = tree.query(baseline)
        if (distance <= tolerance).sum() >= alike.sum():
            return None  # the places are the same, and were numbered anew
        pairs = baseline[rows[alike]], monitor[partner[rows[alike]]]
        same_ground = length <= _LARGEST_M and (
            lags is None
            or _lags_follow(*pairs, lags[0][rows[alike]], lags[1][partner[rows[alike]]])
        )
    return CommonShift(float(vector[0]), float(vector[1]), same_ground)


def shifted_part(
    baseline: Floats, monitor: Floats, namesake: Ints, tolerance: float, lags: tuple[Floats, Floats]
) -> tuple[Ints, CommonShift] | None:
    """The baseline's rows that one vector parts from their namesakes, if the lags went along.

    That happens where a monitor's table was put together from two surveys of its stations.
    """
    rows = np.flatnonzero(namesake >= 0)
    rows = rows[np.hypot(*(monitor[namesake[rows]] - baseline[rows]).T) > tolerance]
    if len(rows) < _FEWEST:
        return None
    before, after = baseline[rows], monitor[namesake[rows]]
    their_lags = lags[0][rows], lags[1][namesake[rows]]
    shift = common_shift(before, after, np.arange(len(rows)), tolerance, their_lags)
    if not (shift and shift.same_ground):
        return None
    return rows[np.hypot(*(shift.undone(after) - before).T) <= tolerance], shift


def _lags_follow(before: Floats, after: Floats, earlier: Floats, later: Floats) -> bool:
    """Whether the later lags are more like those of their namesakes than those of their places."""
    known = np.isfinite(earlier + later)
    before, after, earlier, later = before[known], after[known], earlier[known], later[known]
    if len(later) < _FEWEST:
        return False
    by_name, by_place = later - earlier, later - _interpolated(before, earlier, after)
    if (overlap := np.isfinite(by_place)).sum() < _FEWEST:
        return _CLEARLY * _scatter(by_name) < _scatter(later)
    by_name, by_place = by_name[overlap], by_place[overlap]
    scatters = _scatter(by_name), _scatter(by_place)
    if max(scatters) > _CLEARLY * min(scatters):
        return scatters[0] < scatters[1]
    # On a plane, the wrong pairing shows only as a survey-wide change.
    return bool(np.abs(by_name).mean() < np.abs(by_place).mean())


def _interpolated(xy: Floats, value: Floats, at: Floats) -> Floats:
    """NaN outside the stations. Along a line, which has no inside, the nearest stands in."""
    try:
        return np.asarray(LinearNDInterpolator(xy, value)(at))
    except QhullError:
        distance, nearest = KDTree(xy).query(at)
        return np.where(distance <= spacing(xy), value[nearest], np.nan)


def _scatter(values: Floats) -> float:
    return float(np.abs(values - np.median(values)).mean())
