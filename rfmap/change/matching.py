"""Find which station of a monitor is which station of the baseline."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats, Ints
from rfmap.estimates import SAME_PLACE
from rfmap.mapping.samples import nearest_others

_REPEATED_SHARE = 1 / 3
"""Of the smaller vintage. Two unrelated layouts share up to an eighth of their places by chance."""


@dataclass(frozen=True)
class Pairs:
    """Stations that both vintages have, in the baseline's order."""

    baseline: Ints
    monitor: Ints
    """Rows of the two station tables."""
    distance: Floats
    moved: Bools
    """The name is the same, but the place is not."""
    repeated: bool
    """Enough stations are at the same places for their differences to be mapped."""


def match_stations(
    baseline: Floats, monitor: Floats, namesake: Ints, tolerance: float, by_name: Ints | None = None
) -> Pairs:
    """Pair by name and place, then by place alone, then by name alone.

    ``namesake`` is, for each baseline station, the monitor's row of the same name, or -1. Place
    goes before name because renumbering often gives a station its neighbour's old number. But not
    where so few places coincide that it may be chance, nor for the baseline's rows ``by_name``.

    >>> line = np.array([[0.0, 0], [10, 0], [20, 0]])
    >>> match_stations(line, line[::-1], namesake=np.arange(3), tolerance=2).monitor.tolist()
    [2, 1, 0]
    """
    partner = np.full(len(baseline), -1)

    def claim(rows: Ints, others: Ints) -> None:
        free = (partner[rows] < 0) & ~np.isin(others, partner)
        others, first = np.unique(others[free], return_index=True)
        partner[rows[free][first]] = others

    named = np.flatnonzero(namesake >= 0)
    in_place = named[np.hypot(*(baseline[named] - monitor[namesake[named]]).T) <= tolerance]
    claim(in_place, namesake[in_place])
    if by_name is not None:
        claim(by_name, namesake[by_name])
    left, others = np.flatnonzero(partner < 0), np.setdiff1d(np.arange(len(monitor)), partner)
    if len(left) and len(others):
        distance, nearest = KDTree(monitor[others]).query(baseline[left])
        closest_first = np.argsort(distance, kind="stable")[: (distance <= tolerance).sum()]
        rows, found = left[closest_first], others[nearest[closest_first]]
        against_a_name = (namesake[rows] >= 0) | np.isin(found, namesake)
        if against_a_name.sum() < _REPEATED_SHARE * (namesake[left] >= 0).sum():
            rows, found = rows[~against_a_name], found[~against_a_name]
        claim(rows, found)
    claim(named, namesake[named])

    rows = np.flatnonzero(partner >= 0)
    distance = np.hypot(*(baseline[rows] - monitor[partner[rows]]).T)
    moved = distance > tolerance
    repeated = (~moved).sum() >= _REPEATED_SHARE * min(len(baseline), len(monitor))
    return Pairs(rows, partner[rows], distance, moved, bool(repeated))


def typical_slope(xy: Floats, value: Floats) -> float:
    """How fast a value changes between neighbours, per metre: what a misplaced station costs."""
    known = np.isfinite(value)
    xy, value = xy[known], value[known]
    if len(xy) < 2:
        return 0.0
    other = nearest_others(xy, 1)[:, 0]
    distance = np.hypot(*(xy - xy[other]).T)
    apart = distance > SAME_PLACE
    slopes = np.abs(value - value[other])[apart] / distance[apart]
    return float(np.sqrt(np.pi / 2) * slopes.mean()) if apart.any() else 0.0
