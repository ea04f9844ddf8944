"""Choose the CRS of the maps, bring coordinates into it, and check that they belong there.

x is always the easting or the longitude, whatever order the CRS gives its axes.
"""

import logging
from functools import lru_cache
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from rfmap.arrays import Bools, Floats
from rfmap.errors import InputError

LOCAL = "local"

_LOG = logging.getLogger(__name__)
_FEWEST_TO_JUDGE = 8
_FAR = 30
"""Times the distance from the middle that holds nine positions in ten."""
_MARGIN_DEG = 4.0  # surveys do run over the edge of a UTM zone
_LARGEST_SCALE_ERROR = 0.01
_SCALE_SAMPLES = 500
_METRES_PER_DEGREE = 111_195.0
_SMALLEST_SURVEY_M = 1.0
_REGION_DEG = 20.0
_GOOD_CONVERSION_M = 4.0  # EPSG states this for NAD83 to WGS 84


@lru_cache(maxsize=32)
def parse_crs(crs: str) -> CRS | None:
    """The horizontal CRS that a user named. None for a local grid."""
    if crs.strip().lower() == LOCAL:
        return None
    try:
        parsed = CRS.from_user_input(crs.strip()).to_2d()
    except (ProjError, ValueError):
        parsed = None
    if parsed is None or not (parsed.is_projected or parsed.is_geographic):
        raise InputError(
            f"{crs!r} is not a projected or geographic CRS that PROJ knows.\n"
            'Give an EPSG code such as "EPSG:26913", or "local" for an unreferenced grid in metres.'
        )
    return parsed


def metres_per_unit(crs: str) -> float | None:
    """The length of the CRS's unit. None where it is an angle.

    >>> metres_per_unit("EPSG:2222"), metres_per_unit("local"), metres_per_unit("EPSG:4326")
    (0.3048, 1.0, None)
    """
    if (parsed := parse_crs(crs)) is None:
        return 1.0
    return None if parsed.is_geographic else parsed.axis_info[0].unit_conversion_factor


def map_crs(crs: str, x: ArrayLike, y: ArrayLike) -> str | None:
    """The CRS to map these points in: projected, in metres and true to scale.

    That is ``crs`` itself where it can be; the same projection in metres where it is in feet;
    and the points' UTM zone where it is geographic, or distorts distances as Web Mercator does.
    Points too far apart for a UTM zone get a projection of their own.

    >>> map_crs("EPSG:4326", [5.8], [51.6]), map_crs("EPSG:2263", [1e6], [2e5])
    ('EPSG:32631', 'EPSG:32118')
    """
    if (parsed := parse_crs(crs)) is None:
        return None
    if not is_placed(parsed):
        return _as_text(parsed if metres_per_unit(crs) == 1 else _in_metres(parsed))
    longitude, latitude = _outline(*_degrees(x, y, parsed), crs)
    centre = _centre(longitude, latitude)
    # A misplaced survey is warned of, and its distances are taken as given.
    is_misplaced = not fits_area(x, y, crs)
    if parsed.is_projected and (
        is_misplaced or _scale_error(parsed, *centre) <= _LARGEST_SCALE_ERROR
    ):
        chosen = parsed if metres_per_unit(crs) == 1 else _in_metres(parsed)
    else:
        zone = int((centre[0] + 180) // 6) % 60 + 1
        chosen = CRS((32600 if centre[1] >= 0 else 32700) + zone)
        if _scale_error(chosen, longitude, latitude) > _LARGEST_SCALE_ERROR:
            chosen = _own_projection(longitude, latitude)
    error = _scale_error(chosen, longitude, latitude)
    if error > 2 * _LARGEST_SCALE_ERROR and not is_misplaced:
        _LOG.warning(
            f"The points span too many degrees for one UTM zone, or for any flat map to be true "
            f"to scale. They are mapped in {chosen.name}, in which distances are off by up to "
            f"{error:.0%}. For true distances, map smaller regions one by one."
        )
    return _as_text(chosen)


def to_map(x: ArrayLike, y: ArrayLike, crs: str, target: str | None) -> tuple[Floats, Floats]:
    """Coordinates given in ``crs``, in the CRS ``target``. NaN where there is no such place."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    source, goal = parse_crs(crs), target and parse_crs(target)
    if source is None or not goal or source == goal:
        return x, y
    if not is_placed(source) and _in_metres(source) == _in_metres(goal):
        factor = (
            source.axis_info[0].unit_conversion_factor / goal.axis_info[0].unit_conversion_factor
        )
        return x * factor, y * factor
    return _transform(x, y, source, goal)


def from_any_degrees(longitude: Floats, latitude: Floats, crs: str) -> Floats | None:
    """(points, 2) in a projected ``crs``, from degrees on its datum or on that of GPS.

    None where it matters which, or where the points are not in the area of ``crs``.
    """
    if (parsed := parse_crs(crs)) is None or parsed.geodetic_crs is None or not is_placed(parsed):
        return None
    own, by_gps = (
        np.column_stack(_transform(longitude, latitude, datum, parsed))
        for datum in (parsed.geodetic_crs, CRS(4326))
    )
    known = np.isfinite(longitude + latitude)
    apart = np.hypot(*(own - by_gps)[known].T) * parsed.axis_info[0].unit_conversion_factor
    is_plain = (apart <= _GOOD_CONVERSION_M).all() and fits_area(own[known, 0], own[known, 1], crs)
    return own if is_plain else None


def warn_of_rough_conversion(x: ArrayLike, y: ArrayLike, crs: str, target: str) -> None:
    """Warn where PROJ has only a rough way, or none, from the datum of ``crs`` to another."""
    source, goal = parse_crs(crs), parse_crs(target)
    if source is None or goal is None or source.datum == goal.datum:
        return
    transformer = _transformer(source, goal)
    transformer.transform(*(np.nanmedian(np.asarray(values, float)) for values in (x, y)))
    try:
        accuracy = transformer.get_last_used_operation().accuracy
    except ProjError:  # there was only one way to choose from
        accuracy = transformer.accuracy
    if not 0 <= accuracy <= _GOOD_CONVERSION_M:
        quality = f"only to about {accuracy:g} m" if accuracy > 0 else "with no known accuracy"
        _LOG.warning(
            f"PROJ converts from {source.name} to {goal.name} {quality} here. For better, install "
            "its datum grids (pyproj sync), or convert the coordinates yourself."
        )


def roughly_in_metres(x: ArrayLike, y: ArrayLike, crs: str) -> Floats:
    """(points, 2): good enough to tell how far a point is from its neighbours."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if (metres := metres_per_unit(crs)) is not None:
        return np.column_stack([x * metres, y * metres])
    narrowing = np.cos(np.radians(np.nanmedian(y))) if np.isfinite(y).any() else 1.0
    return np.column_stack([x * narrowing * _METRES_PER_DEGREE, y * _METRES_PER_DEGREE])


def north_azimuth(x: Floats, y: Floats, crs: str) -> Floats:
    """The direction of true north at points of a map, in degrees clockwise from grid north."""
    longitude, latitude = _degrees(x, y, CRS(crs))
    further_x, further_y = _transform(longitude, latitude + 1e-4, CRS(4326), CRS(crs))
    return np.degrees(np.arctan2(further_x - x, further_y - y))


def fits_area(x: ArrayLike, y: ArrayLike, crs: str) -> bool:
    """Whether most of the points lie in or near the area that ``crs`` is meant for."""
    inside = _inside(x, y, crs)
    return bool(2 * inside.sum() >= len(inside))


def check_coordinates(x: ArrayLike, y: ArrayLike, crs: str, *, file: str | PathLike[str]) -> None:
    """Refuse coordinates that are swapped or impossible in ``crs``; warn of unlikely ones."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    _warn_of_far_points(x, y, file)
    if (parsed := parse_crs(crs)) is None:
        _check_local_grid(x, y, file)
    if parsed is None or (inside := _inside(x, y, crs)).all():
        return
    first = np.argmin(inside)
    problem = (
        f"{(~inside).sum():,} of {len(x):,} positions, such as x = {x[first]:.10g}, "
        f"y = {y[first]:.10g}, lie outside the area of {parsed.name}."
    )
    if not inside.any() and _inside(y, x, crs).all():
        raise InputError.at(
            file,
            f"{problem} With x and y swapped they lie inside it.",
            "x is the easting or longitude. Swap the columns of a table; for SEG-Y, set "
            "source_x = 77, source_y = 73, receiver_x = 85 and receiver_y = 81 under [headers].",
        )
    mend = 'Check the crs and the unit of the coordinates. An unreferenced grid has crs = "local".'
    if parsed.is_projected and np.abs(x).max() <= 180 and np.abs(y).max() <= 90:
        mend = f'If they are longitude and latitude, the crs is "EPSG:4326" or the like. {mend}'
        if max(np.ptp(x), np.ptp(y)) < 5:
            raise InputError.at(file, problem, mend)
    if 2 * np.isfinite(_degrees(x, y, parsed)[0]).sum() <= len(x):
        raise InputError.at(file, problem, mend)
    _LOG.warning(f"{file}: {problem} {mend}")


def _check_local_grid(x: Floats, y: Floats, file: str | PathLike[str]) -> None:
    """Degrees that are taken for metres make a survey the size of a table top."""
    places = len(np.unique(x + 1j * y))
    if places < 3 or np.abs(x).max() > 360 or np.abs(y).max() > 90:
        return
    extent, from_origin = max(np.ptp(x), np.ptp(y)), np.hypot(x, y).min()
    # A spread of a few metres is taped out from near its origin, and not to a hundredth of a mm.
    is_too_exact = np.mean(np.abs(np.r_[x, y] - np.r_[x, y].round(4)) > 1e-9) > 0.75
    is_regional = extent < min(_REGION_DEG, from_origin / 2) and is_too_exact
    if extent >= _SMALLEST_SURVEY_M and not is_regional:
        return
    problem = (
        f"on a local grid, which is in metres, all positions lie within {extent:.3g} m. They look "
        "like degrees, or kilometres."
    )
    mend = 'For longitude and latitude, give the crs, such as "EPSG:4326".'
    if places >= _FEWEST_TO_JUDGE and extent < _SMALLEST_SURVEY_M < from_origin / 2:
        raise InputError.at(file, problem, mend)
    _LOG.warning(f"{file}: {problem} {mend}")


def _warn_of_far_points(x: Floats, y: Floats, file: str | PathLike[str]) -> None:
    """One slipped digit stretches the grid over hundreds of kilometres of nothing."""
    if len(x) < _FEWEST_TO_JUDGE:
        return
    away = np.hypot(x - np.median(x), y - np.median(y))
    reach = np.quantile(away, 0.9, method="lower")
    if reach > 0 and (far := away > _FAR * reach).any():
        worst = away.argmax()
        _LOG.warning(
            f"{file}: {far.sum():,} of {len(x):,} positions, such as x = {x[worst]:.10g}, "
            f"y = {y[worst]:.10g}, lie far from all the others. Check for a slipped digit."
        )


def _inside(x: ArrayLike, y: ArrayLike, crs: str) -> Bools:
    if (parsed := parse_crs(crs)) is None or not is_placed(parsed):
        return np.ones(np.shape(x), dtype=bool)
    longitude, latitude = _degrees(x, y, parsed)
    if parsed.area_of_use is None:
        return ~np.isnan(longitude)
    west, south, east, north = parsed.area_of_use.bounds
    width = (east - west) % 360 or 360
    inside: Bools = (longitude - west + _MARGIN_DEG) % 360 <= width + 2 * _MARGIN_DEG
    return inside & (latitude >= south - _MARGIN_DEG) & (latitude <= north + _MARGIN_DEG)


def _degrees(x: ArrayLike, y: ArrayLike, crs: CRS) -> tuple[Floats, Floats]:
    longitude, latitude = _transform(x, y, crs, CRS(4326))
    possible = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
    return np.where(possible, longitude, np.nan), np.where(possible, latitude, np.nan)


def _transform(x: ArrayLike, y: ArrayLike, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    given = (np.asarray(values, dtype=float).tolist() for values in (x, y))
    moved = np.array(_transformer(source, target).transform(*given))
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]


@lru_cache(maxsize=32)
def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(
            f"PROJ cannot convert from {source.name} to {target.name}.\n"
            'Give another crs, or "local" to map the coordinates as they are.'
        ) from None


def is_placed(crs: CRS) -> bool:
    """Whether PROJ can place a projection on the Earth. It lists some that it cannot compute."""
    try:
        _transformer(crs, CRS(4326))
    except InputError:
        return crs.is_geographic
    return True


def _outline(longitude: Floats, latitude: Floats, crs: str) -> tuple[Floats, Floats]:
    """Some of the places, with those at the ends."""
    if not (known := np.isfinite(longitude)).any():
        raise InputError(
            f"None of the coordinates is a place in {crs}.\n"
            "Check the crs, and that x is the easting or longitude."
        )
    longitude, latitude = longitude[known], latitude[known]
    ends = [end(values) for values in (longitude, latitude) for end in (np.argmin, np.argmax)]
    rows = np.union1d(np.arange(0, len(longitude), len(longitude) // _SCALE_SAMPLES + 1), ends)
    return longitude[rows], latitude[rows]


def _centre(longitude: Floats, latitude: Floats) -> tuple[float, float]:
    # The mean of directions, since a survey may straddle the 180th meridian.
    direction = np.exp(1j * np.radians(longitude)).mean()
    return float(np.degrees(np.angle(direction))), float(np.median(latitude))


def _own_projection(longitude: Floats, latitude: Floats) -> CRS:
    """The truest of three: for a round region, for one along a meridian and along a parallel."""
    east, south, north = round(_centre(longitude, latitude)[0]), latitude.min(), latitude.max()
    middle, third = round((south + north) / 2), (north - south) / 3
    ways = {
        "an azimuthal equidistant projection": "aeqd",
        "a transverse Mercator projection": "tmerc",
    }
    if abs(middle) > 1:
        parallels = f"+lat_1={middle - third:.1f} +lat_2={middle + third:.1f}"
        ways["a conformal conic projection"] = f"lcc {parallels}"
    found = []
    for name, way in ways.items():
        crs = CRS(f"+proj={way} +lat_0={middle} +lon_0={east} +datum=WGS84 +units=m")
        found.append(CRS(crs.to_json_dict() | {"name": f"{name} about {east}°E, {middle}°N"}))
    return min(found, key=lambda crs: _scale_error(crs, longitude, latitude))


def _scale_error(crs: CRS, longitude: ArrayLike, latitude: ArrayLike) -> float:
    """The most by which the map stretches or shrinks a short step north or east at any place."""
    longitude, latitude = np.atleast_1d(longitude), np.clip(np.atleast_1d(latitude), -89.9, 89.9)
    step_m, errors = 10.0, []
    x, y = _transform(longitude, latitude, CRS(4326), crs)
    for azimuth in (0.0, 90.0):
        course, step = [azimuth] * len(x), [step_m] * len(x)
        further = Geod(ellps="WGS84").fwd(longitude.tolist(), latitude.tolist(), course, step)
        to_x, to_y = _transform(further[0], further[1], CRS(4326), crs)
        metres = np.hypot(to_x - x, to_y - y) * crs.axis_info[0].unit_conversion_factor
        errors.append(np.abs(metres / step_m - 1))
    return float(np.nan_to_num(errors, nan=np.inf).max())


def _in_metres(crs: CRS) -> CRS:
    description = (crs.source_crs if crs.is_bound and crs.source_crs else crs).to_json_dict()
    description.pop("id", None)
    description["name"] += " in metres"
    for axis in description["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return CRS.from_json_dict(description)


def _as_text(crs: CRS) -> str:
    code = crs.to_authority("EPSG")
    return ":".join(code) if code else crs.to_wkt()
