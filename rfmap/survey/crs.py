"""Choose the CRS of the maps, bring coordinates into it, and check that they belong there.

x is always the easting or the longitude, whatever order the CRS gives its axes.
"""

import logging
from functools import lru_cache
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Proj, Transformer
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

    >>> map_crs("EPSG:4326", [5.8], [51.6]), map_crs("EPSG:2263", [1e6], [2e5])
    ('EPSG:32631', 'EPSG:32118')
    """
    if (parsed := parse_crs(crs)) is None:
        return None
    longitude, latitude = _centre(*_degrees(x, y, parsed), crs)
    if parsed.is_geographic or _scale_error(parsed, longitude, latitude) > _LARGEST_SCALE_ERROR:
        zone = int((longitude + 180) // 6) % 60 + 1
        return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"
    return _as_text(parsed if metres_per_unit(crs) == 1 else _in_metres(parsed))


def to_map(x: ArrayLike, y: ArrayLike, crs: str, target: str | None) -> tuple[Floats, Floats]:
    """Coordinates given in ``crs``, in the CRS ``target``. NaN where there is no such place."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    source = parse_crs(crs)
    if source is None or target is None or source == parse_crs(target):
        return x, y
    return _transform(x, y, source, CRS(target))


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
    if (parsed := parse_crs(crs)) is None or (inside := _inside(x, y, crs)).all():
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
    if (parsed := parse_crs(crs)) is None:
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


def _centre(longitude: Floats, latitude: Floats, crs: str) -> tuple[float, float]:
    known = np.isfinite(longitude)
    if not known.any():
        raise InputError(
            f"None of the coordinates is a place in {crs}.\n"
            "Check the crs, and that x is the easting or longitude."
        )
    # The mean of directions, since a survey may straddle the 180th meridian.
    direction = np.exp(1j * np.radians(longitude[known])).mean()
    return float(np.degrees(np.angle(direction))), float(np.median(latitude[known]))


def _scale_error(crs: CRS, longitude: float, latitude: float) -> float:
    if not fits_area(*_transform([longitude], [latitude], CRS(4326), crs), crs.srs):
        return 0.0  # a misplaced survey is warned of, and its distances are taken as given
    try:
        factors = Proj(crs).get_factors(longitude, latitude)
    except ProjError:
        return 0.0
    error = max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))
    return error if np.isfinite(error) else 0.0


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
