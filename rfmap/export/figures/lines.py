"""Find receiver lines among stations, whose files seldom say which line they are on."""

from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Floats, Ints
from rfmap.estimates import spacing
from rfmap.stations import numbers, positions
from rfmap.survey.paths import natural_key

_LONGEST_STEP = 6.0  # in station spacings: a line goes on across a road or a river
_SHARPEST_TURN = np.cos(np.radians(60))
_SHORTEST_LINE = 4


def vertices(lines: object, tolerance: float) -> Floats:
    """(points, 2): an array of lines, simplified within ``tolerance``, with NaN between them."""
    parts = shapely.get_parts(shapely.simplify(lines, tolerance, preserve_topology=False))
    points, part = shapely.get_coordinates(parts, return_index=True)
    return np.asarray(np.insert(points, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0))


def is_one_line(xy: Floats) -> bool:
    """Whether the stations are a 2D line: much longer than wide."""
    if len(xy) < _SHORTEST_LINE:
        return False
    length, width = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    return bool(width < 0.12 * length)


def line_through(stations: GeoDataFrame, row: int) -> Ints:
    """The rows of the receiver line that holds ``row``, in order along it.

    Stations are numbered along their lines, so a line ends where the next number lies far off or
    round a corner. Where names follow no line, a straight strip one station wide stands in.
    """
    xy, names = positions(stations), stations["station"].tolist()
    order = np.array(sorted(range(len(xy)), key=lambda row: natural_key(names[row])))
    if is_one_line(xy) or len(xy) <= _SHORTEST_LINE:
        return along(xy, order)
    line = next(run for run in np.split(order, _line_starts(xy[order])) if row in run)
    return line if len(line) >= _SHORTEST_LINE else along(xy, _strip(xy, row))


def middle_line(stations: GeoDataFrame, through: int | None = None) -> Floats:
    """The receiver line through a station, by default the one nearest the middle."""
    row = central_station(stations) if through is None else through
    return without_repeats(positions(stations)[line_through(stations, row or 0)])


def without_repeats(points: Floats) -> Floats:
    """Drop each point that is at the place of the one before it."""
    return points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]


def along(xy: Floats, rows: Ints) -> Ints:
    """Sort ``rows`` along their long axis."""
    return rows[np.argsort(reach(xy[rows]), kind="stable")]


def reach(xy: Floats) -> Floats:
    """Metres along the long axis of the points, from the end where the first of them lies."""
    metres: Floats = xy @ long_axes(xy)[0]
    metres = metres if metres[0] <= metres[-1] else -metres
    return metres - float(metres.min())


def central_station(stations: GeoDataFrame) -> int | None:
    """The row of the measured station nearest the middle: if possible, ``ok`` and fitted."""
    xy = positions(stations)
    apart = np.hypot(*(xy - xy.mean(axis=0)).T)
    is_ok = stations["status"] == "ok"
    is_fitted = is_ok & (numbers(stations, "n_layers") > 0)
    for chosen in (is_fitted, is_ok, stations["status"] == "low_confidence"):
        if len(rows := np.flatnonzero(chosen)):
            return int(rows[apart[rows].argmin()])
    return None


def distance_unit(length: float) -> tuple[float, str]:
    """The metres in the unit that suits a line of this length, and the unit's name."""
    return (1000.0, "km") if length > 10_000 else (1.0, "m")


def spaced_names(at: Floats, names: Sequence[str], letter: float) -> list[tuple[float, str]]:
    """Those names, with their places, that do not run into each other. ``letter`` is one's width.

    >>> spaced_names(np.array([0.0, 3.0, 9.0]), ["A1", "A2", "A3"], 1.0)
    [(0.0, 'A1'), (9.0, 'A3')]
    """
    free, kept = -np.inf, []
    for place, name in zip(at.tolist(), names, strict=True):
        half = (len(name) + 2) / 2 * letter
        if place - half >= free:
            kept.append((place, name))
            free = place + half
    return kept


def _line_starts(xy: Floats) -> list[int]:
    steps = np.diff(xy, axis=0)
    length = np.hypot(*steps.T)
    is_far = length > _LONGEST_STEP * np.median(length)
    bend = np.sum(steps[1:] * steps[:-1], axis=1) < _SHARPEST_TURN * length[1:] * length[:-1]
    starts = [0]
    for step in np.flatnonzero(is_far | np.append(False, bend)):
        # The first step of a line always turns from the step that led to that line.
        if is_far[step] or step != starts[-1]:
            starts.append(int(step) + 1)
    return starts[1:]


def _strip(xy: Floats, row: int) -> Ints:
    """The stations beside a straight line through ``row``, along the survey."""
    aside = np.abs((xy - xy[row]) @ long_axes(xy)[-1])
    return np.argsort(aside)[: max(int((aside < spacing(xy) / 2).sum()), _SHORTEST_LINE)]


def long_axes(xy: Floats) -> Floats:
    """Unit vectors along the points and across them."""
    return np.linalg.svd(xy - xy.mean(axis=0), full_matrices=False)[2]
