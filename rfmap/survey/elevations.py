"""Find the elevations that no ground has: codes, other units, and heights out of all line."""

import logging
from collections.abc import Sequence
from os import PathLike

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.survey.names import some
from rfmap.survey.possible import impossible, likely_cause, no_value_codes

_LOG = logging.getLogger(__name__)
_NEIGHBOURS = 8
_STEP_M = 150.0  # a smaller step may be a scarp or a quarry face
_HILLSIDE = 0.25  # the slope up to a lone station on a hill
_CLIFF = 1.0  # loose ground stands no steeper than 45°
_ROUGH_M = 10.0  # between neighbours; less may be the scatter of a GPS
_LONE_SPREADS = 10.0


def possible_elevations(
    xy: Floats, elevation: Floats, names: Sequence[str], source: str | PathLike[str], mend: str
) -> Floats:
    """``elevation`` with NaN where it cannot be true, and a warning for each cause.

    ``xy`` is in metres. ``source`` names the file and the field, and ``mend`` says what to do.
    """
    elevation = np.array(elevation, float)

    def forget(bad: Bools, problem: str) -> None:
        if bad.any():
            where = some(dict.fromkeys(np.asarray(names)[bad]))
            _LOG.warning(
                f"{source}: the elevation of {where} ({elevation[bad][0]:,.6g} m) {problem} It is "
                f"taken as unknown, so there is no static to a datum there. {mend}"
            )
            elevation[bad] = np.nan

    # On flat ground a terrace repeats one height too, but not so far from all the others.
    codes = no_value_codes(elevation, any_repeat=False) + [
        code
        for code in no_value_codes(elevation)
        if not (np.abs(elevation[elevation != code] - code) < 2 * _STEP_M).any()
    ]
    forget(np.isin(elevation, codes), "is a code for no value.")
    if (beyond := impossible("elevation_m", elevation)).any():
        cause = likely_cause("elevation_m", elevation[beyond][0])
        # Where most are in another unit, so are the few that happen to be small enough.
        known = np.isfinite(elevation)
        forget(
            known if _share_a_unit(elevation, beyond) else beyond, f"is beyond any land. {cause}"
        )
    for find, problem in (
        (_on_cliffs, "differs from the next more steeply than ground can stand. It looks like "
         "centimetres."),
        (_out_of_line, "is hundreds of metres from that of its neighbours."),
    ):  # fmt: skip
        rows = np.flatnonzero(np.isfinite(elevation + xy.sum(axis=1)))
        points, point = np.unique(np.c_[xy[rows], elevation[rows]], axis=0, return_inverse=True)
        if len(points) > 2 and np.ptp(points[:, 2]) > _STEP_M:
            bad = np.zeros(len(elevation), bool)
            bad[rows] = find(points[:, :2], points[:, 2])[point.ravel()]
            forget(bad, problem)
    return elevation


def _share_a_unit(elevation: Floats, beyond: Bools) -> bool:
    """Whether the possible values run on into the impossible ones, with no leap between."""
    size = np.abs(elevation)
    return bool(size[beyond].min() < 2 * np.nanmax(size[~beyond], initial=0))


def _neighbours(xy: Floats, height: Floats) -> tuple[Floats, Floats]:
    """(points, neighbours): how far they are, and their heights."""
    from scipy.spatial import KDTree

    distance, row = KDTree(xy).query(xy, range(2, min(_NEIGHBOURS + 2, len(xy) + 1)))
    return distance, height[row]


def _on_cliffs(xy: Floats, height: Floats) -> Bools:
    """All points, if the ground is a cliff nearly everywhere."""
    distance, around = _neighbours(xy, height)
    rise = np.abs(around - height[:, None])
    steep = (rise > np.maximum(_CLIFF * distance, _ROUGH_M)) & (distance > 0)
    return np.full(len(xy), len(xy) > _NEIGHBOURS and steep.mean() > 0.5)


def _out_of_line(xy: Floats, height: Floats) -> Bools:
    """Lone points far above or below their neighbours, and groups cut off by a sheer step."""
    from scipy.spatial import KDTree

    distance, around = _neighbours(xy, height)
    usual = np.median(around, axis=1)
    spread = np.median(np.abs(around - usual[:, None]), axis=1)
    allowed = np.maximum(_HILLSIDE * np.median(distance, axis=1), _LONE_SPREADS * spread)
    # At the edge of a terrace most neighbours are on the other level, but some are on its own.
    alone = (np.abs(around - height[:, None]) < _STEP_M).sum(axis=1) <= (len(xy) > _NEIGHBOURS)
    bad: Bools = alone & (np.abs(height - usual) > np.maximum(allowed, _STEP_M))

    ascending = np.sort(height)
    level = np.searchsorted(ascending[1:][np.diff(ascending) > 2 * _STEP_M], height, side="right")
    main = level == np.bincount(level).argmax()
    if not main.all() and 2 * main.sum() > len(main):
        reach, nearest = KDTree(xy[main]).query(xy[~main])
        sheer = np.abs(height[~main] - height[main][nearest]) > _CLIFF * reach
        bad |= np.isin(level, level[~main][sheer])
    return bad
